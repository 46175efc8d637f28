"""Resolves an experiment's names into a system and plugins. Bad input ends here, before any step is taken."""

import contextlib
import functools
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from ..equations.system import System
from ..interfaces import registry
from ..interfaces.backend import Backend
from ..interfaces.choosing import choose_backend
from ..interfaces.estimator import Estimator
from ..interfaces.model import Model
from ..interfaces.noise import Noise, NoiseSetting
from ..interfaces.recipe import RecipeStudy
from ..interfaces.tracker import Tracker
from ..runtime.arrays import Array
from ..runtime.errors import InputError, RdnoiseError
from .coupling import couple
from .limits import check_noise_width
from .model_files import load_model
from .options import Options
from .tracing import instantiate, starting_fields, trace

_CORRELATIONS = ("correlation_length", "correlation_time")


@dataclass(frozen=True)
class Match:
    """A recipe's study of the same equations and noise as the user's."""

    source: str
    entry: RecipeStudy
    same_grid: bool


@dataclass(frozen=True)
class Problem:
    """Everything that an experiment names, found and checked."""

    experiment: Options
    model: Model
    system: System

    noise: str | None
    """STRUCTURE:COUPLING in its usual spelling."""

    setting: NoiseSetting
    backend: Backend
    tracker: type[Tracker]
    estimator: Estimator

    @classmethod
    def of(cls, experiment: Options) -> Self:
        plugins = registry.plugins()
        model = instantiate(_find_model(experiment), experiment.preset, experiment.parameters)
        changes: dict[str, Any] = {name: getattr(experiment, name) for name in ("size", "dx", "dt", "shape")}
        grid = replace(model.grid, **{name: value for name, value in changes.items() if value is not None})
        length, time = (model.grid.dx, model.grid.dt) if experiment.scaling == "lattice" else (1.0, 1.0)
        correlations = {name: getattr(experiment, name) for name in _CORRELATIONS}
        setting = NoiseSetting(dx=grid.dx, dt=grid.dt, length=length, time=time, **correlations)
        system, noise = _with_noise(experiment, setting, model, trace(model, grid))
        return cls(
            experiment,
            model,
            system,
            noise,
            setting,
            choose_backend(experiment.backend, experiment.device, experiment.dtype),
            plugins.find("tracker", experiment.tracker),
            plugins.find("estimator", experiment.estimator)(),
        )

    @property
    def model_name(self) -> str:
        return str(vars(type(self.model)).get("name", type(self.model).__name__))

    @functools.cached_property
    def start(self) -> Array:
        """The fields from which the spiral grows."""
        return starting_fields(self.model, self.system)

    @functools.cached_property
    def match(self) -> Match | None:
        """The first recipe's study that has these equations, parameters and noise."""
        for source, entry in recipe_studies():
            with contextlib.suppress(InputError):  # `plugins --check` shows what is wrong with such a recipe
                if entry.study.noise == self.noise and (other := Problem.of(entry.study))._physics == self._physics:
                    return Match(source, entry, other.system.grid == self.system.grid)
        return None

    @property
    def _physics(self) -> tuple[object, ...]:
        """What decides the answer in the limit of a fine grid."""
        system, options = self.system, self.experiment
        diffusion = [variable.diffusion for variable in system.variables]
        noise = (replace(self.setting, dx=0, dt=0), options.calculus, options.distribution or "normal")
        return system.reaction, dict(system.parameters), diffusion, noise

    def options(self) -> dict[str, Any]:
        """The experiment's options as plain data, with each choice that was left open filled in."""
        given, grid = self.experiment, self.system.grid
        # A class that no package offers has no name by which it could be found again.
        registered = any(entry.plugin is type(self.model) for entry in registry.plugins().entries)
        model = self.model_name if registered else f"<class {type(self.model).__name__}>"
        filled = {
            "model": os.path.abspath(file) if (file := _model_file(given)) else model,  # noqa: PTH100
            "noise": self.noise,
            "parameters": dict(vars(self.model)),
            **vars(grid),
            "tracker": self.tracker.name,
            "estimator": self.estimator.name,
        }
        return {name: value for name, value in (vars(given) | filled).items() if value is not None}


def recipe_studies() -> Iterator[tuple[str, RecipeStudy]]:
    """Every recipe's studies, each with its source. A broken recipe does not stop the rest."""
    for recipe in registry.plugins().usable("recipe"):
        with contextlib.suppress(Exception):
            yield from [(recipe.source or recipe.name, entry) for entry in recipe().studies() if entry.study.noise]


def _model_file(experiment: Options) -> Path | None:
    model = experiment.model
    if isinstance(model, os.PathLike) or (isinstance(model, str) and model.lower().endswith(".py")):
        return Path(model)
    return None


def _find_model(experiment: Options) -> type[Model] | Model:
    if file := _model_file(experiment):
        return load_model(file)
    if isinstance(experiment.model, str | os.PathLike):
        return registry.plugins().find("model", str(experiment.model))
    return experiment.model


def _with_noise(experiment: Options, setting: NoiseSetting, model: Model, system: System) -> tuple[System, str | None]:
    asked = [name for name in _CORRELATIONS if getattr(experiment, name) is not None]
    if experiment.noise is None:
        for name in (*asked, *["distribution"] * bool(experiment.distribution)):
            raise InputError(f"{_flag(name)} describes a noise, and there is none. Add --noise, or leave it out.")
        return system, None
    structure, _, coupling = (part.strip() for part in experiment.noise.partition(":"))
    noise: Noise = registry.plugins().find("noise", structure)()
    if not coupling:
        example = f"{noise.name}:{next(iter(noise.couplings), 'u')}"
        raise InputError(f"the noise {structure!r} needs a coupling after a colon, as in --noise {example}.")
    for name in set(asked) - set(noise.options):
        others = [other.name for other in registry.plugins().usable("noise") if name in other.options]
        raise InputError(
            f"{noise.name} noise takes no {_flag(name)}. Leave it out, or use {' or '.join(others)} noise."
        )
    check_noise_width(setting, system.grid)
    try:
        process = noise.process(setting)
    except RdnoiseError:
        raise
    except Exception as error:
        raise RdnoiseError(f"the noise {noise.name!r} failed with {error!r}. Tell its author.") from error
    if experiment.distribution:
        process = replace(process, distribution=experiment.distribution)
    forcing = couple(coupling, noise, process, experiment.calculus, model, system)
    return replace(system, forcing=forcing), f"{noise.name}:{''.join(coupling.split())}"


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
