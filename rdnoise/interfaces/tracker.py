"""A tracker finds the tip and the rotation angle in a frame. It needs no model.

Lengths are in cells. x counts columns and y rows, and counter-clockwise means from +x towards +y.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..runtime.arrays import Array, Mask
from .plugin import Plugin


@dataclass(frozen=True, kw_only=True)
class Target:
    """What is known of the spiral to be followed."""

    levels: tuple[float, float]
    """The values of the first two variables at the tip."""

    spans: tuple[float, float]
    """Their ranges. The phase is the angle of the point (variable − level) / span."""

    wavelength: float

    chirality: int = 1
    """+1 if the phase grows counter-clockwise about the tip, else −1."""

    direction: int = 1
    """+1 if the spiral turns counter-clockwise, else −1."""

    deforms: bool = False
    """Whether one frame is far from a rotation of another. It is set where the tracker was in doubt with no noise."""


@dataclass(frozen=True)
class Frame:
    """A window of `fields` [variable, y, x], its cells `inside` the medium, and where its first cell lies."""

    fields: Array
    inside: Mask
    x: int = 0
    y: int = 0


@dataclass(frozen=True)
class Tip:
    """A spiral's tip. Its `chirality` is +1 if the phase grows counter-clockwise about it, and else −1."""

    x: float
    y: float
    chirality: int


@dataclass(frozen=True)
class Sighting:
    """The spiral in one frame."""

    x: float
    y: float

    angle: float = 0.0
    """Radians turned since the first frame, in the spiral's own direction."""

    found: bool = True
    """False if no tip was in reach, so that x and y are those of the frame before."""

    clear: bool = True
    """False if the angle is in doubt, so that a turn may have slipped."""

    memory: Any = None
    """Whatever the tracker wants to be handed with the next frame."""

    offset: tuple[float, float] = (0.0, 0.0)
    """From x and y to the tip itself, if those are whole cells. Only pictures use it."""


SIGHTINGS = np.dtype(
    [*((name, float) for name in ("x", "y", "angle", "offset_x", "offset_y")), ("found", bool), ("clear", bool)],
    align=True,
)
"""The type of an array that holds a `Sighting` of each run in a batch."""


class Tracker(Plugin):
    """A way to follow one spiral. It keeps no state, so that many runs can share it."""

    kind = "tracker"

    def __init__(self, target: Target) -> None:
        self.target = target

    @property
    @abstractmethod
    def reach(self) -> int:
        """How far from the last tip `follow` needs to see."""

    @abstractmethod
    def tips(self, frame: Frame) -> list[Tip]:
        """Every tip in the frame."""

    @abstractmethod
    def follow(self, frame: Frame, last: Sighting) -> Sighting:
        """The spiral in this frame, which is at most a twelfth of a noise-free turn after the `last`.

        With the first frame, `last` holds a place near the tip, the angle 0 and no memory.
        """

    def follow_batch(
        self, fields: Array, inside: Mask, corners: Array, sightings: Array, memory: Array | None
    ) -> Array:
        """Do what `follow` does for several runs, and return their memory. A tracker overrides it only to be faster.

        One that does is also asked for the `tips` in frames of half the resolution, with half the wavelength.

        Each array has a row for each run: `fields` and `inside` as in a `Frame`, `corners` with its x and y, and the
        `memory` that the last call returned, or None. `sightings` holds records with the fields x, y, angle, offset_x,
        offset_y, found and clear, and is updated in place.
        """
        memory = np.full(len(fields), None) if memory is None else memory
        for run, (x, y, angle, offset_x, offset_y, found, clear) in enumerate(sightings.tolist()):
            left, top = corners[run].tolist()
            # A square that was moved away from the edge extends past the tracker's reach, so it is cut to that reach.
            columns = slice(max(round(x) - self.reach - left, 0), round(x) + self.reach + 1 - left)
            rows = slice(max(round(y) - self.reach - top, 0), round(y) + self.reach + 1 - top)
            window = fields[run, :, rows, columns].copy()
            frame = Frame(window, inside[run, rows, columns], left + columns.start, top + rows.start)
            last = memory[run] or Sighting(x, y, angle, found, clear, None, (offset_x, offset_y))
            if (last.x, last.y) != (x, y):
                last = replace(last, x=_moved(last.x, x), y=_moved(last.y, y))
            memory[run] = seen = self.follow(frame, last)
            sightings[run] = seen.x, seen.y, seen.angle, *seen.offset, seen.found, seen.clear
        return memory


def _moved(old: float, new: float) -> float:
    """`new`, which stays an integer if `old` is one and the medium has moved by whole cells."""
    step = float(new - old)
    return old + int(step) if step.is_integer() else new
