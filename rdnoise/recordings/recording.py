"""What is asked of a recording, and what is found in it before any speed is estimated."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..interfaces.estimator import Tracks
from ..runtime.arrays import Array, Mask
from ..runtime.errors import InputError

FEWEST_FRAMES_A_TURN = 5

_NEAR_THE_HINT = 1.35
_CROWD = 6


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `track`. `near` is x + iy, and all are in the units that `dt` and `dx` give."""

    dt: float | None = None
    dx: float | None = None
    skip: float | None = None
    period: float | None = None
    near: complex | None = None


@dataclass(frozen=True)
class Maps:
    """A movie's pictures [y, x], which are NaN outside the tissue, and where their pixels lie."""

    phase: Array
    period: Array
    x: Array
    y: Array


@dataclass(frozen=True, kw_only=True)
class Recording:
    """One spiral's track, on the recording's own axis of time."""

    tracks: Tracks

    direction: int
    """+1 from +x towards +y, else −1."""

    resolution: float
    """The error of the tip's place."""

    method: str
    """Where the angle comes from: path, a tracker's name, or period-map."""

    time_unit: str
    length_unit: str
    notes: tuple[str, ...]

    core_only: float | None = None
    """If the path is that of the core's centre, without the tip's own circle: about the radius of such a circle."""

    blur: float = 0.0
    """In turns, the mean distance between two moments that one frame mixes."""

    maps_from: Callable[[float], Maps] | None = None
    """A movie's maps, from some time to the end of the track."""


def near_the_hint(ratio: Array) -> Mask:
    """Which periods count as the one that the user suggests, from their ratios to it."""
    return (ratio > 1 / _NEAR_THE_HINT) & (ratio < _NEAR_THE_HINT)


def check_frame_rate(source: str, frames_a_turn: float) -> None:
    if frames_a_turn < 0.99 * FEWEST_FRAMES_A_TURN:
        raise InputError(
            f"{source} has too few frames a turn: about {frames_a_turn:.1f}, and {FEWEST_FRAMES_A_TURN} or more are "
            "needed to tell the speed from an alias. Record more often."
        )


def among(count: int, place: complex, near: complex | None) -> Iterator[str]:
    """Which of several spirals was measured."""
    where = f"about ({place.real:.4g}, {place.imag:.4g})"
    if near is not None:
        yield f"Of {count} lasting track{'s' * (count > 1)}, the one {where} is nearest to the point asked for."
    elif count > 1:
        yield f"There are {count} lasting tracks. The longest, {where}, is measured; --near X,Y picks another."
    if count > _CROWD:
        yield "So many tracks suggest fibrillation or a poor signal, where one spiral's speed may mean little."
