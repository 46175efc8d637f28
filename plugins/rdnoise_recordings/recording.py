"""What is found in a recording before any speed is estimated."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from rdnoise import Array, InputError, Mask, Tracks

MIN_FRAMES_PER_TURN = 5

MANY_TRACKS = 6
"""More lasting tips than this are fibrillation or noise."""

_PERIOD_HINT_FACTOR = 1.35


@dataclass(frozen=True)
class Maps:
    """A movie's phase and local period as [y, x], with NaN outside the tissue, and the coordinates of the pixels."""

    phase: Array
    period: Array
    x: Array
    y: Array


@dataclass(frozen=True, kw_only=True)
class Recording:
    """One spiral's track, on the recording's own axis of time."""

    tracks: Tracks

    direction: int
    """The sense of rotation: +1 from +x towards +y, and −1 the other way."""

    resolution: float
    """The error of the tip's position."""

    method: str
    """Where the angle comes from: path, a tracker's name, or period-map."""

    time_unit: str = ""
    length_unit: str = ""
    notes: tuple[str, ...]

    notes_on_units: Callable[[float], Iterable[str]] = lambda period: ()
    """A function that returns more notes once the period is measured."""

    core_only: float | None = None
    """The rough radius of the tip's own circle if the path shows only the core's centre, or None if it is the tip's."""

    is_picture: bool = False
    """Whether it is from a movie whose first row is seen at the top."""

    blur: float = 0.0
    """The mean distance, in turns, between two moments that one frame of the track mixes."""

    maps_from: Callable[[float], Maps] | None = None
    """For a movie, a function that returns its maps over the span from a given time to the end of the track."""


def matches_period_hint(ratio: Array) -> Mask:
    """Return which periods count as the one that the user suggests, from their ratios to it."""
    return (ratio > 1 / _PERIOD_HINT_FACTOR) & (ratio < _PERIOD_HINT_FACTOR)


def check_frame_rate(source: str, frames_per_turn: float) -> None:
    """Refuse a recording with so few frames a turn that its speed could be an alias."""
    if frames_per_turn < 0.99 * MIN_FRAMES_PER_TURN:
        raise InputError(
            f"{source} has too few frames a turn: about {frames_per_turn:.1f}, and {MIN_FRAMES_PER_TURN} or more are "
            "needed to tell the speed from an alias. Record more often."
        )


def first_few(numbers: Array) -> str:
    """Return the first five numbers for a message, and say how many more there are."""
    return ", ".join(map(str, numbers[:5])) + (f" and {len(numbers) - 5} more" if len(numbers) > 5 else "")


def notes_on_choice(count: int, position: complex, near: complex | None) -> Iterator[str]:
    """Yield notes that say which of `count` lasting tracks was measured: the one at `position`."""
    where = f"about ({position.real:.4g}, {position.imag:.4g})"
    if near is not None:
        noun = "tracks" if count > 1 else "track"
        yield f"Of {count} lasting {noun}, the one {where} is nearest to the point asked for."
    elif count > 1:
        yield f"There are {count} lasting tracks. The longest, {where}, is measured; --near X,Y picks another."
    if count > MANY_TRACKS:
        yield "So many tracks suggest fibrillation or a poor signal, where one spiral's speed may mean little."
