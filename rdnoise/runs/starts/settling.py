"""Grows a spiral from a model's start, keeps it in the middle, and waits until it has settled."""

import math
from dataclasses import replace

import numpy as np

from ...analysis.motion import classify
from ...equations.grid import Grid, distance_to_edge
from ...equations.system import System
from ...interfaces.backend import Backend, Draw
from ...interfaces.following import shifted
from ...interfaces.spiral import Spiral, wave_spacing
from ...interfaces.tracker import Frame, Target, Tip, Tracker
from ...runtime.arrays import Array
from ..slices import slices
from ..watchers.fixed_points import FixedPoints
from ..watchers.judge import tips_inside
from .raw import MAX_STEPS_TO_CURL_UP, STILL

_TURNS_PER_ROUND = 8
_MAX_ROUNDS = 6
_LAST_TURNS = 3
_LOOKS_PER_TURN = 16
_SAMPLES_PER_LOOK = 8


class NotSettledError(Exception):
    """No spiral had settled after so many `steps`. A medium that is steered by a false tip cannot tell why."""

    def __init__(self, steps: int) -> None:
        super().__init__(steps)
        self.steps = steps


def settle(system: System, start: Array, backend: Backend, tracker: type[Tracker]) -> Spiral:
    """The spiral that grows from `start` in a noise-free system. Raises `NotSettledError` if there is none.

    It is watched in rounds, and centred after each, until its period and its path stop changing.
    """
    medium = _CentredRun(system, start, backend, tracker)
    return _settled(medium, _first_turns(medium), _MAX_ROUNDS)


def settle_again(system: System, spiral: Spiral, coarse: Grid, backend: Backend, tracker: type[Tracker]) -> Spiral:
    """A spiral that has settled on `coarse` cells, on the system's. It has only to adjust, which takes one round."""
    from scipy.ndimage import map_coordinates

    grid = system.grid
    places = np.array(np.meshgrid(grid.axis, grid.axis, indexing="ij")) / coarse.dx + coarse.centre
    filled = shifted(spiral.fields, coarse, 0, 0)
    start = np.array([map_coordinates(field, places, order=1, mode="nearest") for field in filled])
    medium = _CentredRun(system, start, backend, tracker)
    _watch(medium, spiral.period, _LAST_TURNS)
    return _settled(medium, spiral.period, rounds=1)


