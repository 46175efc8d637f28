"""This module resolves a user's options into equations and plugins, and refuses bad input before any step is taken."""

import functools
import math
import os
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from ..equations.features import ALL_SPIRALS, FOLLOW, LINE, Feature
from ..equations.system import System
from ..interfaces.backend import Backend
from ..interfaces.estimator import Estimator
from ..interfaces.model import Model
from ..interfaces.observable import Observable
from ..interfaces.start import Start
from ..interfaces.tracker import Tracker
from ..loading import registry
from ..loading.choosing import Choice, check_support, choose, choose_backend, cpu_backend
from ..loading.unpackaged import classes_of, instance_of, is_installed, origin_of, reference_to
from ..runtime.arrays import Array
from ..runtime.digests import digest_of, twelve_digits
from ..runtime.errors import InputError
from . import fast
from .identity import Identity, identity_of
from .limits import check_memory, check_steps
from .medium import media
from .model_files import with_the_model_files_plugins
from .noises.channels import noisy_gates
from .options import USUAL_DTYPE, Options
from .options.commands import ConvergenceOptions, TheoryOptions, WaveOptions
from .physics import Physics, model_file, with_full_names
from .starts import SavedFields, SavedSlab, fields_of, start_of
from .stimuli.leads import check_probes, electrode_of
from .stimuli.terms import check_times
from .tracing import MAX_VARIABLES

_VALUES_FOR_A_DEVICE = 2**18


