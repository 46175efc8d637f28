"""The frames of a run, as they are handed to whatever saves or draws them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..equations.grid import Grid
from ..equations.tissue import Tissue
from ..runtime.arrays import Array


@dataclass(frozen=True)
class Snapshot:
    """One frame of a run. Lengths are the model's, from the centre of the starting medium."""

    time: float

    fields: Array
    """[variable, y, x]. They hold only until the next frame, so copy what must last."""

    angle: float = math.nan
    tip: tuple[float, float] = (math.nan, math.nan)

    shift: tuple[float, float] = (0.0, 0.0)
    """Where the medium's centre lies."""

    live_frames: int = 0
    """How many of the frames so far had one tracked spiral. It falls back once a loss is certain."""

    exact_tip: Any = (math.nan, math.nan)
    """The tip to a fraction of a cell, whatever the tracker."""


FrameCallback: TypeAlias = Callable[[Snapshot], object]


@dataclass(frozen=True)
class FieldInfo:
    """What is needed to label and draw the fields of any frame."""

    tissue: Tissue
    variables: tuple[str, ...]

    limits: tuple[float, float]
    """The range of the first variable in the noise-free spiral."""

    levels: tuple[float, float]
    """The values at the tip of the first variable and of the `marker`."""

    time_unit: str
    length_unit: str

    marker: int = 1

    noise_field: Callable[[tuple[float, float]], Array | None] = lambda shift: None
    """The noise's frozen field [y, x], if it has one, where the medium's centre lies at this shift."""

    @property
    def grid(self) -> Grid:
        return self.tissue.grid


@dataclass(frozen=True)
class ReplayableRun:
    """A run of at most `frames` frames that can be made again, to be looked at."""

    info: FieldInfo
    frames: int

    play: Callable[[FrameCallback], object]
    """Makes the run, and hands each frame to a callback."""
