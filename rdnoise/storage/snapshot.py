"""One frame of a run, as it is handed to whatever saves or draws it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from ..equations.grid import Grid
from ..runtime.arrays import Array


@dataclass(frozen=True)
class Snapshot:
    """One frame of a run. Lengths are the model's, from the centre of the starting medium."""

    time: float

    fields: Array
    """[variable, y, x]. They hold only until the next frame, so copy what must last."""

    angle: float
    tip: tuple[float, float]

    shift: tuple[float, float]
    """Where the medium's centre lies."""


FrameCallback: TypeAlias = Callable[[Snapshot], object]


@dataclass(frozen=True)
class FieldInfo:
    """What is needed to label and draw the fields of any frame."""

    grid: Grid
    variables: tuple[str, ...]

    limits: tuple[float, float]
    """The range of the first variable in the noise-free spiral."""

    time_unit: str
    length_unit: str