def _settled(medium: "_CentredRun", period: float, rounds: int) -> Spiral:
    system = medium.system
    paths: list[Array] = []
    for _ in range(rounds):
        before = period
        probes, path = _watch(medium, period, _TURNS_PER_ROUND)
        period = probes.period()
        paths.append(path)
        medium.centre_on(_middle(np.concatenate(paths[-3:])[:, 1:], reach=system.grid.size / 6))
        widths = [np.ptp(path[:, 1:], axis=0).max() for path in paths[-2:]]
        if len(paths) > 1 and abs(period / before - 1) < 5e-4 and abs(widths[0] - widths[1]) < 0.1:
            break
    _watch(medium, period, _LAST_TURNS)  # the waves carry what the last shift filled in out of the medium
    tip = medium.look()
    if tip is None or abs(probes.phase_turned()) < math.pi * _TURNS_PER_ROUND:
        raise NotSettledError(medium.steps)
    # The phase at a point goes as chirality × (θ − Ωt).
    direction = -tip.chirality if probes.phase_turned() > 0 else tip.chirality
    target = replace(target_of(system, medium.fields), chirality=tip.chirality, direction=direction)
    time, x, y = np.concatenate(paths[len(paths) // 2 :]).T
    motion = classify(time, x, y, direction * 2 * math.pi / period, resolution=0.1)
    if motion.name.startswith("meander"):  # it makes the rhythm at a fixed point wobble
        period = 2 * math.pi / abs(motion.frequency)
    x, y = (motion.centre - medium.origin + system.grid.centre).tolist()
    spacing = float(np.mean(medium.spacings[-_TURNS_PER_ROUND * _LOOKS_PER_TURN :]))
    return Spiral(np.array(medium.fields), (tip.x, tip.y), (x, y), motion.name, period, target, wave_spacing=spacing)


def has_broken_up(system: System, spiral: Spiral, backend: Backend, tracker: type[Tracker]) -> bool:
    """Whether there are several tips now and for some turns. Settling itself watches only the nearest."""
    medium = _CentredRun(system, spiral.fields, backend, tracker)
    grid = system.grid
    for _ in range(2 * _LAST_TURNS):
        tips = tracker(spiral.target).tips(Frame(medium.fields, grid.inside))
        if len(tips_inside(tips, distance_to_edge(grid), spiral.target)) < 2:
            return False
        medium.sample(FixedPoints(system), math.ceil(spiral.period / grid.dt / 2 / _SAMPLES_PER_LOOK))
    return True


class _CentredRun:
    """A noise-free run that is shifted back whenever its tip strays."""

    def __init__(self, system: System, start: Array, backend: Backend, tracker: type[Tracker]) -> None:
        self.system = system
        self.grid = system.grid
        self.steps = 0
        self.origin = np.zeros(2)
        self.travelled = 0.0  # the length of all its shifts, in cells
        self.spacings: list[float] = []  # the distance between waves at each look
        self._tracker = tracker
        self._stepper = backend.stepper(system, [Draw(0.0)], "float64")
        self._stepper.write(0, start)

    @property
    def fields(self) -> Array:
        return self._stepper.read(0)

    def sample(self, probes: FixedPoints, stride: int) -> None:
        """Advance by a few strides, and record the end of each."""
        for _ in range(_SAMPLES_PER_LOOK):
            for steps in slices(stride, self.grid):
                self._stepper.advance(steps)
            self.steps += stride
            probes.record(self.steps * self.grid.dt, self.fields)

    def look(self) -> Tip | None:
        """The tip nearest the centre. Raises `NotSettledError` if no spiral can come of these fields."""
        fields = self.fields
        grid = self.grid
        above = fields[0][grid.inside] > self.system.variables[0].level
        if not np.isfinite(fields).all() or above.all() or not above.any():
            raise NotSettledError(self.steps)
        self.spacings.append(wave_spacing(fields[0] > self.system.variables[0].level, grid))
        tips = self._tracker(target_of(self.system, fields)).tips(Frame(fields, grid.inside))
        return min(tips, key=lambda tip: math.hypot(tip.x - grid.centre, tip.y - grid.centre), default=None)

    def keep_tip_near(self) -> Array | None:
        """Shift the medium if the tip has left its middle, and return the tip's place before all shifts, or None."""
        tip = self.look()
        if tip is None:
            return None
        place: Array = np.array([tip.x, tip.y]) - self.grid.centre + self.origin
        if math.dist(place, self.origin) > self.grid.size / 4:
            self.centre_on(place)
        return place

    def centre_on(self, place: Array) -> None:
        """Shift the fields by whole cells so that `place` is in the middle, and fill in from the edge."""
        x, y = np.rint(place - self.origin).astype(int)
        self._stepper.write(0, shifted(self.fields, self.grid, x, y))
        self.origin = self.origin + np.array([x, y])
        self.travelled += math.hypot(x, y)


def _first_turns(medium: _CentredRun) -> float:
    """A first measure of the period, with nothing known of the model's scale of time."""
    probes = FixedPoints(medium.system)
    while medium.steps < MAX_STEPS_TO_CURL_UP and medium.travelled < 4 * medium.grid.size:
        before = np.array(medium.fields[0])
        medium.sample(probes, stride=2 + medium.steps // 800)
        medium.keep_tip_near()
        if not math.isnan(period := probes.rough_period()):
            return period
        if np.abs(medium.fields[0] - before).max() < STILL * abs(medium.system.variables[0].span):
            break
    raise NotSettledError(medium.steps)


def _watch(medium: _CentredRun, period: float, turns: int) -> tuple[FixedPoints, Array]:
    """The rhythm and the tip's path [look, (time, x, y)] over some turns."""
    probes = FixedPoints(medium.system)
    path = []
    looks = 0
    stride = max(1, round(period / medium.grid.dt / _LOOKS_PER_TURN / _SAMPLES_PER_LOOK))
    stop = medium.steps + turns * period / medium.grid.dt
    while medium.steps < stop:
        medium.sample(probes, stride)
        looks += 1
        if (place := medium.keep_tip_near()) is not None:
            path.append((medium.steps * medium.grid.dt, *place))
    if 2 * len(path) < looks or (turns == _TURNS_PER_ROUND and math.isnan(probes.period())):
        raise NotSettledError(medium.steps)
    return probes, np.array(path)


def _middle(path: Array, reach: float) -> Array:
    """The centre of a tip's path, or its end if it has drifted further than `reach` from that."""
    centre: Array = (path.min(axis=0) + path.max(axis=0)) / 2
    return centre if math.dist(centre, path[-1]) <= reach else path[-1]


def target_of(system: System, fields: Array) -> Target:
    """What a tracker needs to know of these fields. Its widths follow the wavelength, and must fit in the medium."""
    u, v = system.variables[:2]
    wavelength = min(wave_spacing(fields[0] > u.level, system.grid), system.grid.size / 2)
    return Target(levels=(u.level, v.level), spans=(u.span, v.span), wavelength=wavelength)
