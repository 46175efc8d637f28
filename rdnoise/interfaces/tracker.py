"""A tracker finds the tip and the rotation angle in a frame, and needs no model.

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
    """A target holds what is known about the spiral that a tracker is to follow."""

    levels: tuple[float, float]
    """The first two variables have these values at the tip."""

    spans: tuple[float, float]
    """The spans are those two variables' ranges. The phase is the angle of the point (variable − level) / span."""

    wavelength: float

    chirality: int = 1
    """The chirality is +1 if the phase grows counter-clockwise about the tip, and −1 otherwise."""

    direction: int = 1
    """The direction is +1 if the spiral turns counter-clockwise, and −1 otherwise."""

    deforms: bool = False
    """A spiral deforms if its frames are far from rotations of each other, as shown by doubt in a noise-free run."""


@dataclass(frozen=True)
class Frame:
    """A frame is a window of `fields` [variable, y, x] from the cell (x, y) on. `inside` marks the medium's cells."""

    fields: Array
    inside: Mask
    x: int = 0
    y: int = 0


@dataclass(frozen=True)
class Tip:
    """A spiral's tip has the `chirality` +1 if the phase grows counter-clockwise about the tip, and −1 otherwise."""

    x: float
    y: float
    chirality: int


@dataclass(frozen=True)
class Sighting:
    """A sighting gives the spiral's position and angle in one frame."""

    x: float
    y: float

    angle: float = 0.0
    """The angle counts the radians turned since the first frame, in the spiral's own direction."""

    found: bool = True
    """This is false if no tip was in reach. Then x and y are those of the previous frame."""

    clear: bool = True
    """This is false if the angle is in doubt, so that a turn may have been miscounted."""

    memory: Any = None
    """The tracker may keep anything here, and gets the value back with the next frame."""

    offset: tuple[float, float] = (0.0, 0.0)
    """The offset leads from x and y to the exact tip, if x and y are whole cells. Only pictures use the offset."""


SIGHTINGS = np.dtype(
    [*((name, float) for name in ("x", "y", "angle", "offset_x", "offset_y")), ("found", bool), ("clear", bool)],
    align=True,
)
"""An array of this type holds a `Sighting` of each run in a batch."""


class Tracker(Plugin):
    """A tracker follows one spiral. Trackers keep no state, so that many runs can share an instance."""

    kind = "tracker"

    def __init__(self, target: Target) -> None:
        self.target = target

    @property
    @abstractmethod
    def reach(self) -> int:
        """Return how many cells from the last tip `follow` needs to see."""

    @abstractmethod
    def tips(self, frame: Frame) -> list[Tip]:
        """Return every tip in the frame."""

    @abstractmethod
    def follow(self, frame: Frame, last: Sighting) -> Sighting:
        """Find the spiral in this frame, which is at most a twelfth of a noise-free turn after the `last` sighting.

        With the first frame, `last` holds a place near the tip, the angle 0 and no memory.
        """

    def follow_batch(
        self, fields: Array, inside: Mask, corners: Array, sightings: Array, memory: Array | None
    ) -> Array:
        """Do what `follow` does for several runs, and return their memory. Override this method only for speed.

        A tracker that overrides it is also asked for the `tips` in frames of half the resolution and wavelength.

        Each array has a row for each run: `fields` and `inside` as in a `Frame`, `corners` with its x and y, and the
        `memory` that the last call returned, or None. `sightings` has the type `SIGHTINGS`, with the fields x, y,
        angle, offset_x, offset_y, found and clear, and is updated in place.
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
    """Return `new`, as an integer if `old` is an integer and the medium has moved by whole cells."""
    step = float(new - old)
    return old + int(step) if step.is_integer() else new
