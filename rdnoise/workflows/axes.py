"""This module defines a sweep's axes, and names the sweep's folder after the axes and the experiment."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

from ..loading.unpackaged import class_of
from ..problem.declaration import Decides, Option, Panel, declared
from ..problem.identity import FORMAT_1_OPTIONS, later_options
from ..problem.kinds import noise_sources
from ..problem.limits import MAX_POINTS
from ..problem.model_files import with_the_model_files_plugins
from ..problem.names import full_name
from ..problem.options import Options
from ..problem.options.commands import ConvergenceOptions, SimulationOptions, StudyOptions, WaveOptions
from ..problem.physics import find_model, with_full_names
from ..problem.problem import Problem
from ..problem.stimulus_keys import NUMERIC_KEYS, GivenStimulus
from ..problem.tracing import own_values
from ..runtime import checks
from ..runtime.digests import digest_of, twelve_digits
from ..runtime.errors import InputError, unknown_name
from ..runtime.files import slug

_Options = TypeVar("_Options", bound=Options)
_STIMULUS = "stimulus."

_DEPENDENTS = {"width": ("size",), "dx": ("size", "texture_length")}
"""Varying one of these options also changes the options listed with it."""


@dataclass(frozen=True)
class Axis:
    """An axis called `name` varies the model's parameter `key`, a numeric `option`, or a noise's or a stimulus's key.

    A name that ends in `*` varies a factor on the model's own value, or on the first stimulus's strength.
    """

    name: str
    key: str
    option: Option | None
    of_the_noise: bool = False
    of_the_stimulus: bool = False

    @classmethod
    def of(cls, kind: type[Options], model: Any, noise: Any, name: str) -> Self:
        parameters = find_model(model).defaults()
        if (key := full_name(name.removesuffix("*").strip(), parameters, "constant")) in parameters:
            return cls(name, key, None)
        if name.startswith(_STIMULUS):
            keys = {key: key for key in NUMERIC_KEYS} | {"strength*": "factor"}
            if (asked := name.removeprefix(_STIMULUS).replace(" ", "")) not in keys:
                raise unknown_name("number of a stimulus", asked, keys)
            return cls(name, keys[asked], None, of_the_stimulus=True)
        if name.endswith("*"):
            raise unknown_name("parameter", key, parameters, "Only a model's parameter can be varied by a factor.")
        numeric = {each.name: each for each in declared(kind) if each.kind.numeric}
        if option := numeric.get(name.replace("-", "_")):
            return cls(name, option.name, option)
        own = _own_option_names(model, noise)
        if name.replace("-", "_") in own:
            return cls(name, name.replace("-", "_"), None, of_the_noise=True)
        options = ", ".join(each.replace("_", "-") for each in (*own, *numeric))
        raise unknown_name("parameter", name, parameters, f"These options can be varied too: {options}.")

    @property
    def is_whole(self) -> bool:
        return self.option is not None and self.option.kind.flag_type is int

    def argument(self, value: float) -> dict[str, Any]:
        """Return the keyword argument that gives the axis's option this value."""
        return {self.key: int(value) if self.is_whole and value.is_integer() else value}

    def applied(self, options: _Options, value: float) -> _Options:
        if self.option:
            return replace(options, **self.argument(value))
        if self.of_the_noise:
            return replace(options, noise_option=options.noise_option | {self.key: value})
        if self.of_the_stimulus:
            return replace(options, stimulus=[self._dosed(options, value), *options.stimulus[1:]])
        if self.name.endswith("*"):
            if not (own := own_values(find_model(options.model), options.preset)[self.key]):
                raise InputError(f"{self.key} is {own}, so a factor changes nothing. Vary its value, with no *.")
            value = twelve_digits(value * own)
        return replace(options, parameters={**with_full_names(options).parameters, self.key: value})

    def _dosed(self, options: Options, value: float) -> GivenStimulus:
        """Return the first stimulus with this value on the axis."""
        if not options.stimulus:
            raise InputError(f"{self.name} is a key of the first stimulus, and there is none. Add --stimulus.")
        first: GivenStimulus = options.stimulus[0]
        if self.key == "strength" and first.lasting is None:
            raise InputError("a weaker pulse lasts longer by default, which would blur this sweep. Add lasting=.")
        changes: dict[str, Any] = {self.key: value * first.factor if self.key == "factor" else value}
        return replace(first, **changes)


