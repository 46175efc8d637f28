"""Grows a spiral from a model's start, keeps it in the middle, and waits until it has settled."""

import math
from dataclasses import replace

import numpy as np

from ..analysis.motion import classify
from ..equations.grid import Grid
from ..equations.system import System
from ..interfaces.backend import Backend, Draw
from ..interfaces.following import shifted
from ..interfaces.spiral import Spiral
from ..interfaces.tracker import Frame, Target, Tip, Tracker
from ..runtime.arrays import Array
from ..runtime.errors import NoSpiralError
from .probes import Probes
from .slices import slices

_MAX_STEPS_TO_CURL_UP = 2_000_000
_TURNS_PER_ROUND = 8
_MAX_ROUNDS = 6
_LAST_TURNS = 3
_LOOKS_PER_TURN = 16
_SAMPLES_PER_LOOK = 8

_SPIRAL_ADVICE = (
    "Choose parameters that are more excitable, or a larger medium with --size. In a model of your own, check "
    "that `excited` holds the values on a wave and just behind it, that a `tip` level is not close to `rest`, and "
    "that dx resolves the front."
)
TIP_ADVICE = (
    "Set a level that the wave crosses near its core, as in rd.Variable(tip=…), for each of the first two "
    "variables, or try another --tracker."
)
_CANNOT_FOLLOW = f"the waves repeat, but their tip cannot be followed. {TIP_ADVICE}"


def settle(system: System, start: Array, backend: Backend, tracker: type[Tracker]) -> Spiral:
    """The spiral that grows from `start` in a noise-free system. Raises `NoSpiralError` if there is none."""
    medium = _Medium(system, start, backend, tracker)
    try:
        return _settled(medium)
    except NoSpiralError:
        # A false tip leads the medium astray. If the waves last as long when it stays put, that is what happened.
        if medium.travelled:
            unmoved = _Medium(medium.system, start, backend, tracker)
            period = _first_turns(unmoved, steer=False)
            while unmoved.steps < medium.steps:
                unmoved.sample(Probes(system), stride=math.ceil(period / system.grid.dt / _SAMPLES_PER_LOOK))
                unmoved.look()
            raise NoSpiralError(_CANNOT_FOLLOW) from None
        raise