@dataclass(frozen=True)
class Problem:
    """A problem holds everything that the options name, found and checked."""

    options: Options
    physics: Physics

    features: tuple[Feature, ...]
    """Every plugin that works on the problem must support these features."""

    backend: Backend
    tracker: type[Tracker]
    estimator: Estimator
    observables: tuple[type[Observable], ...]

    notes: tuple[str, ...]
    """The notes say what a user may not expect, such as which plugins were passed over."""

    asked: Options
    """These are the options as they were given, before rdnoise chose a grid or a size."""

    on_cluster: bool

    narrow_disk: bool = False
    """Whether a followed disk is as narrow as its spiral allows, unless the options give a width."""

    @classmethod
    def of(cls, options: Options, *, on_cluster: bool = False) -> Self:
        """Resolve the options. On a cluster the workers find their own backend, so the problem gets the CPU's."""
        return replace(cls._of(with_the_model_files_plugins(with_full_names(options)), on_cluster), asked=options)

    def but(self, **changes: Any) -> Self:
        """Return the same problem with these changes to the options of its grid."""
        grid = self.system.grid
        kept = "dtype", "height", "texture_length", "texture_width", "correlation_length"
        so_far = {name: getattr(self.options, name) for name in kept}
        so_far |= {"scheme": self.system.scheme, "dx": grid.dx, "dt": grid.dt, "size": grid.size, "width": None}
        return replace(self.of(replace(self.asked, **so_far | changes), on_cluster=self.on_cluster), asked=self.asked)

    def for_a_theory(self) -> Self:
        """Return the sheet of a slab whose scroll stays straight, since its layers are alike. Others are kept."""
        system = self.system
        has_alike_layers = (
            system.medium.even and not system.maps and all(each.process.uniform for each in system.sources)
        )
        if not (system.grid.is_slab and has_alike_layers) or self.start.spirals != 1 or self.start.three_dimensional:
            return self
        unobserved: dict[str, Any] = {"probe": None, "electrode": None, "observe": ()}
        return self.but(
            thickness=None, **{name: each for name, each in unobserved.items() if getattr(self.asked, name)}
        )

    @classmethod
    def _of(cls, options: Options, on_cluster: bool) -> Self:
        if not options.fast:
            return cls._as_given(options, on_cluster)
        stepping, observing = fast.picks(options)
        try:
            return cls._with_picks(options, stepping | observing, on_cluster)
        except InputError as error:  # the given time step or backend does not allow the picks
            problem = cls._with_picks(options, observing, on_cluster)
            return replace(problem, notes=(*problem.notes, f"--fast left the steps as they are, because {error}"))

    @classmethod
    def _with_picks(cls, options: Options, picked: dict[str, Any], on_cluster: bool) -> Self:
        problem = cls._as_given(replace(options, fast=False, **picked), on_cluster)
        return replace(problem, notes=(*fast.notes_on("--fast", picked, options), *problem.notes), narrow_disk=True)

    @classmethod
    def _as_given(cls, options: Options, on_cluster: bool) -> Self:
        # The same problem has the same options, however it was spelt.
        options = replace(options, no_follow=False, scheme=None if options.scheme == "euler" else options.scheme)
        options = replace(options, dtype=options.dtype or USUAL_DTYPE)
        physics = Physics.of(options)
        is_wave = isinstance(options, WaveOptions)
        if len(physics.system.state) == 1 and not is_wave:
            raise InputError(
                f"a spiral needs 2 to {MAX_VARIABLES} variables, not 1. `rdnoise wave` measures this model's front."
            )
        if options.gates == ("rush-larsen" if physics.model.heart_cell else "euler"):
            options = replace(options, gates=None)
        check_steps(options.duration, physics.system.grid.dt)
        features = physics.system.required_features
        if is_wave:
            features += (LINE,)
        start = start_of(options, physics.model)
        spirals = start.spirals
        if spirals != 1 or physics.system.is_disturbed:
            features += (ALL_SPIRALS,)
        _check_places(options, physics.system, start)
        if options.follow:
            if reason := physics.why_it_cannot_follow(options):
                raise InputError(
                    f"--follow moves the medium with the tip, and {reason}. Leave it out, and save time with a "
                    "smaller --width."
                )
            features += (FOLLOW,)
        others = [each for each in features if each not in physics.system.model_features]  # a model supports its own
        check_support("model", _name_of(physics.model), type(physics.model), others)

        is_theory = isinstance(options, TheoryOptions)
        if on_cluster:
            backend = Choice(cpu_backend(features))
        else:
            dtype = "float64" if is_theory else str(options.dtype)  # predictors step in float64
            backend = choose_backend(options.backend, options.device, dtype, features)
        # A plugin that will not be used need not support anything.
        is_random = options.noise or options.fibrosis is not None or physics.system.is_disturbed
        tracker = choose("tracker", options.tracker, () if is_theory else features)
        estimator = choose("estimator", options.estimator, features if is_random and not (is_theory or is_wave) else ())
        notes = tuple(media.notes_on(physics.maps, physics.system.medium, physics.system.grid))
        notes += (
            *physics.model.assumptions,
            *_channel_notes(physics.system),
            *_thickness_notes(options, physics.system),
        )
        notes += backend.notes + tracker.notes + estimator.notes
        observables = _observables(options, features, spirals)
        watched = [each.name if is_installed(each) else each for each in observables]
        options = replace(options, observe=watched, noise_option=physics.noises.own_options)
        chosen = backend.chosen, tracker.chosen, instance_of(estimator.chosen, options.estimator)
        return cls(options, physics, features, *chosen, observables, notes, options, on_cluster)

    @property
    def model(self) -> Model:
        return self.physics.model

    @property
    def system(self) -> System:
        return self.physics.system

    @property
    def dtype(self) -> str:
        return str(self.options.dtype)

    @property
    def electrode(self) -> tuple[float, ...]:
        """The ECG is taken at this place."""
        return electrode_of(self.options.electrode, self.system.tissue())

    @property
    def backend_for_one_run(self) -> Backend:
        """This backend makes a run with no noise that others build on. Only a large one gains from a device."""
        is_small = len(self.system.state) * self.system.grid.inside.size < _VALUES_FOR_A_DEVICE
        return cpu_backend(self.features) if self.backend.accelerated and is_small else self.backend

    @property
    def noise(self) -> str | None:
        return self.physics.noise

    @property
    def model_name(self) -> str:
        return _name_of(self.model)

    @functools.cached_property
    def start(self) -> Start:
        """This start is tried first."""
        return start_of(self.options, self.model)

    @functools.cached_property
    def starting_fields(self) -> Array:
        """The spiral grows from these fields, unless the start needs a pulse."""
        return fields_of(
            self.start, self.model, self.system if isinstance(self.start, SavedSlab) else self.physics.even
        )

    @property
    def has_its_own_size(self) -> bool:
        """This is true if the options left the medium's size open."""
        return self.asked.size is None and self.asked.width is None

    @functools.cached_property
    def identity(self) -> Identity:
        """The identity lists what decides the problem's spiral, runs and theory."""
        return identity_of(
            self.options, self.physics, self.start, self.starting_fields, (self.tracker, *self.observables)
        )

    def check_memory(self, runs_at_once: int, frames_in_all: int = 0) -> None:
        """Refuse work that would not fit in this machine's memory."""
        system = self.system
        is_lean = system.grid.is_slab and system.medium.even and not (system.maps or self.start.three_dimensional)
        is_lean &= len(system.sources) < 2 and all(
            each.uniform or each.plain or (each.frozen and each.weights == (1.0,) and each.distribution == "normal")
            for each in (source.process for source in system.sources)
        )
        check_memory(system.grid.inside.size, len(system.state), runs_at_once, frames_in_all, is_lean=is_lean)

    def complete_options(self) -> dict[str, Any]:
        """Return the options as plain data, with each choice that was left open filled in."""
        grid = self.system.grid
        given = {field.name: getattr(self.options, field.name) for field in fields(self.options)}
        refer = functools.partial(reference_to, model=self.options.model)
        filled = {
            "model": self._model_reference(),
            "noise": self.physics.noises.reference,
            "parameters": {symbol.name: value for symbol, value in self.system.parameters} | self._varying(),
            **self._tissue_options(),
            **{name: getattr(grid, name) for name in ("size", "dx", "dt", "shape")},
            **dict.fromkeys(("width", "fast", "no_follow")),
            **{name: given.get(name) or None for name in ("noise_option", "prepace", "spectrum", "keep_going")},
            "height": twelve_digits(grid.rows * grid.dx) if grid.is_rectangle else None,
            "thickness": twelve_digits(grid.layers * grid.dx) if grid.is_slab else None,
            "start": self._start_reference(),
            "observe": list(dict.fromkeys(map(refer, self.observables))) or None,
            "backend": given["backend"] if given["backend"] == registry.AUTO else refer(type(self.backend)),
            "tracker": refer(self.tracker),
            "estimator": refer(type(self.estimator)),
        }
        if not isinstance(predictor := given.get("predictor"), str | None):
            filled["predictor"] = refer(predictor if isinstance(predictor, type) else type(predictor))
        return {name: value for name, value in (given | filled).items() if value is not None}

    def origins(self) -> list[dict[str, str]]:
        """Return the package and version of each of the problem's plugins."""
        noises = dict.fromkeys(self.physics.noises.plugins)
        others = *noises, type(self.backend), self.tracker, *self.observables, type(self.estimator)
        if is_installed(type(self.model)):
            return list(map(origin_of, (type(self.model), *others)))
        own = {"kind": "model", "name": self.model_name, "package": self._model_reference()}
        return [own | {"version": digest_of(self.identity.spiral["equations"])}, *map(origin_of, others)]

    def _start_reference(self) -> str | None:
        if isinstance(self.start, SavedFields):
            return os.path.abspath(self.start.path)  # noqa: PTH100
        return None if self.options.start == registry.AUTO else reference_to(type(self.start), self.options.model)

    def _varying(self) -> dict[str, str]:
        """Return the formula or the file of each parameter that varies."""
        maps = self.physics.maps
        return {
            name: file.source if (file := maps.get(f"parameter_{name}")) else self.options.parameters[name]
            for name in (*self.system.medium.parameters, *(symbol.name for symbol, _ in self.system.timed))
        }

    def _tissue_options(self) -> dict[str, Any]:
        """Return the options about places as a user would type them."""
        options = self.options
        typed: dict[str, Any] = {
            name: file.source for name, file in self.physics.maps.items() if hasattr(options, name)
        }
        for name in ("scar", "probe"):
            typed[name] = [",".join(map(repr, each)) for each in getattr(options, name) or ()] or None
        for name in ("tip_at", "electrode"):
            typed[name] = ",".join(map(repr, getattr(options, name) or ())) or None
        if options.stimulus:
            masks = (self.physics.maps.get(f"stimulus_{index}") for index in range(len(options.stimulus)))
            given = zip(options.stimulus, masks, strict=True)
            typed["stimulus"] = [str(replace(each, where=mask or each.where)) for each, mask in given]
        if fibrosis := self.system.medium.fibrosis:
            typed |= {"texture": fibrosis.texture, "texture_length": fibrosis.length}
        return typed

    def _model_reference(self) -> str:
        """Return the path or name by which the model can be found again. An unpackaged class has neither."""
        if file := model_file(self.options.model):
            return os.path.abspath(file)  # noqa: PTH100
        # A formula may build on an instance's own value, which the name would lose.
        is_lost = isinstance(self.options.model, Model) and (self.system.medium.parameters or self.system.timed)
        if not is_lost and any(entry.plugin is type(self.model) for entry in registry.plugins().entries):
            return self.model_name
        return f"<class {type(self.model).__name__}>"


