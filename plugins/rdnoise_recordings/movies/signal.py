"""Extract one channel of a movie under one light, at even times and without bad frames or flicker."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rdnoise import Array, Mask

from ..recording import first_few
from .light import Lamp, bad_frames, count_lights, find_lamp, jumps
from .movie import MIN_AXIS_LENGTH, Movie
from .survey import Survey

_MAX_STRETCHES = 3
_MAX_FRAMES_NAMED = 5
_MAX_TIMES_PER_FRAME = 8  # the work and the memory grow with the times that are interpolated


@dataclass(frozen=True)
class Signal:
    """A signal holds the frames `numbers` of a movie, and is interpolated between the ticks of those frames."""

    survey: Survey
    channel: int
    numbers: Array

    samples: Array
    """The samples [frame, colour, pixel] are the survey's, with the lamp subtracted."""

    lamp: Lamp | None
    notes: tuple[str, ...]

    colours: range
    """Only these colours may be mixed."""

    @property
    def movie(self) -> Movie:
        return self.survey.movie

    @functools.cached_property
    def ticks(self) -> Array:
        return np.asarray(self.movie.ticks[self.numbers])

    @property
    def span(self) -> range:
        return range(math.ceil(self.ticks[0]), math.floor(self.ticks[-1]) + 1)

    @property
    def stride(self) -> float:
        """Return the usual time between two of the signal's frames, which is more than 1 where lights take turns."""
        return float(np.median(np.diff(self.ticks)))

    @property
    def valid(self) -> Mask:
        return np.asarray(self.survey.valid[self._index])

    @property
    def _index(self) -> int:
        return self.survey.channels.index(self.channel)

    def even_samples(self) -> Array:
        """Return the samples [time, colour, pixel] of the signal's colours at each time in the span."""
        return np.array(list(_at_even_times(self.ticks, self.samples[:, self.colours], self.span)))

    def frames(self, span: range, mixture: Array, group_size: int) -> Iterator[Array]:
        """Yield the mean [y, x] of each group of times in `span`, with the colours mixed by these weights."""
        whole_background = self.survey.background[self._index].reshape(self.movie.colours, -1)
        background = whole_background[self.colours]
        used = self._frames_for(span)

        def cleaned(index: int, frame: Array) -> Array:
            colours = frame[0, self.colours].reshape(background.shape)
            if self.lamp is not None:
                colours = colours - self.lamp.added(whole_background, index)[self.colours]
            mixed: Array = mixture @ (colours - background)
            return np.nan_to_num(mixed, copy=False).reshape(self.movie.shape)

        raw = self.movie.frames(self.numbers[used], range(self.channel, self.channel + 1))
        frames = itertools.starmap(cleaned, zip(used, raw, strict=True))
        return _group_means(_at_even_times(self.ticks[used], frames, span), group_size)

    def variables(self, span: range, group_size: int) -> Iterator[Array]:
        """Yield the mean [variable, y, x] of each group of times in `span`, for the movie's first two variables."""
        used = self._frames_for(span)
        frames = (frame.mean(axis=1) for frame in self.movie.frames(self.numbers[used], range(2)))
        return _group_means(_at_even_times(self.ticks[used], frames, span), group_size)

    def longest_span(self, max_gap: float) -> range:
        """Return the longest part of the span in which no two frames are further apart than `max_gap`."""
        parts = np.split(self.ticks, 1 + np.flatnonzero(np.diff(self.ticks) > max_gap))
        return max((range(math.ceil(part[0]), math.floor(part[-1]) + 1) for part in parts), key=len)

    def part(self, frames: slice, note: str) -> Self:
        lamp = self.lamp and replace(self.lamp, offset=self.lamp.offset[frames], gain=self.lamp.gain[frames])
        numbers, samples = self.numbers[frames], self.samples[frames]
        return replace(self, numbers=numbers, samples=samples, lamp=lamp, notes=(*self.notes, note))

    def _frames_for(self, span: range) -> range:
        """Return the indices of the frames from which the times in `span` are interpolated."""
        first = int(np.searchsorted(self.ticks, span[0], "right")) - 1
        return range(first, int(np.searchsorted(self.ticks, span[-1])) + 1)


def signals_of(survey: Survey, channel: int, colours: range) -> list[list[Signal]]:
    """Return the signals in a channel, which are the longest unbroken stretches under each light.

    The light that shows the largest changes comes first, and all lights together come last.
    """
    samples = survey.samples[:, survey.channels.index(channel)]
    if min(samples.shape[::2]) < MIN_AXIS_LENGTH:
        return []
    ticks = survey.movie.ticks[survey.numbers]
    lights = count_lights(samples, ticks)
    choices: list[tuple[Array, tuple[str, ...]]] = []
    for light in range(lights) if lights > 1 else ():
        note = f"{lights} lights take turns. Only the frames {light}, {light + lights}, {light + 2 * lights}, …"
        choices.append((np.flatnonzero(np.rint(ticks) % lights == light), (f"{note} are used.",)))
    choices.sort(key=lambda choice: -_contrast(samples[choice[0]]))
    choices.append((np.arange(len(ticks)), ()))  # a single lamp may also flicker in step with the camera
    signals = (_cleaned(survey, channel, colours, lit, notes) for lit, notes in choices)
    return [_stretches(signal) for signal in signals if signal is not None]


