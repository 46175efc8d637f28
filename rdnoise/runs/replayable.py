"""What is needed to draw a run."""

import functools
from dataclasses import replace

from ..equations.system import System
from ..interfaces.backend import Draw
from ..interfaces.model import Model
from ..runtime.arrays import Array
from ..storage.snapshot import FieldInfo, ReplayableRun
from .protocol import Protocol


def field_info(model: Model, system: System, draw: Draw, values: Array) -> FieldInfo:
    """How to draw one run's fields. The colours span these `values` of the first variable."""
    names = tuple(symbol.name for symbol in system.state)
    levels = system.variables[0].level, system.variables[1].level
    tissue = system.tissue(draw.seed, draw.run)
    return FieldInfo(tissue, names, (values.min(), values.max()), levels, model.time_unit, model.length_unit)


def replayable(model: Model, protocol: Protocol, draw: Draw) -> ReplayableRun:
    """One run of a protocol."""
    spiral = protocol.spiral
    info = field_info(model, protocol.system, draw, spiral.fields[0, protocol.system.grid.inside])
    info = replace(
        info,
        levels=spiral.target.levels,
        marker=spiral.marker,
        noise_field=functools.partial(protocol.frozen_field, draw),
    )
    return ReplayableRun(info, protocol.frames, functools.partial(protocol.play, draw))
