"""This module defines the frames of a run, as they are handed to the code that saves or draws them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..equations.grid import Grid, Section
from ..equations.timed.stimulus import Pulses
from ..equations.tissue import Tissue
from ..runtime.arrays import Array


@dataclass(frozen=True)
class Snapshot:
    """A snapshot is one frame of a run. Lengths are the model's, from the centre of the starting medium."""

    time: float

    fields: Array
    """The fields [variable, y, x] are valid only until the next frame, so copy what must last."""

    angle: float = math.nan
    tip: tuple[float, float] = (math.nan, math.nan)

    shift: tuple[float, float] = (0.0, 0.0)
    """The medium's centre lies at this point."""

    live_frames: int = 0
    """This many of the frames so far had one tracked spiral. The number falls back once a loss is certain."""

    exact_tip: Any = (math.nan, math.nan)
    """This is the tip's position to a fraction of a cell, whatever the tracker."""

    all_tips: tuple[tuple[float, float], ...] = ()
    """These are the positions of all tips, in a run that follows every spiral."""

    slab: Array | None = None
    """A slab has these fields [variable, z, y, x], of which `fields` is a section."""

    filaments: tuple[Array, ...] = ()
    """Each of a slab's filaments has its points [point, xyz], from the centre of the medium as it now lies."""

    @property
    def whole(self) -> Array:
        return self.fields if self.slab is None else self.slab


FrameCallback: TypeAlias = Callable[[Snapshot], object]

StimulusMark: TypeAlias = tuple[Pulses, int | None]
"""A stimulus has its pulses, and the index of its electrode in the medium, or None if it acts everywhere."""


@dataclass(frozen=True)
class FieldInfo:
    """This class holds what is needed to label and draw the fields of any frame."""

    tissue: Tissue
    variables: tuple[str, ...]

    limits: tuple[float, float]
    """The limits are the range of the first variable in the noise-free spiral."""

    levels: tuple[float, float]
    """The levels are the values at the tip of the first variable and of the `marker`."""

    time_unit: str
    length_unit: str

    marker: int = 1

    noise_field: Callable[[tuple[float, float]], Array | None] = lambda shift: None
    """This function returns the noise's frozen field [y, x], or None, for a medium whose centre is at this shift."""

    stimuli: tuple[StimulusMark, ...] = ()

    slab: Tissue | None = None
    """A slab has this tissue, of which `tissue` is the `section`."""

    section: Section = Section.LAYER
    field_unit: str = ""

    @property
    def whole(self) -> Tissue:
        return self.slab or self.tissue

    @property
    def grid(self) -> Grid:
        return self.tissue.grid


@dataclass(frozen=True)
class ReplayableRun:
    """A replayable run has at most `frames` frames, and can be made again in order to be looked at."""

    info: FieldInfo
    frames: int

    play: Callable[[FrameCallback], object]
    """This function makes the run, and hands each frame to a callback."""