def _own_option_names(model: Any, noise: Any) -> list[str]:
    options = with_the_model_files_plugins(Options(model, noise))
    sources = noise_sources(options.noise) if noise else []
    return [name for structure, _ in sources for name in class_of("noise", structure).own_options]


def in_order(name: object, values: object) -> tuple[float, ...]:
    """Return an axis's distinct values, sorted."""
    if not isinstance(name, str) or not isinstance(values, Iterable):
        raise InputError("an axis of a sweep takes the name of a parameter, and a list of its values.")
    different = sorted({twelve_digits(checks.finite(name, value)) for value in values})
    checks.whole("the number of different values in a sweep", len(different), 1, MAX_POINTS)
    return tuple(different)


def folder_name(base: Options, axes: Sequence[Axis], problem: Problem) -> str:
    """Name a sweep's folder. More values, runs or levels give the same name, so that they go on in the same folder."""
    options = problem.complete_options()
    keys = {name: value for name, value in options.items() if name in FORMAT_1_OPTIONS}
    varying = problem.system.medium.parameters
    keys["parameters"] = {name: None if name in varying else value for name, value in options["parameters"].items()}
    keys["backend"] = "auto"  # format 1 has this key, with this value, whichever backend is used
    if isinstance(base, StudyOptions):
        keys.pop("predictor", None)
    if base.noise is None:
        keys.pop("noise", None)
    named = replace(problem.options, observe=[each.name for each in problem.observables])
    keys |= later_options(named, Decides.SPIRAL) | later_options(named, Decides.RUNS)
    if not isinstance(named.start, str):
        keys["start"] = problem.start.name
    if problem.model.heart_cell:  # what was measured may differ from point to point
        given = Problem.of(problem.asked, on_cluster=True)
        keys |= {"dt": given.system.grid.dt, "dtype": given.dtype}
    if "scheme" in keys:
        keys["dt"] = base.dt  # the default follows the kinetics, and so may differ from point to point
    keys |= _medium_keys(problem, options)
    if base.thickness:
        keys["thickness"] = base.thickness
    if base.height:
        keys["height"] = base.height
    if problem.model.heart_cell:  # the model's waves set the size
        keys["size"] = base.size or base.width
    if base.stimulus:  # a mask is among the medium's keys
        keys["stimulus"] = [vars(each) | ({"where": None} if each.has_a_mask else {}) for each in base.stimulus]
    for axis in axes:
        if axis.of_the_stimulus:
            keys["stimulus"][0][axis.key] = None
        elif axis.option:
            keys |= dict.fromkeys([axis.key, *_DEPENDENTS.get(axis.key, ())])
        elif axis.of_the_noise:
            keys["noise_option"] = keys.get("noise_option", {}) | {axis.key: None}
        else:
            keys["parameters"][axis.key] = None
    if varied := {axis.key for axis in axes if axis.option}:
        keys["width"] = base.width if "dx" in varied and "width" not in varied else None
    if isinstance(base, SimulationOptions) and "sigma" not in varied:
        keys["sigma"] = base.sigma
    if isinstance(base, WaveOptions | ConvergenceOptions):  # these have no stores, so other levels give another answer
        others = {"sigma", "sigma_max", "levels", "runs", "period"} - varied
        keys["levels"] = {name: getattr(base, name, None) for name in others}
    names = " and ".join(axis.name for axis in axes)
    noise = base.noise if isinstance(base.noise, str) and ".py" not in base.noise else problem.noise
    words = f"{problem.model_name[:40]} {type(base).__name__.lower()} {noise or ''} by {names}"
    return f"{slug(words)}-{digest_of(keys)}"


def _medium_keys(problem: Problem, options: dict[str, Any]) -> dict[str, Any]:
    """Pick the complete `options` that make the medium uneven, with each file given by the digest of its content."""
    keys = {each.name: options.get(each.name) for each in declared(problem.options) if each.panel == Panel.TISSUE}
    keys |= {f"parameter_{name}": options["parameters"][name] for name in problem.system.medium.parameters}
    keys |= {name: source.digest for name, source in problem.physics.maps.items()}
    return {name: value for name, value in keys.items() if value is not None}
