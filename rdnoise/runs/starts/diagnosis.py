"""This module says why no spiral settles, from a run in a medium that stays put.

The tip levels may be the fault, so the waves' free ends are found without them. An end is where a front meets a back:
where the first variable is at the middle of its range both now and a moment ago.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...equations.grid import distance_to_edge
from ...equations.system import System
from ...interfaces.tracker import Frame, Tip, Tracker
from ...runtime.arrays import Array
from ...runtime.digits import significant
from .raw import RawRun, State
from .settling import target_of

TIP_ADVICE = (
    "Set a level that the wave crosses near its core, as in rd.Variable(tip=…), for each of the first two "
    "variables, or try another --tracker, or --start s1s2, which chooses its own."
)
_SIZE_ADVICE = "Use a larger --size, or parameters that make the medium more excitable and so the core smaller."

_THIN_WAVES = 18.0
"""A tracker hardly blurs if it assumes this wavelength, in cells."""

_NEAR_EDGE = 0.2
"""An end is near the edge within this share of the medium's radius."""

_TURNS_TO_JUDGE = 2

_MOST = 0.8
"""Ends come and go in pairs along a line of block, so a count holds if it does in this share of the observations."""


@dataclass(frozen=True)
class Diagnosis:
    """A diagnosis has a `message` for the user, and the number of `steps` of the raw run that show the failure."""

    message: str
    steps: int


@dataclass(frozen=True)
class _Observation:
    time: float

    ranges: Array
    """These are the lowest and highest value of each of the first two variables."""

    ends: int
    """This many free ends lie away from the edge."""

    from_edge: float
    """The innermost end is this share of the medium's radius from the edge. The value is NaN if there is no end."""

    tracked: bool
    """This is true if the tip levels give a tip beside the innermost end, and none elsewhere."""

    @property
    def has_an_end(self) -> bool:
        return not math.isnan(self.from_edge)


def diagnose(run: RawRun, tracker: type[Tracker], failed_at: int) -> Diagnosis:
    """Find out what becomes of a start that gave no settled spiral within `failed_at` steps."""
    system = run.system
    dt = system.grid.dt
    observations: list[_Observation] = []
    for sample in run.samples(failed_at):
        if sample.state == State.DIVERGED:
            fault = run.divergence(round(observations[-1].time / dt) if observations else 0, sample.steps)
            return Diagnosis(f"the equations diverge with no noise: {fault.event}. {fault.remedy(dt)}", sample.steps)
        observations.append(_observe(system, tracker, sample.steps * dt, sample.fields, sample.earlier))
    cause, shown = _cause(observations, sample.state, sample.period)
    # The ranges count from the middle of the time shown, when the start has been forgotten.
    observations = [seen for seen in observations if seen.time <= shown]
    since = observations[-1].time / 2
    ranges = ranges_and_levels(system, np.hstack([seen.ranges for seen in observations if seen.time >= since]))
    return Diagnosis(f"{cause} After t = {since:.4g}, {ranges}.", min(sample.steps, round(shown / dt)))


def _observe(system: System, tracker: type[Tracker], time: float, fields: Array, earlier: Array) -> _Observation:
    grid = system.grid
    values = fields[:2, grid.inside]
    ranges = np.array([values.min(axis=1), values.max(axis=1)]).T
    target = target_of(system, fields)
    middle = float(ranges[0].mean())
    delayed = Frame(np.array([fields[0], earlier]), grid.inside)
    for_ends = replace(target, levels=(middle, middle), spans=(target.spans[0], target.spans[0]))
    ends = tracker(for_ends).tips(delayed)
    if not ends:  # the tracker's blur, which follows the wavelength, can wipe out a thin wave
        ends = tracker(replace(for_ends, wavelength=_THIN_WAVES)).tips(delayed)
        ends = sorted(ends, key=lambda end: math.dist((end.x, end.y), grid.centres))[:1]

    def from_edge(tip: Tip) -> float:
        return float(distance_to_edge(grid)[round(tip.y), round(tip.x)]) / (min(grid.extents) / 2)

    if not ends:
        return _Observation(time, ranges, 0, math.nan, tracked=False)
    end = max(ends, key=from_edge)
    tips = [tip for tip in tracker(target).tips(Frame(fields, grid.inside)) if from_edge(tip) > _NEAR_EDGE]
    tracked = len(tips) == 1 and math.hypot(tips[0].x - end.x, tips[0].y - end.y) < target.wavelength / 3
    return _Observation(time, ranges, sum(from_edge(each) > _NEAR_EDGE for each in ends), from_edge(end), tracked)


