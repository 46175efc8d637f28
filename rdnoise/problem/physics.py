"""From the options that describe the physics to traced equations with their noise."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ..equations.grid import Grid
from ..equations.medium import Medium
from ..equations.system import System
from ..equations.tissue import Tissue
from ..interfaces import registry
from ..interfaces.choosing import check_support
from ..interfaces.model import Model
from ..interfaces.noise import Noise, NoiseSetting
from ..interfaces.plugin import calling
from ..runtime.errors import InputError
from . import media
from .coupling import couple
from .declaration import flag_of
from .grids import cells_of, check_stability, on_its_grid
from .map_files import Map
from .model_files import load_model
from .options import Options
from .parameter_maps import ParameterMaps
from .tracing import instantiate, own_values, trace

_CORRELATIONS = ("correlation_length", "correlation_time")


@dataclass(frozen=True)
class Physics:
    """A model and its noise as equations, with no word on how to solve them."""

    model: Model
    system: System
    setting: NoiseSetting

    noise: str | None
    """STRUCTURE:COUPLING in its usual spelling."""

    maps: Mapping[str, Map]
    """The images and arrays that the medium was made from."""

    @classmethod
    def of(cls, options: Options) -> Self:
        maps = media.maps_of(options)
        model, system = _in_its_medium(find_model(options.model), options, maps)
        grid = system.grid
        setting = _noise_setting(model, grid, options)
        if options.noise is None:
            _refuse_noise_options(options)
            return cls(model, system, setting, None, maps)

        structure, _, coupling = (part.strip() for part in options.noise.partition(":"))
        noise: Noise = registry.plugins().find("noise", structure)()
        _check_noise(noise, structure, coupling, options, grid)
        with calling("noise", noise.name):
            process = noise.process(setting)
        if options.distribution:
            process = replace(process, distribution=options.distribution)
        system = replace(system, forcing=couple(coupling, noise, process, options.calculus, model, system))
        check_support("noise", noise.name, type(noise), system.required_features)
        return cls(model, system, setting, f"{noise.name}:{''.join(coupling.split())}", maps)

    @property
    def even(self) -> System:
        """The system in which the starting spiral grows. It has no noise, and is everywhere as it is at the tip."""
        return replace(self.system, forcing=None, medium=Medium())

    def why_it_stays_put(self, options: Options) -> str | None:
        """Why the medium cannot follow the tip, or None if it can."""
        if not self.system.medium.even:
            return "this tissue is fixed in space"
        if self.system.maps:
            return "the noise's coupling is fixed in space"
        return "--tip-at has no meaning in an unbounded one" if options.tip_at else None


def _in_its_medium(given: type[Model] | Model, options: Options, maps: Mapping[str, Map]) -> tuple[Model, System]:
    own = own_values(given, options.preset)
    cells = cells_of(given.grid, options)
    structure = media.structure_of(options, maps, cells, given.grid)
    parameters = ParameterMaps.of(options, own, maps, cells, Tissue(cells, structure).before_fibrosis)
    model = instantiate(given, options.preset, parameters.at_the_start)
    system = on_its_grid(trace(model, model.grid), cells, options)
    system = replace(system, medium=parameters.added_to(structure, model, system))
    check_stability(system)
    return model, system


def model_file(model: object) -> Path | None:
    """The file that holds the model, or None if it is given as a name, a class or an instance."""
    if isinstance(model, os.PathLike) or (isinstance(model, str) and model.lower().endswith(".py")):
        return Path(model)
    return None


def find_model(model: str | os.PathLike[str] | type[Model] | Model) -> type[Model] | Model:
    if file := model_file(model):
        return load_model(file)
    if isinstance(model, str | os.PathLike):
        return registry.plugins().find("model", str(model))
    return model


def _noise_setting(model: Model, grid: Grid, options: Options) -> NoiseSetting:
    length, time = model.noise_scales or (model.grid.dx, model.grid.dt)
    on_lattice = options.scaling == "lattice"
    return NoiseSetting(
        dx=grid.dx,
        dt=grid.dt,
        length=float(length) if on_lattice else 1.0,
        time=float(time) if on_lattice else 1.0,
        correlation_length=options.correlation_length,
        correlation_time=options.correlation_time,
    )


def _refuse_noise_options(options: Options) -> None:
    if unused := [name for name in (*_CORRELATIONS, "distribution") if getattr(options, name) is not None]:
        raise InputError(f"{flag_of(unused[0])} describes a noise, and there is none. Add --noise, or leave it out.")


def _check_noise(noise: Noise, structure: str, coupling: str, options: Options, grid: Grid) -> None:
    if not coupling:
        example = f"{noise.name}:{next(iter(noise.couplings), 'u')}"
        raise InputError(f"the noise {structure!r} needs a coupling after a colon, as in --noise {example}.")
    if unused := [name for name in _CORRELATIONS if getattr(options, name) is not None and name not in noise.options]:
        others = [other.name for other in registry.plugins().usable("noise") if unused[0] in other.options]
        raise InputError(
            f"{noise.name} noise takes no {flag_of(unused[0])}. Leave it out, or use {' or '.join(others)} noise."
        )
    radius = grid.size * grid.dx / 2
    if (options.correlation_length or 0) > radius:
        raise InputError(
            f"a correlation length of {options.correlation_length:g} is more than the medium's radius. "
            f"Use {radius:g} or less, or noise that is uniform in space."
        )
