"""This module turns the options that describe the physics into traced equations with their noise."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ..equations.medium import Medium
from ..equations.system import System
from ..equations.tissue import Tissue
from ..interfaces.model import Model
from ..interfaces.model_reader import ModelReader
from ..interfaces.noise import NoiseSetting
from ..loading import registry
from ..loading.unpackaged import is_python_file
from ..runtime.errors import InputError
from .grids import cells_of, check_stability, with_its_time_step
from .limits import check_memory
from .map_files import Map
from .medium import media
from .medium.parameter_maps import ParameterMaps
from .model_files import load_model, read_model
from .names import full_name
from .noises.sources import Noises, noise_setting, scaled_to_its_dimensions, under_noise
from .options import Options
from .starts import start_of
from .stiffness import blocks_of, check_sums
from .stimuli.terms import with_stimuli
from .tracing import instantiate, own_values, trace


@dataclass(frozen=True)
class Physics:
    """The physics is a model and its noise as equations, apart from the plugins that solve them."""

    model: Model
    system: System
    setting: NoiseSetting

    noises: Noises

    maps: Mapping[str, Map]
    """The medium was made from these images and arrays."""

    even: System
    """The starting spiral grows in this system, which is a uniform sheet with no noise, with the values at the tip."""

    @classmethod
    def of(cls, options: Options) -> Self:
        given = find_model(options.model)
        maps = {name: Map.of(each, bool(options.thickness)) for name, each in media.map_options(options).items()}
        model, quiet = _in_its_medium(given, options, maps)
        setting = noise_setting(model, quiet.grid, options)
        system, noises = under_noise(quiet, model, setting, options)
        system = scaled_to_its_dimensions(system, setting.length) if system.grid.is_slab else system
        return cls(
            model, system, setting, noises, maps, replace(quiet.undisturbed(), medium=Medium(), grid=quiet.grid.sheet)
        )

    @property
    def noise(self) -> str | None:
        return self.noises.spelling

    def why_it_cannot_follow(self, options: Options) -> str | None:
        """Return the reason why the medium cannot follow the tip, or None if it can."""
        if not self.system.medium.even:
            return "this tissue is fixed in space"
        if self.system.is_disturbed or start_of(options, self.model).spirals != 1:
            return "here there may be no spiral or several"
        if start_of(options, self.model).three_dimensional:
            return "this start fills a slab of its own size"
        if self.model.heart_cell or start_of(options, self.model).needs_a_pulse:
            return "a spiral from S1–S2 needs its whole medium"
        if self.system.grid.is_rectangle:
            return "--height gives the medium edges of its own"
        if self.system.maps:
            return "the noise's coupling or field is fixed in space"
        return "--tip-at has no meaning in an unbounded one" if options.tip_at else None


def _in_its_medium(given: type[Model] | Model, options: Options, maps: Mapping[str, Map]) -> tuple[Model, System]:
    own = own_values(given, options.preset)
    cells = cells_of(given.grid, options)
    if cells.is_slab and (options.describes_tissue or options.stimulus):  # its maps are about to be made
        check_memory(cells.inside.size, variables=2, runs_at_once=1)
    structure = media.structure_of(options, maps, cells, given.grid)
    parameters = ParameterMaps.of(options, own, maps, cells, Tissue(cells, structure).before_fibrosis)
    model = instantiate(given, own | parameters.at_the_start)
    rush_larsen = options.gates == "rush-larsen" or (options.gates is None and model.heart_cell)
    system = trace(model, model.grid)
    if model.heart_cell:
        check_sums(system)
    system = replace(system, grid=cells, rush_larsen=rush_larsen, blocks=blocks_of(system) if rush_larsen else ())
    system = replace(system, medium=parameters.added_to(structure, model, system))
    system = with_its_time_step(system, model.grid, options)
    parameters.check_kinetics(model, system)
    if options.gates == "rush-larsen" and not (system.gates or system.blocks):
        raise InputError(
            "this model has no gate, which is a variable with a rate that is linear in itself. Leave out --gates."
        )
    check_stability(system)
    parameters.check_timed(model, system)
    return model, with_stimuli(replace(system, timed=parameters.timed), options.stimulus or (), maps, given.grid.dt)


def with_full_names(options: Options) -> Options:
    """Return the options with each parameter under the model's full name for it."""
    if not options.parameters:
        return options
    known = find_model(options.model).defaults()
    parameters = {full_name(name, known, "constant"): value for name, value in options.parameters.items()}
    if len(parameters) < len(options.parameters):
        raise InputError("-p gives one constant by two names. Keep one.")
    return replace(options, parameters=parameters)


def model_file(model: object) -> Path | None:
    """Return the file that holds the model, or None if the model is given as a name, a class or an instance."""
    if isinstance(model, os.PathLike) or (isinstance(model, str) and (is_python_file(model) or _reader_of(model))):
        return Path(model)
    return None


def find_model(model: str | os.PathLike[str] | type[Model] | Model) -> type[Model] | Model:
    if file := model_file(model):
        reader = _reader_of(str(file))
        return read_model(file, registry.plugins().find("model_reader", reader)) if reader else load_model(file)
    if isinstance(model, str | os.PathLike):
        if Path(model).suffix and Path(model).is_file():
            suffixes = [".py", *(suffix for reader in _readers() for suffix in reader.suffixes)]
            raise InputError(f"no plugin reads a model from {model}. A model's file ends in {' or '.join(suffixes)}.")
        return registry.plugins().find("model", str(model))
    return model


def _reader_of(file: str) -> str | None:
    """Return the name of the best reader for a file with this suffix, whether or not the reader can run here."""
    readers = [each for each in _readers() if Path(file).suffix.lower() in each.suffixes]
    return max(readers, key=lambda reader: reader.priority).name if readers else None


def _readers() -> list[type[ModelReader]]:
    return [entry.plugin for entry in registry.plugins().entries if issubclass(entry.plugin, ModelReader)]