def _cause(observations: list[_Observation], state: State, period: float) -> tuple[str, float]:
    """Return the cause of the failure in words, and the time up to which the run shows the cause."""
    end = observations[-1].time
    if (broke := _time_of_break_up(observations, period)) is not None:
        sequel = f", and dies out by t = {end:.4g}" if state == State.DEAD else ""
        advice = "Choose parameters with one stable spiral. If these should have one, try a finer --dx."
        return f"the spiral breaks up near t = {broke:.4g}{sequel}. {advice}", broke + 4 * period
    if state == State.STILL:
        return "there is no spiral: the wave stands still. Use a finer --dx, or other parameters.", end
    late = [seen for seen in observations if 2 * seen.time > end]
    if state == State.ALIVE and not math.isnan(period) and np.mean([seen.has_an_end for seen in late]) > _MOST:
        if not all(seen.ends for seen in late if seen.has_an_end):
            return f"the spiral's core is too wide for this medium, so its tip meets the edge. {_SIZE_ADVICE}", end
        if np.mean([seen.tracked for seen in late]) > _MOST:
            return f"the spiral turns, but its core is too wide to settle in this medium. {_SIZE_ADVICE}", end
        return f"the waves repeat, but their tip cannot be followed. {TIP_ADVICE}", end

    last_inside = max((index for index, seen in enumerate(observations) if seen.ends), default=None)
    if last_inside is not None and any(seen.from_edge <= _NEAR_EDGE for seen in observations[last_inside + 1 :][:3]):
        met = observations[last_inside].time
        sequel = f"the wave dies out by t = {end:.4g}" if state == State.DEAD else "does not come back"
        cause = f"there is no spiral: the wave's free end meets the edge at t = {met:.4g}, and {sequel}."
        return f"{cause} {_SIZE_ADVICE}", end if state == State.DEAD else 3 * met
    outcome = f"dies out by t = {end:.4g}" if state == State.DEAD else "has no free end that curls up"
    return (
        f"there is no spiral: the wave {outcome}. Choose parameters that are more excitable, or a larger --size. In a "
        "model of your own, check that `excited` holds the values on a wave and just behind it, and that dx resolves "
        "the front."
    ), end


def _time_of_break_up(observations: list[_Observation], period: float) -> float | None:
    """Return the first time from which there are several ends for two turns, or None."""
    times = np.array([seen.time for seen in observations])
    several = np.array([seen.ends > 1 for seen in observations])
    for start in times[several & (times + _TURNS_TO_JUDGE * period <= times[-1])]:
        if several[(times >= start) & (times <= start + _TURNS_TO_JUDGE * period)].mean() > _MOST:
            return float(start)
    return None


def ranges_and_levels(system: System, values: Array) -> str:
    """Describe the range of the first two variables' `values` [variable, sample], and their tip levels."""
    clauses = []
    for symbol, variable, each in zip(system.state[:2], system.variables[:2], values, strict=True):
        low, high = (significant(value, abs(variable.span)) for value in (each.min(), each.max()))
        clauses.append(f"{symbol.name} ranged from {low} to {high} with its tip level at {variable.level:.4g}")
    return ", and ".join(clauses)
