"""This module paces a cable, with or without noise, and finds the pattern in which its waves repeat."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...interfaces.backend import Draw
from ...interfaces.fate import Fate
from ...runtime.arrays import Array
from ...runtime.errors import NoSpiralError
from ..frames import Batch
from ..run import Job, Run
from .cable import Cable
from .trace import PlaneWave, Trace

_FIRST_DELAYS = (0.5, 0.3, 0.2, 0.1, 0.05, 0.02)
"""The first beats are late by these shares of a period. A medium that cannot jump to a fast rhythm may adapt to it."""

_MIN_STIMULI = len(_FIRST_DELAYS) + 5
MAX_STIMULI = 41

_STEADY = 1e-3
_SAME = 0.01
"""Pacing ends once beats repeat to the first share. After the most stimuli, the second share is enough."""

_LONGEST_REPEAT = 4

_FRAMES_OF_A_PAUSE = 200
"""While no cell fires, frames may lie this share of the pause apart."""


class Train(NamedTuple):
    """A train has the `beats` of one repeat of its pattern, and a `response`: 1:1, alternans, 2:1 or irregular."""

    beats: tuple[PlaneWave, ...]
    response: str

    is_steady: bool
    """This is false if the beats were still changing when the pacing ended."""

    fields: Array
    """These are the fields just before the next stimulus."""

    stimulated: float


def train_of(cable: Cable, period: float) -> Train:
    """Return the steady waves from a stimulus in every `period`.

    Cells that are stimulated together recover more slowly than those in a wave, so a narrow stimulus is tried too.
    """
    train = _train(cable, period)
    if train.response in ("1:1", "alternans"):
        return train
    narrow = _train(replace(cable, stimulated=0), period)
    return narrow if narrow.response in ("1:1", "alternans") or not train.beats else train


def _train(cable: Cable, period: float) -> Train:
    batch, trace = cable.at_rest(), Trace(cable.system)
    waves: list[PlaneWave | None] = []
    repeat = None
    for stimuli, delay in zip(range(1, MAX_STIMULI + 1), itertools.chain(_FIRST_DELAYS, itertools.repeat(0))):  # noqa: B905
        _pace(cable, batch, trace, (1 + delay) * period)
        waves += map(trace.wave, range(len(waves), trace.crossings - 1))  # the last may not have ended
        if stimuli >= _MIN_STIMULI and (repeat := _repeat(waves[len(_FIRST_DELAYS) :], _STEADY)):
            break
    if not trace.crossings or (waves and not any(waves)):
        raise NoSpiralError(trace.why_it_is_no_wave() if trace.crossings else trace.why_it_stopped())
    is_steady, repeat = bool(repeat), repeat or _repeat(waves[1:], _SAME) or _alternation(waves[1:], period)
    beats = tuple(filter(None, waves[1:][-(repeat or _LONGEST_REPEAT) :]))
    cycles = [each.cycle_length / period for each in beats]
    response = "irregular"
    if repeat in (1, 2) and math.isclose(np.mean(cycles), 1, rel_tol=0.05):
        response = "1:1" if repeat == 1 else "alternans"
    elif repeat in (1, 2) and math.isclose(np.mean(cycles), 2, rel_tol=0.05):
        response = "2:1"
    return Train(beats, response, is_steady, np.array(batch.fields, float), cable.stimulated)


def _pace(cable: Cable, batch: Batch, trace: Trace, duration: float) -> None:
    """Give one stimulus, and record the cable for this long."""
    dt, first, shortest = cable.system.grid.dt, batch.steps, cable.stride
    stop = first + round(duration / dt)

    def strides() -> Iterator[int]:
        while batch.steps < stop:
            pause = min(batch.steps - first, int(trace.time_since_any_upstroke / dt))
            yield min(max(shortest, pause // _FRAMES_OF_A_PAUSE), stop - batch.steps)

    cable.stimulate(batch)
    for fields in cable.frames(batch, strides()):
        trace.see(batch.time, fields)


def _repeat(waves: Sequence[PlaneWave | None], tolerance: float) -> int | None:
    """Return after how many waves the last ones repeat, or None if they do not."""
    recent = waves[-2 * _LONGEST_REPEAT :]
    values = np.array(
        [(each.speed, np.nan_to_num(each.apd), each.cycle_length) if each else [np.nan] * 3 for each in recent]
    )
    from_beat_to_beat = math.inf
    for count in range(1, len(values) // 2 + 1):
        last, before = values[-count:], values[-2 * count : -count]
        change = (np.abs(last - before) / np.maximum(last, 1e-300)).max()
        # Alternans that dies away also nearly repeats after two beats.
        if change < min(tolerance, 20 * tolerance * from_beat_to_beat):
            return count
        from_beat_to_beat = change if count == 1 else from_beat_to_beat
    return None


def _alternation(waves: Sequence[PlaneWave | None], period: float) -> int | None:
    """Return 2 if the last waves all follow their stimuli and are long and short by turns, as in growing alternans."""
    recent = [each for each in waves[-2 * _LONGEST_REPEAT :] if each and each.cycle_length < 1.5 * period]
    changes = np.diff([each.apd for each in recent])
    return 2 if len(recent) == 2 * _LONGEST_REPEAT and (changes[1:] * changes[:-1] < 0).all() else None


@dataclass(frozen=True, kw_only=True)
class PacedCable(Job):
    """This job goes on from a steady train's fields `start`, with so many more `stimuli`."""

    start: Array
    period: float
    stimuli: int
    stimulated: float

    def run(self, draws: Sequence[Draw]) -> list[Run]:
        """Make runs that each record their mean `speed`, `apd` and `diastolic_interval`, and the share `conducted`."""
        return list(map(self._run, draws))

    def _run(self, draw: Draw) -> Run:
        cable = Cable(self.system, self.backend, self.dtype, self.start[:, 0, 0], self.stimulated)
        batch, trace = (
            Batch.of(self.system, self.backend, self.dtype, self.start, [draw]),
            Trace(self.system, self.start),
        )
        names = "speed", "apd", "diastolic_interval"
        try:
            for _ in range(self.stimuli):
                _pace(cable, batch, trace, self.period)
        except NoSpiralError:
            return Run(draw, Fate.DIVERGED, dict.fromkeys((*names, "conducted"), math.nan))
        waves = list(filter(None, map(trace.wave, range(trace.crossings))))
        whole = [each for each in waves[:-1] if each.diastolic_interval > 0]
        whole = whole[len(whole) % 2 if len(whole) > 1 else 0 :]  # alternans needs as many long beats as short
        means = {name: float(np.mean([getattr(each, name) for each in whole] or math.nan)) for name in names}
        return Run(draw, Fate.KEPT if whole else Fate.VANISHED, means | {"conducted": trace.crossings / self.stimuli})