def _contrast(samples: Array) -> float:
    """Return how much the pixels usually differ from their own means."""
    return float(np.median((samples - np.median(samples, axis=0)).std(axis=2))) if len(samples) else 0.0


def _cleaned(survey: Survey, channel: int, colours: range, lit: Array, notes: tuple[str, ...]) -> Signal | None:
    """Return the signal in the survey's frames with the indices `lit`, or None if too few frames are usable."""
    if len(lit) < MIN_AXIS_LENGTH:
        return None
    index = survey.channels.index(channel)
    background = survey.sampled_background[index]
    is_bad = bad_frames(survey.samples[lit, index], background, survey.movie.ticks[survey.numbers[lit]])
    if len(lit) - is_bad.sum() < MIN_AXIS_LENGTH:
        return None
    samples = survey.samples[lit[~is_bad], index]
    notes += _left_out(survey.blank, survey.movie, "holds no number", "hold no number")
    notes += _left_out(survey.numbers[lit[is_bad]], survey.movie, "is blank or a flash", "are blank or flashes")
    lamp = find_lamp(samples, background)
    if lamp.is_uneven:
        samples -= lamp.added(background)
        notes += ("The whole picture's brightness varies, as by flicker or a step of exposure. That is taken out.",)
    numbers = survey.numbers[lit[~is_bad]]
    return Signal(survey, channel, numbers, samples, lamp if lamp.is_uneven else None, notes, colours)


def _left_out(numbers: Array, movie: Movie, one: str, several: str) -> tuple[str, ...]:
    """Return a note on the frames with these numbers, with the words for `one` and for `several`."""
    if not len(numbers):
        return ()
    if len(numbers) == 1:
        return (f"Frame {numbers[0]}, counted from 0, {one} and was left out.",)
    if numbers[0] + len(numbers) == movie.length("t"):
        return (f"The last {len(numbers)} frames {several} and were left out.",)
    return (f"Frames {first_few(numbers)}, counted from 0, {several} and were left out.",)


def _stretches(signal: Signal) -> list[Signal]:
    """Return the longest parts of a signal between its jumps and its long pauses."""
    pauses = 1 + np.flatnonzero(np.diff(signal.ticks) > max(8, len(signal.ticks) / 4) * signal.stride)
    cuts = np.union1d(jumps(signal.samples, signal.ticks), pauses).tolist()
    if bursts := _starts_of_bursts(signal.ticks, cuts):
        cuts = sorted(cuts + bursts)
        why = f"The frames come in {len(cuts) + 1} bursts, with pauses between them that are too long to bridge."
    elif cuts:
        named = ", ".join(str(signal.numbers[cut]) for cut in cuts[:_MAX_FRAMES_NAMED])
        why = f"The movie jumps at frame {named}, as where frames are missing or recordings are joined."
    else:
        return [signal]
    bounds = sorted(itertools.pairwise([0, *cuts, len(signal.numbers)]), key=lambda pair: pair[0] - pair[1])
    stretches = []
    for start, stop in bounds[:_MAX_STRETCHES]:
        if stop - start > 1 or bursts:
            used = f"Only frames {signal.numbers[start]} to {signal.numbers[stop - 1]} are used"
            stretches.append(signal.part(slice(start, stop), f"{why} {used}; --skip leaves out the earlier parts."))
    return stretches


def _starts_of_bursts(ticks: Array, cuts: list[int]) -> list[int]:
    """Return the indices of the frames that follow a pause, in the parts between `cuts` that are nearly all pauses."""
    starts: list[int] = []
    for start, stop in itertools.pairwise([0, *cuts, len(ticks)]):
        gaps = np.diff(ticks[start:stop])
        if gaps.sum() > _MAX_TIMES_PER_FRAME * len(gaps):
            starts += (start + 1 + np.flatnonzero(gaps > _MAX_TIMES_PER_FRAME)).tolist()
    return starts


def _at_even_times(ticks: Array, frames: Iterable[Array], span: range) -> Iterator[Array]:
    """Yield the frames, whose times are `ticks`, interpolated to each time in `span`."""
    timed = zip(ticks.tolist(), frames, strict=True)
    earlier_tick, earlier = tick, frame = next(timed)
    for time in span:
        while tick < time:
            earlier_tick, earlier = tick, frame
            tick, frame = next(timed)
        yield frame if tick == time else frame + np.float32((tick - time) / (tick - earlier_tick)) * (earlier - frame)


def _group_means(frames: Iterator[Array], size: int) -> Iterator[Array]:
    """Yield the mean of each whole group of so many frames."""
    total: Array | float = 0.0
    for number, frame in enumerate(frames, start=1):
        total = total + frame
        if number % size == 0:
            yield np.asarray(total / np.float32(size))
            total = 0.0
