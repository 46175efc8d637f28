"""This module gathers what is needed to draw a run."""

import functools
from dataclasses import replace

import numpy as np

from ..equations.grid import Section
from ..equations.noise.realisation import Realisation, field_of
from ..equations.system import System
from ..interfaces.backend import Draw
from ..interfaces.model import Model
from ..runtime.arrays import Array
from ..storage.snapshot import FieldInfo, ReplayableRun
from .protocol import Protocol


def field_info(model: Model, system: System, draw: Draw, values: Array, section: Section = Section.LAYER) -> FieldInfo:
    """Describe how to draw one run's fields. The colours span these `values` of the first variable."""
    names = tuple(symbol.name for symbol in system.state)
    levels = system.variables[0].level, system.variables[1].level
    tissue = system.tissue(draw.seed, draw.run)
    pulses = tuple((each.pulses, each.electrode) for each in system.stimuli)
    limits = values.min(), values.max()
    units, slab = (model.time_unit, model.length_unit), tissue if tissue.grid.is_slab else None
    info = FieldInfo(tissue.section(section), names, limits, levels, *units, stimuli=pulses, slab=slab, section=section)
    return replace(info, field_unit=model.field_unit)


def replayable(model: Model, protocol: Protocol, draw: Draw) -> ReplayableRun:
    """Return one run of a protocol, in a form that can be played again."""
    spiral = protocol.spiral
    values = spiral.fields[0, protocol.sheet.inside]
    values = values if spiral.count else np.r_[values, protocol.system.variables[0].excited]
    info = field_info(model, protocol.system, draw, values, spiral.section)

    def noise_field(shift: tuple[float, float]) -> Array | None:
        field = _frozen_field(protocol.system, draw, shift)
        return None if field is None else spiral.section.of(field, protocol.system.grid)

    info = replace(info, levels=spiral.target.levels, marker=spiral.marker, noise_field=noise_field)
    return ReplayableRun(info, protocol.frames, functools.partial(protocol.run, [draw]))


def _frozen_field(system: System, draw: Draw, shift: tuple[float, float]) -> Array | None:
    """Return ξ of the first source that has a frozen field, where the medium lies at this `shift`."""
    grid = system.grid
    for index, source in enumerate(system.sources):
        process, key = source.process, draw.key_of(index)
        field = field_of(process, grid, key) if process.field else None
        if process.frozen and not process.uniform:
            noise = Realisation(process, grid, key)
            noise.move(*(round(each / grid.dx) for each in shift))
            return np.asarray(noise.take(1)[0] * (1 if field is None else field))
        if field is not None:
            return field
    return None
