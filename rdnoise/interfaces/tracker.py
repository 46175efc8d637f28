"""A tracker finds the tip and the rotation angle in a frame. It needs no model.

Lengths are in cells. x counts columns and y rows, and counter-clockwise means from +x towards +y.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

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