def _check_places(options: Options, system: System, start: Start) -> None:
    spirals = start.spirals
    check_times(system.stimuli, options.duration or math.inf)
    check_probes(options.probe or (), system.tissue())
    electrode_of(options.electrode, system.tissue())
    if spirals != 1 and isinstance(options, TheoryOptions | ConvergenceOptions):
        raise InputError("this command needs a single settled spiral. Leave out --start, or use `rdnoise study`.")
    if start.three_dimensional and (options.tip_at or isinstance(options, TheoryOptions | ConvergenceOptions)):
        raise InputError("this start fills the slab as it is, so it takes no --tip-at, `theory` or `converge`.")


def _observables(options: Options, features: tuple[Feature, ...], spirals: int) -> tuple[type[Observable], ...]:
    usual = ("activity", "regularity") if not spirals else ("tips", "cycle-length") if options.keep_going else ()
    names = *(options.observe or usual), *(["ecg"] if options.electrode else [])
    found = {each for name in names for each in classes_of("observable", name)}
    if len({each.name for each in found}) < len(found):
        raise InputError("two of these observables have the same name. Leave out or rename one.")
    for each in found:
        check_support("observable", each.name, each, features)
    return tuple(sorted(found, key=lambda each: each.name))


def _thickness_notes(options: Options, system: System) -> tuple[str, ...]:
    thickness = system.grid.layers * system.grid.dx
    if not options.thickness or math.isclose(thickness, options.thickness, rel_tol=0.02):
        return ()
    return (f"The slab is {thickness:.4g} thick, since it has whole layers of dx = {system.grid.dx:g}.",)


def _channel_notes(system: System) -> tuple[str, ...]:
    if not (gates := ", ".join(y.name for y in noisy_gates(system))):
        return ()
    return (
        f"Channel noise acts on {gates}, with σ = 1/√N for N channels in a cell of the model's own grid. It is Fox and "
        "Lu's continuous noise, which is known to differ from a Markov chain of whole channels.",
    )


def _name_of(model: Model) -> str:
    """Return a model's own name. A subclass that gives none goes by its class, and not by its parent's name."""
    return str(vars(type(model)).get("name", type(model).__name__))
