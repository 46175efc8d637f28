"""This module takes a spiral after its first few turns, if settling is too costly or the spiral is too unsteady.

Nothing is assumed of the tip. The variable and the levels that mark the tip are chosen from those turns.
"""

import contextlib
import itertools
import math
from dataclasses import replace

import numpy as np

from ...analysis.probes import upstrokes_in
from ...equations.system import System
from ...interfaces.spiral import Spiral, placed, wave_spacing
from ...interfaces.tracker import Frame, Target, Tracker
from ...runtime.arrays import Array
from ...runtime.progress import Progress
from ..watchers.upstrokes import still_ready
from .raw import MAX_STEPS_TO_CURL_UP, RawRun, State
from .settling import NotSettledError, count_tips

_UPSTROKES = 3
"""At most two waves pass a point without re-entry."""

_MAX_OFF_CENTRE = 1 / 8  # as a share of the medium's size
_POINTS_ACROSS = 8

_OUTLIERS = 0.2
"""This share of the points, such as those in the core, need not agree with the rest."""


def unsettled_spiral(
    run: RawRun, tracker: type[Tracker], progress: Progress, *, may_hold_several: bool = False
) -> Spiral:
    """Return the spiral near the centre once its waves have come round, or raise `NotSettledError` if they do not."""
    spiral = _after(_UPSTROKES, run, tracker, progress)
    grid = run.system.grid
    centre = grid.centres
    if may_hold_several:
        count = min(count_tips(replace(spiral, fields=each), grid, tracker) for each in (run.start, spiral.fields))
        if count > 1:
            return replace(spiral, count=count)
    if math.dist(spiral.tip, centre) > _MAX_OFF_CENTRE * min(grid.extents):
        # One more turn carries what the shift fills in out of the medium.
        with contextlib.suppress(NotSettledError):
            return _after(2, replace(run, start=placed(spiral, grid, centre).fields), tracker, progress)
    return spiral


def _after(upstrokes: int, run: RawRun, tracker: type[Tracker], progress: Progress) -> Spiral:
    system = run.system
    grid = system.grid
    times, samples, fields, steps = _first_turns(run, upstrokes, progress)
    cycles = [cycle for point in samples.transpose(2, 1, 0) if (cycle := _last_cycle(system, times, point))]
    period = float(np.median([duration for duration, _ in cycles]))
    marker, levels, spans = tip_levels([states for _, states in cycles])
    spacing = wave_spacing(np.sign(spans[0]) * (fields[0] - levels[0]) > 0, grid)
    target = Target(levels=levels, spans=spans, wavelength=min(spacing, min(grid.extents) / 2))
    tips = tracker(target).tips(Frame(fields[[0, marker]], grid.inside))
    if not tips:
        raise NotSettledError(steps)
    tip = min(tips, key=lambda tip: math.dist((tip.x, tip.y), grid.centres))
    # The spans' signs make the phase grow in time, and it goes as chirality × (θ − Ωt).
    target = replace(target, chirality=tip.chirality, direction=-tip.chirality)
    place = tip.x, tip.y
    return Spiral(fields * grid.inside, place, place, "irregular", period, target, marker=marker, settled=False)


def _first_turns(run: RawRun, wanted: int, progress: Progress) -> tuple[Array, Array, Array, int]:
    """Return the times, the samples [time, variable, point], and the fields and steps at the end."""
    system = run.system
    grid = system.grid
    first = system.variables[0]
    rows, columns = (each[grid.inside[grid.lattice(_POINTS_ACROSS)]] for each in grid.lattice(_POINTS_ACROSS))
    batch = run.batch()
    times, samples = [], []
    lines, line_of = np.unique(rows, return_inverse=True)
    seen, checked = run.start[:, lines], run.start
    is_ready = np.zeros(len(rows), bool)
    upstrokes = np.zeros(len(rows))
    for _ in batch.frames(8 + batch.steps // 200 for _ in itertools.count()):
        # A device would take longer to send the whole fields than to step them, so a few rows stand for them.
        before, seen = seen, np.hstack([np.array(batch.stepper.read(0, np.s_[y : y + 1, :]), float) for y in lines])
        if run.state(before, seen, lines) != State.ALIVE:
            before, checked = checked, np.array(batch.fields, float)
            if run.state(before, checked) != State.ALIVE:
                raise NotSettledError(batch.steps)
        if batch.steps > MAX_STEPS_TO_CURL_UP:
            raise NotSettledError(batch.steps)
        times.append(batch.time)
        samples.append(seen[:, line_of, columns])
        height = (samples[-1][0] - first.level) / first.span
        upstrokes += is_ready & (height >= 0)
        is_ready = still_ready(is_ready, height)
        if np.quantile(upstrokes, 2 * _OUTLIERS) >= wanted:
            break
        progress("Starting the spiral", round(upstrokes.clip(0, wanted).sum()), wanted * len(rows))
    if not np.isfinite(fields := np.array(batch.fields, float)).all():
        raise NotSettledError(batch.steps)
    return np.array(times), np.array(samples), fields, batch.steps


def _last_cycle(system: System, times: Array, states: Array) -> tuple[float, Array] | None:
    """Return the duration of a point's last whole cycle, and its states [variable, time] from before the upstroke."""
    first = system.variables[0]
    upstrokes = upstrokes_in((states[0] - first.level) / first.span)
    if len(upstrokes) < 2:
        return None
    start, stop = upstrokes[-2:]
    return float(times[stop] - times[start]), states[:, start - 1 : stop]


def tip_levels(cycles: list[Array]) -> tuple[int, tuple[float, float], tuple[float, float]]:
    """Choose the second variable, and the two levels and spans, that best tell a wave's front from its back.

    The chosen variable has one value on every upstroke and a clearly different value on every downstroke.
    """
    low, high = (np.median([extreme(cycle, axis=1) for cycle in cycles], axis=0) for extreme in (np.min, np.max))
    sign = np.sign(np.median([cycle[0, 1] - cycle[0, 0] for cycle in cycles]))
    level = (low[0] + high[0]) / 2
    on_fronts, on_backs = [], []
    for cycle in cycles:
        is_excited = sign * (cycle[0] - level) > 0
        if len(ends := np.flatnonzero(is_excited[:-1] & ~is_excited[1:])):
            first = int(is_excited.argmax())
            on_fronts += [cycle[:, max(first - 1, 0)], cycle[:, first]]
            on_backs.append(cycle[:, ends[-1]])
    fronts, backs = (np.quantile(each, [_OUTLIERS, 1 - _OUTLIERS], axis=0) for each in (on_fronts, on_backs))
    gaps = np.array([backs[0] - fronts[1], fronts[0] - backs[1]]) / np.maximum(high - low, 1e-300)
    falls, marker = np.unravel_index(gaps[:, 1:].argmax(), gaps[:, 1:].shape) + np.array([0, 1])
    between = (fronts[1 - falls, marker] + backs[falls, marker]) / 2
    spans = float(sign * (high[0] - low[0])), float((-1) ** falls * (high[marker] - low[marker]))
    return int(marker), (float(level), float(between)), spans
