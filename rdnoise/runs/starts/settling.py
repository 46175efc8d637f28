"""This module grows a spiral from a model's start, keeps the spiral in the middle, and waits until it has settled."""

import math
from dataclasses import replace

import numpy as np

from ...analysis.motion import classify_motion
from ...equations.following import shifted
from ...equations.grid import Grid, distance_to_edge
from ...equations.system import System
from ...interfaces.backend import Backend, Draw
from ...interfaces.spiral import Spiral, wave_spacing
from ...interfaces.tracker import Frame, Target, Tip, Tracker
from ...runtime.arrays import Array
from ..frames import Batch
from ..watchers.fixed_points import FixedPoints
from ..watchers.judge import tips_inside
from .raw import MAX_STEPS_TO_CURL_UP, STILL

_TURNS_PER_ROUND = 8
_MAX_ROUNDS = 6
_LAST_TURNS = 3
_SEARCHES_PER_TURN = 16
_SAMPLES_PER_SEARCH = 8


class NotSettledError(Exception):
    """No spiral had settled after some `steps`. The medium may have followed a false tip, so the cause is unknown."""

    def __init__(self, steps: int) -> None:
        super().__init__(steps)
        self.steps = steps


def settle(system: System, start: Array, backend: Backend, tracker: type[Tracker]) -> Spiral:
    """Return the spiral that grows from `start` in a noise-free system, or raise `NotSettledError`.

    The spiral is watched in rounds, and centred after each round, until its period and its path stop changing.
    """
    run = _CentredRun(system, start, backend, tracker)
    return _settled(run, _first_turns(run), _MAX_ROUNDS)


def settle_again(system: System, spiral: Spiral, coarse: Grid, backend: Backend, tracker: type[Tracker]) -> Spiral:
    """Move a spiral that has settled on a `coarse` grid to the system's grid, where it adjusts in one round."""
    from scipy.ndimage import map_coordinates

    grid = system.grid
    places = np.array(grid.coordinates[::-1]) / coarse.dx + coarse.centre
    filled = coarse.filled(spiral.fields)
    start = np.array([map_coordinates(field, places, order=1, mode="nearest") for field in filled])
    run = _CentredRun(system, start, backend, tracker)
    _watch(run, spiral.period, _LAST_TURNS)
    return _settled(run, spiral.period, rounds=1)