def _settled(medium: "_Medium") -> Spiral:
    """Watch the spiral in rounds, and centre it after each, until its period and its path stop changing."""
    system = medium.system
    period = _first_turns(medium, steer=True)
    paths: list[Array] = []
    for _ in range(_MAX_ROUNDS):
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
        raise NoSpiralError(_CANNOT_FOLLOW)
    # The phase at a point goes as chirality × (θ − Ωt).
    direction = -tip.chirality if probes.phase_turned() > 0 else tip.chirality
    target = replace(medium.target(), chirality=tip.chirality, direction=direction)
    time, x, y = np.concatenate(paths[len(paths) // 2 :]).T
    motion = classify(time, x, y, direction * 2 * math.pi / period, resolution=0.1)
    if motion.name.startswith("meander"):  # it makes the rhythm at a fixed point wobble
        period = 2 * math.pi / abs(motion.frequency)
    x, y = (motion.centre - medium.origin + system.grid.centre).tolist()
    return Spiral(np.array(medium.fields), (tip.x, tip.y), (x, y), motion.name, period, target)


class _Medium:
    """A noise-free run that is shifted back whenever its tip strays."""

    def __init__(self, system: System, start: Array, backend: Backend, tracker: type[Tracker]) -> None:
        self.system = system
        self.grid = system.grid
        self.steps = 0
        self.origin = np.zeros(2)
        self.travelled = 0.0  # the length of all its shifts, in cells
        self._tracker = tracker
        self._stepper = backend.stepper(system, [Draw(0.0)], "float64")
        self._stepper.write(0, start)

    @property
    def fields(self) -> Array:
        return self._stepper.read(0)

    def sample(self, probes: Probes, stride: int) -> None:
        """Advance by a few strides, and record the end of each."""
        for _ in range(_SAMPLES_PER_LOOK):
            for steps in slices(stride, self.grid):
                self._stepper.advance(steps)
            self.steps += stride
            probes.record(self.steps * self.grid.dt, self.fields)

    def target(self) -> Target:
        """What a tracker needs to know of the present fields."""
        u, v = self.system.variables[:2]
        wavelength = _wavelength(self.fields[0] > u.level, self.grid)
        return Target(levels=(u.level, v.level), spans=(u.span, v.span), wavelength=wavelength)

    def look(self) -> Tip | None:
        """The tip nearest the centre. Raises `NoSpiralError` if no spiral can come of these fields."""
        fields = self.fields
        grid = self.grid
        if not np.isfinite(fields).all():
            raise NoSpiralError(
                f"the equations diverge with no noise, by t = {self.steps * grid.dt:g}. The kinetics may need a "
                f"shorter step, such as --dt {grid.dt / 4:g}, or the parameters may be wrong."
            )
        above = fields[0][grid.inside] > self.system.variables[0].level
        if above.all() or not above.any():
            raise NoSpiralError(
                f"there is no spiral: the wave dies out by t = {self.steps * grid.dt:g}. {_SPIRAL_ADVICE}"
            )
        tips = self._tracker(self.target()).tips(Frame(fields, grid.inside))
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


def _first_turns(medium: _Medium, steer: bool) -> float:
    """A first measure of the period, with nothing known of the model's scale of time."""
    probes = Probes(medium.system)
    while medium.steps < _MAX_STEPS_TO_CURL_UP and medium.travelled < 4 * medium.grid.size:
        before = np.array(medium.fields[0])
        medium.sample(probes, stride=2 + medium.steps // 800)
        if steer:
            medium.keep_tip_near()
        else:
            medium.look()
        intervals = probes.intervals()
        if np.median([len(point) for point in intervals]) >= 3:
            return float(np.median(np.concatenate(intervals)))
        if np.abs(medium.fields[0] - before).max() < 1e-9 * abs(medium.system.variables[0].span):
            raise NoSpiralError("there is no spiral: the wave stands still. Use a finer --dx, or other parameters.")
    raise NoSpiralError(f"there is no spiral: the wave's free end does not curl up. {_SPIRAL_ADVICE}")


def _watch(medium: _Medium, period: float, turns: int) -> tuple[Probes, Array]:
    """The rhythm and the tip's path [look, (time, x, y)] over some turns."""
    probes = Probes(medium.system)
    path = []
    looks = 0
    stride = max(1, round(period / medium.grid.dt / _LOOKS_PER_TURN / _SAMPLES_PER_LOOK))
    stop = medium.steps + turns * period / medium.grid.dt
    while medium.steps < stop:
        medium.sample(probes, stride)
        looks += 1
        if (place := medium.keep_tip_near()) is not None:
            path.append((medium.steps * medium.grid.dt, *place))
    if turns == _TURNS_PER_ROUND and math.isnan(probes.period()):
        raise NoSpiralError(f"there is no spiral: the waves stop repeating. {_SPIRAL_ADVICE}")
    if 2 * len(path) < looks:
        raise NoSpiralError(_CANNOT_FOLLOW)
    return probes, np.array(path)


def _middle(path: Array, reach: float) -> Array:
    """The centre of a tip's path, or its end if it has drifted further than `reach` from that."""
    centre: Array = (path.min(axis=0) + path.max(axis=0)) / 2
    return centre if math.dist(centre, path[-1]) <= reach else path[-1]


def _wavelength(excited: Array, grid: Grid) -> float:
    """The distance between waves in cells, or the medium's radius if that is less.

    Fronts and backs fill an area A with a length 2A/λ, and by Crofton's formula a curve's length is π/4 times
    the number of times that it passes between neighbouring cells.
    """
    inside = grid.inside
    crossings = np.count_nonzero((excited[1:] != excited[:-1]) & inside[1:] & inside[:-1])
    crossings += np.count_nonzero((excited[:, 1:] != excited[:, :-1]) & inside[:, 1:] & inside[:, :-1])
    return min(8 * int(inside.sum()) / (math.pi * (int(crossings) or 1)), grid.size / 2)
