"""Finds what the waves in a movie turn about, and follows the angle there."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from ...analysis.linking import Linker, TipPath
from ...interfaces.tracker import Frame, Sighting, Target, Tracker
from ...runtime.arrays import Array, Mask
from .rhythm import LOOKS, Rhythm
from .survey import Survey, smoothed

FEWEST_FRAMES_FOR_TWO = 12
"""A turn, for the trackers to follow the fields as they are."""

_FAINT = 0.35  # of the usual amplitude: below it, no waves are passing
_MOST_TIPS = 200


@dataclass(frozen=True)
class Core:
    """A path in frames and working pixels. `direction` is +1 from +x towards +y."""

    path: TipPath
    direction: int

    scar: float = 0.0
    """The radius of the hole that the wave circles, if it has no tip."""


@dataclass(frozen=True)
class View:
    """A movie as the two fields that a tracker needs, scaled so that their phase grows with time."""

    rhythm: Rhythm
    survey: Survey

    scales: tuple[Array, Array] | None = None
    """The levels and spans of the movie's own two variables. Without them, the fields are the first one's phase."""

    def of_two_variables(self) -> Iterator[Self]:
        """With each level midway, as in a model, and then at the mean, for a loop that does not go round the middle."""
        span, tissue = self.rhythm.span, self.survey.tissue
        late = span[len(span) // 2 :][: math.ceil(self.rhythm.period) + 1]
        pixels = np.flatnonzero(tissue)[:: 1 + tissue.sum() // 1000]
        frames = self.rhythm.movie.frames(late, 2, self._together)
        values = np.nan_to_num([frame.reshape(2, -1)[:, pixels] for frame in frames])
        (low, high), mean = np.quantile(values, [0.01, 0.99], axis=(0, 2)), values.mean(axis=(0, 2))
        u, v = np.moveaxis(values - mean[:, None], 1, 0)
        spans = (high - low) / 2 * [1, np.sign(np.sum(u[:-1] * v[1:] - v[:-1] * u[1:]))]
        for levels in ((low + high) / 2, mean) if spans.all() else ():
            yield replace(self, scales=(levels[:, None, None], spans[:, None, None]))

    @property
    def _together(self) -> int:
        return max(1, int(self.rhythm.period // 32))

    @property
    def interval(self) -> float:
        return self.rhythm.period / LOOKS if self.scales is None else self._together

    def frames(self) -> Iterator[tuple[float, Array]]:
        rhythm, together = self.rhythm, self._together
        if self.scales is None:
            for moment, now in rhythm.phases():
                yield moment, self._across_gaps(np.array([now.real, now.imag]) / self.survey.amplitude)
            return
        for number, frame in enumerate(rhythm.movie.frames(rhythm.span, 2, together)):
            fields = np.nan_to_num((frame - self.scales[0]) / self.scales[1])
            yield rhythm.span.start + together * number + (together - 1) / 2, fields.astype(np.float32)

    def _across_gaps(self, fields: Array) -> Array:
        tissue, fields = self.survey.tissue, fields.astype(np.float32)
        if (gaps := self.survey.bridged & ~tissue).any():
            lacking = 1 - np.hypot(*fields[:, gaps]).clip(max=1)
            fields[:, gaps] += lacking * smoothed(fields, tissue, max(1, self.survey.wavelength / 12))[:, gaps]
        return fields

    @property
    def inside(self) -> Mask:
        return self.survey.bridged if self.scales is None else self.survey.bridged & self.rhythm.whole

    def target(self, direction: int = 1) -> Target:
        """The phase at a point goes as chirality × (θ − direction × Ωt)."""
        wavelength = self.survey.wavelength
        return Target(levels=(0, 0), spans=(1, 1), wavelength=wavelength, chirality=-direction, direction=direction)


def find_cores(view: View, tracker: type[Tracker]) -> list[Core]:
    """The tips and scars that last for a turn or more."""
    tissue, wavelength, period = view.inside, view.survey.wavelength, view.rhythm.period
    finder, holes = tracker(view.target()), _Holes(tissue)
    tips, scars = ({d: Linker(stride, view.interval, period / 2) for d in (1, -1)} for stride in (wavelength / 4, 0.5))
    for moment, fields in view.frames():
        found = finder.tips(Frame(fields, tissue))[:_MOST_TIPS]
        strength = np.where(tissue, np.hypot(*fields), 0)
        found = [tip for tip in found if _is_alive(strength, tissue, complex(tip.x, tip.y), wavelength / 2)]
        circled = holes.circled(fields) if view.scales is None else []
        circled = [
            hole for hole in circled if _is_alive(strength, tissue, hole[0], holes.radius[hole[0]] + wavelength / 2)
        ]
        for direction in (1, -1):
            tips[direction].add(moment, [complex(tip.x, tip.y) for tip in found if tip.chirality == -direction])
            scars[direction].add(moment, [place for place, chirality in circled if chirality == -direction])
    cores = [Core(path, direction) for direction, linker in tips.items() for path in linker.paths()]
    cores += [Core(path, d, holes.radius[path.position[0]]) for d, linker in scars.items() for path in linker.paths()]
    return [core for core in cores if min(core.path.duration, 2 * len(core.path.time) * view.interval) >= period]


def _is_alive(strength: Array, tissue: Mask, place: complex, reach: float) -> bool:
    near = tuple(slice(max(0, round(at - reach)), round(at + reach) + 1) for at in (place.imag, place.real))
    return bool(strength[near].sum() > _FAINT * tissue[near].sum())


class _Holes:
    """The phase winds about a hole as often as about all the squares of pixels that touch it, whatever those hold."""

    def __init__(self, tissue: Mask) -> None:
        labels, count = ndimage.label(~tissue, np.ones((3, 3)))
        outside = np.unique(np.r_[labels[0], labels[-1], labels[:, 0], labels[:, -1]])
        self._labels = [label for label in range(1, count + 1) if label not in outside]
        self._squares = np.max([labels[:-1, :-1], labels[1:, :-1], labels[:-1, 1:], labels[1:, 1:]], axis=0).ravel()
        self._places = [complex(x, y) for y, x in ndimage.center_of_mass(~tissue, labels, self._labels)]
        areas = np.bincount(labels.ravel())[self._labels]
        self.radius = dict(zip(self._places, np.sqrt(areas / np.pi).tolist(), strict=True))

    def circled(self, fields: Array) -> list[tuple[complex, int]]:
        """The holes about which the phase winds, each with its chirality."""
        if not self._labels:
            return []
        phase = np.arctan2(fields[1], fields[0])
        across, up = ((np.diff(phase, axis=axis) + np.pi) % (2 * np.pi) - np.pi for axis in (1, 0))
        windings = across[:-1] + up[:, 1:] - across[1:] - up[:, :-1]
        counts = np.rint(np.bincount(self._squares, windings.ravel())[self._labels] / (2 * np.pi))
        return [(place, int(count)) for place, count in zip(self._places, counts, strict=True) if abs(count) == 1]


def _during(view: View, core: Core) -> Iterator[tuple[float, Array, complex]]:
    for moment, fields in view.frames():
        if moment > core.path.time[-1]:
            return
        if moment >= core.path.time[0]:
            yield moment, fields, complex(core.path.at(np.array(moment)))


def tracked_angles(view: View, core: Core, trackers: Sequence[type[Tracker]]) -> tuple[Array, Array]:
    """The moments, and the angles [tracker, moment] that trackers give when they are led along the core's path."""
    followers = [tracker(view.target(core.direction)) for tracker in trackers]
    sightings, rows = [Sighting(0, 0)] * len(followers), []
    for moment, fields, place in _during(view, core):
        frame, led = (Frame(fields, view.inside), [replace(last, x=place.real, y=place.imag) for last in sightings])
        sightings = [follower.follow(frame, last) for follower, last in zip(followers, led, strict=True)]
        rows.append((moment, *(sighting.angle for sighting in sightings)))
    columns = np.array(rows).T
    return columns[0], columns[1:]


