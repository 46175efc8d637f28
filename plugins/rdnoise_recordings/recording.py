"""Describe what is found in a recording before any speed is estimated."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from rdnoise import Array, InputError, Mask, Tracks

MIN_FRAMES_PER_TURN = 5

MANY_TRACKS = 6
"""A recording with more lasting tips shows fibrillation or noise."""

_PERIOD_HINT_FACTOR = 1.35


@dataclass(frozen=True)
class Maps:
    """`Maps` holds a movie's phase and local period [y, x], with NaN outside the tissue, and the pixels' x and y."""

    phase: Array
    period: Array
    x: Array
    y: Array


@dataclass(frozen=True, kw_only=True)
class Recording:
    """A recording holds one spiral's track, on the file's own axis of time."""

    tracks: Tracks

    direction: int
    """The sense of rotation is +1 from +x towards +y, and −1 the other way."""

    resolution: float
    """The resolution is the error of the tip's position."""

    method: str
    """The method that gave the angle is "path", a tracker's name, or "period-map"."""

    time_unit: str = ""
    length_unit: str = ""
    notes: tuple[str, ...]

    notes_on_units: Callable[[float], Iterable[str]] = lambda period: ()
    """This function returns more notes once the period is measured."""

    core_only: float | None = None
    """If the path shows only the core's centre, the tip's circle has about this radius. A tip's own path has None."""

    wavelength: float | None = None
    """A movie's waves are this far apart."""

    is_picture: bool = False
    """A picture is a movie whose first row is seen at the top."""

    blur: float = 0.0
    """One frame of the track mixes moments that are on average this many turns apart."""

    maps_from: Callable[[float], Maps] | None = None
    """For a movie, this function returns the maps over the span from a given time to the end of the track."""

    @property
    def tip_radius(self) -> float:
        """This is the radius of the circle that the tip makes in step with the angle."""
        path, angle = (self.tracks.tip_x + 1j * self.tracks.tip_y)[0], self.direction * self.tracks.angle[0]
        return float(abs(np.sum(np.diff(path) * np.exp(-1j * angle[1:])) / np.ptp(angle)))


def matches_period_hint(ratio: Array) -> Mask:
    """Return which periods match the period that the user suggests, given the ratio of each to the suggestion."""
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
    """Yield notes which say that, of `count` lasting tracks, the track at `position` was measured."""
    where = f"about ({position.real:.4g}, {position.imag:.4g})"
    if near is not None:
        noun = "tracks" if count > 1 else "track"
        yield f"Of {count} lasting {noun}, the one {where} is nearest to the point asked for."
    elif count > 1:
        yield f"There are {count} lasting tracks. The longest, {where}, is measured; --near X,Y picks another."
    if count > MANY_TRACKS:
        yield "So many tracks suggest fibrillation or a poor signal, where one spiral's speed may mean little."