def _settled(run: "_CentredRun", period: float, rounds: int) -> Spiral:
    system = run.system
    paths: list[Array] = []
    for _ in range(rounds):
        before = period
        points, path = _watch(run, period, _TURNS_PER_ROUND)
        period = points.period()
        paths.append(path)
        run.centre_on(_middle(np.concatenate(paths[-3:])[:, 1:], reach=min(system.grid.extents) / 6))
        widths = [np.ptp(path[:, 1:], axis=0).max() for path in paths[-2:]]
        if len(paths) > 1 and abs(period / before - 1) < 5e-4 and abs(widths[0] - widths[1]) < 0.1:
            break
    _watch(run, period, _LAST_TURNS)  # the waves carry what the last shift filled in out of the medium
    tip = run.find_tip()
    if tip is None or abs(points.phase_turned()) < math.pi * _TURNS_PER_ROUND:
        raise NotSettledError(run.steps)
    # The phase at a point goes as chirality × (θ − Ωt).
    direction = -tip.chirality if points.phase_turned() > 0 else tip.chirality
    target = replace(target_of(system, run.fields), chirality=tip.chirality, direction=direction)
    time, x, y = np.concatenate(paths[len(paths) // 2 :]).T
    motion = classify_motion(time, x, y, direction * 2 * math.pi / period, resolution=0.1)
    if motion.name.startswith("meander"):  # meander makes the period at a fixed point wobble
        period = 2 * math.pi / abs(motion.frequency)
    x, y = (motion.centre - run.origin + system.grid.centres).tolist()
    spacing = float(np.mean(run.spacings[-_TURNS_PER_ROUND * _SEARCHES_PER_TURN :]))
    return Spiral(np.array(run.fields), (tip.x, tip.y), (x, y), motion.name, period, target, wave_spacing=spacing)


def count_tips(spiral: Spiral, grid: Grid, tracker: type[Tracker]) -> int:
    """Count the tips in a spiral's fields that lie away from the edge."""
    tips = tracker(spiral.target).tips(Frame(spiral.marking(spiral.fields), grid.inside))
    return len(tips_inside(tips, distance_to_edge(grid), spiral.target))


def has_broken_up(system: System, spiral: Spiral, backend: Backend, tracker: type[Tracker]) -> bool:
    """Return whether there are several tips now and for some turns. Settling itself watches only the nearest tip."""
    run = _CentredRun(system, spiral.fields, backend, tracker)
    for _ in range(2 * _LAST_TURNS):
        if count_tips(replace(spiral, fields=run.fields), system.grid, tracker) < 2:
            return False
        run.watch([math.ceil(spiral.period / system.grid.dt / 2 / _SAMPLES_PER_SEARCH)] * _SAMPLES_PER_SEARCH)
    return True


class _CentredRun(Batch):
    """This noise-free run is shifted back whenever its tip leaves the middle."""

    def __init__(self, system: System, start: Array, backend: Backend, tracker: type[Tracker]) -> None:
        super().__init__(system, backend.stepper(system, [Draw(0.0)], "float64"), [Draw(0.0)], start)
        self.grid = system.grid
        self.origin = np.zeros(2)
        self.travelled = 0.0  # the length of all its shifts, in cells
        self.spacings: list[float] = []  # the distance between waves at each search for the tip
        self._tracker = tracker

    def find_tip(self) -> Tip | None:
        """Return the tip nearest the centre. Raise `NotSettledError` if no spiral can come of these fields."""
        fields = self.fields
        grid = self.grid
        above = fields[0] > self.system.variables[0].level
        if not np.isfinite(fields).all() or above[grid.inside].all() or not above[grid.inside].any():
            raise NotSettledError(self.steps)
        self.spacings.append(wave_spacing(above, grid))
        tips = self._tracker(target_of(self.system, fields)).tips(Frame(fields, grid.inside))
        return min(tips, key=lambda tip: math.dist((tip.x, tip.y), grid.centres), default=None)

    def keep_tip_near(self) -> Array | None:
        """Shift the medium if the tip has left its middle, and return the tip's place before all shifts, or None."""
        tip = self.find_tip()
        if tip is None:
            return None
        place: Array = np.array([tip.x, tip.y]) - self.grid.centres + self.origin
        if math.dist(place, self.origin) > min(self.grid.extents) / 4:
            self.centre_on(place)
        return place

    def centre_on(self, place: Array) -> None:
        """Shift the fields by whole cells so that `place` is in the middle, and fill in from the edge."""
        x, y = np.rint(place - self.origin).astype(int)
        self.stepper.write(0, shifted(self.fields, self.grid, x, y))
        self.origin = self.origin + np.array([x, y])
        self.travelled += math.hypot(x, y)


def _first_turns(run: _CentredRun) -> float:
    """Return a first estimate of the period, with nothing known of the model's scale of time."""
    points = FixedPoints(run.system)
    while run.steps < MAX_STEPS_TO_CURL_UP and run.travelled < 4 * run.grid.size:
        before = np.array(run.fields[0])
        run.watch([2 + run.steps // 800] * _SAMPLES_PER_SEARCH, points)
        run.keep_tip_near()
        if not math.isnan(period := points.rough_period()):
            return period
        if np.abs(run.fields[0] - before).max() < STILL * abs(run.system.variables[0].span):
            break
    raise NotSettledError(run.steps)


def _watch(run: _CentredRun, period: float, turns: int) -> tuple[FixedPoints, Array]:
    """Return the samples at fixed points and the tip's path [search, (time, x, y)] over some turns."""
    points = FixedPoints(run.system)
    path = []
    searches = 0
    stride = max(1, round(period / run.grid.dt / _SEARCHES_PER_TURN / _SAMPLES_PER_SEARCH))
    stop = run.steps + turns * period / run.grid.dt
    while run.steps < stop:
        run.watch([stride] * _SAMPLES_PER_SEARCH, points)
        searches += 1
        if (place := run.keep_tip_near()) is not None:
            path.append((run.time, *place))
    if 2 * len(path) < searches or (turns == _TURNS_PER_ROUND and math.isnan(points.period())):
        raise NotSettledError(run.steps)
    return points, np.array(path)


def _middle(path: Array, reach: float) -> Array:
    """Return the centre of a tip's path, or the path's end if the end is further than `reach` from the centre."""
    centre: Array = (path.min(axis=0) + path.max(axis=0)) / 2
    return centre if math.dist(centre, path[-1]) <= reach else path[-1]


def target_of(system: System, fields: Array) -> Target:
    """Describe these fields for a tracker. The tracker's widths follow the wavelength, and must fit in the medium."""
    u, v = system.variables[:2]
    wavelength = min(wave_spacing(fields[0] > u.level, system.grid), min(system.grid.extents) / 2)
    return Target(levels=(u.level, v.level), spans=(u.span, v.span), wavelength=wavelength)