def surroundings(survey: Survey, core: Core) -> Mask:
    """The tissue that keeps this core's rhythm and no other's, but for the core itself."""
    y, x = np.indices(survey.tissue.shape)
    distance = np.abs(x + 1j * y - core.path.median_position) - core.scar
    wander = float(np.quantile(np.abs(core.path.position - core.path.median_position), 0.9))
    near = survey.tissue & (distance <= survey.wavelength + wander)
    periods, _, _ = survey.periods(core.path.time[0], core.path.time[-1])
    if (in_step := near & (np.abs(periods / survey.period - 1) < 0.2)).any():  # tissue beyond a block is not
        near = in_step
    clear = near & (distance >= wander + survey.wavelength / 4)
    return np.asarray(clear if clear.sum() > 20 else near)


def rhythm_angle(view: View, core: Core) -> tuple[Array, Array]:
    """The moments, and the mean advance of the phase in the core's surroundings. It needs no tip."""
    near, rows, before = surroundings(view.survey, core), [], None
    for moment, fields, _ in _during(view, core):
        now = fields[0, near] + 1j * fields[1, near]
        rows.append((moment, 0.0 if before is None else np.angle(now * before.conj()).mean(dtype=float)))
        before = now
    moments, steps = np.array(rows).T
    return moments, np.cumsum(steps)


def arms(survey: Survey, core: Core) -> int:
    """How often the phase winds about the core's near surroundings: twice, if the rhythm is a second harmonic."""
    radius, counts = core.scar + survey.wavelength / 2, []
    for moment, phase in zip(survey.moments, survey.turned, strict=True):
        ring = core.path.at(moment) + radius * np.exp(2j * np.pi * np.arange(96) / 96)
        rows, columns = np.rint([ring.imag, ring.real]).astype(int)
        seen = ndimage.map_coordinates(survey.tissue, [rows, columns], order=0)
        if core.path.time[0] <= moment <= core.path.time[-1] and seen.mean() > 0.75:
            around = np.exp(1j * phase[rows[seen], columns[seen]])
            counts.append(abs(np.angle(np.roll(around, 1) / around).sum()) / (2 * np.pi))
    return max(1, round(np.median(counts))) if counts else 1
