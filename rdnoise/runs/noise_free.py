"""The run with no noise gives ω0, and shows whether the tracker can be trusted."""

import math
from dataclasses import dataclass, replace
from typing import Self

from ..analysis.caveats import MUCH_DOUBT
from ..analysis.fits import steady_speed
from ..equations.grid import distance_to_edge
from ..interfaces.backend import Draw
from ..interfaces.fate import Fate
from ..interfaces.model import Model
from ..runtime.errors import NoSpiralError
from ..runtime.progress import Progress
from .protocol import Protocol
from .replayable import replayable
from .run import Run
from .starts.diagnosis import TIP_ADVICE, ranges_and_levels
from .timing import MIN_TURNS
from .watchers.fixed_points import FixedPoints

_TURNS = 24

_TOLERANCE = 0.02
"""The tracked speed may differ by this share from the speed of the waves at fixed points."""

_AFTER_BREAK_UP = "Choose parameters with one stable spiral, or add --keep-going to study what follows."


def noise_free_run(model: Model, protocol: Protocol, progress: Progress, *, must_last: bool) -> tuple[Protocol, Run]:
    """Return the protocol that runs must use, and its run with no noise, which is long enough to give ω0.

    The tracked speed is checked against fixed points. With `must_last`, a run that is lost early is refused. A
    protocol that keeps going allows any loss but divergence.
    """
    progress("Following the spiral with no noise" if protocol.spiral.count else "Running with no noise", 0, 0)
    if not protocol.is_steady:
        return protocol, _in_tissue(model, protocol, must_last)
    trial = _Trial.of(protocol)
    if trial.run["unclear"] > MUCH_DOUBT or not trial.agrees:
        deforming = replace(protocol.spiral, target=replace(protocol.spiral.target, deforms=True))
        second = _Trial.of(replace(protocol, spiral=deforming))
        if second.agrees and (not trial.agrees or second.run["unclear"] < trial.run["unclear"]):
            trial = second
    frames = len(trial.run.tracks.while_tracked().time)
    may_be_lost = protocol.keep_going and frames < protocol.frames and trial.run.fate != Fate.DIVERGED
    if not may_be_lost and (not trial.agrees or (must_last and frames < protocol.frames)):
        fate = None if trial.run.fate == Fate.KEPT else trial.run.fate.words
        raise NoSpiralError(trial.failure(), replayable(model, trial.protocol, trial.run.draw), fate)
    spiral, run = trial.protocol.spiral, trial.run
    if abs(run["slipped"]) > 0:  # the tracker has just been checked, so the count of the waves is at fault
        spiral, run = replace(spiral, countable=False), replace(run, recorded={**run.recorded, "slipped": math.nan})
    return replace(protocol, spiral=spiral), run


def _in_tissue(model: Model, protocol: Protocol, must_last: bool) -> Run:
    """Make the run with no noise and no fibrosis. Its angle already comes from fixed points, and may never settle."""
    system = protocol.system
    quiet = replace(protocol.unobserved(), system=replace(system, sources=(), medium=system.medium.without_fibrosis()))
    (run,) = quiet.run([Draw(0.0)])
    may_be_lost = (
        not must_last
        or protocol.follows_all_spirals
        or system.medium.fibrosis
        or (protocol.keep_going and run.fate != Fate.DIVERGED)
    )
    if run.fate == Fate.KEPT or may_be_lost:
        return run
    remedy = "Use a larger --width or a shorter --duration, or move the start with --tip-at."
    if run.fate == Fate.BROKE_UP:
        remedy = _AFTER_BREAK_UP
    if run.fate == Fate.DIVERGED and (fault := quiet.divergence(run.draw)):
        remedy = f"{fault.event}. {fault.remedy(system.grid.dt)}"
    raise NoSpiralError(f"{_loss_in_words(run)} {remedy}", replayable(model, quiet, run.draw), run.fate.words)


def _loss_in_words(run: Run) -> str:
    return f"with no noise at all, the spiral {run.fate.words} at t = {run['ended']:g}."


@dataclass(frozen=True)
class _Trial:
    protocol: Protocol
    run: Run

    tracked: float
    """This is the speed by the tracker, or NaN if the spiral was lost too soon."""

    at_fixed_points: float
    agrees: bool

    @classmethod
    def of(cls, protocol: Protocol) -> Self:
        spiral = protocol.spiral
        system = replace(protocol.system, sources=(), grid=protocol.sheet)  # with no noise, all layers stay alike
        points = FixedPoints(system)
        frames = max(protocol.frames, 1 + round(_TURNS * spiral.period / protocol.interval))
        quiet = replace(protocol.unobserved(), system=system, frames=frames)
        (run,) = quiet.run([Draw(0.0)], on_frame=lambda snapshot: points.sample(snapshot.time, snapshot.fields))
        if run["ended"] < MIN_TURNS * spiral.period:
            return cls(quiet, run, math.nan, math.nan, agrees=False)

        tracks = run.tracks.while_tracked()
        tracked = steady_speed(tracks.time, tracks.angle[0]).value
        at_fixed_points = 2 * math.pi / points.period(followed=protocol.follow)
        # A tip that travels changes the rhythm at a fixed point, by up to a turn for each wavelength.
        x, y = tracks.tip_x[0], tracks.tip_y[0]
        wavelengths = math.hypot(x[-1] - x[0], y[-1] - y[0]) / (spiral.target.wavelength * protocol.system.grid.dx)
        doppler_shift = wavelengths * spiral.period / tracks.time[-1]
        agrees = abs(tracked / at_fixed_points - 1) <= _TOLERANCE + doppler_shift
        return cls(quiet, run, tracked, at_fixed_points, agrees)

    def failure(self) -> str:
        """Explain why no run can be measured, and what to do."""
        run = self.run
        system = self.protocol.system
        if run.fate == Fate.DIVERGED and (fault := self.protocol.divergence(run.draw)):
            remedy = f"{fault.remedy(system.grid.dt)} --dtype float64 may help too."
            return f"with no noise at all, the run diverged: {fault.event}. {remedy}"
        ranges = f"At the start, {ranges_and_levels(system, self.protocol.spiral.fields[:2, system.grid.inside])}."
        advice = f"{TIP_ADVICE} {ranges}"
        if run.fate == Fate.KEPT:
            return (
                f"the tip cannot be followed: the {self.protocol.tracker.name} tracker gives ω = {self.tracked:.4g}, "
                f"but the waves pass fixed points at ω = {self.at_fixed_points:.4g}. {advice}"
            )
        if run.fate == Fate.VANISHED and _still_has_waves(self.protocol, run):
            return f"the waves go on, but their tip cannot be followed after t = {run['ended']:g}. {advice}"
        if run.fate == Fate.MET_THE_EDGE:
            room = "a larger --width and --height" if self.protocol.sheet.is_rectangle else "--follow, a larger --size"
            return f"{_loss_in_words(run)} Use {room} or a shorter --duration. {ranges}"
        return f"{_loss_in_words(run)} {_AFTER_BREAK_UP} {ranges}"


def _still_has_waves(protocol: Protocol, run: Run) -> bool:
    """Return whether the last frame has a wave in its middle. The waves of a dead spiral leave the middle first."""
    grid = protocol.system.grid
    middle = distance_to_edge(grid) > min(grid.extents) / 2 - protocol.spiral.target.wavelength / 2
    above = run["last_frame"][0, middle] > protocol.spiral.target.levels[0]
    return bool(above.any() and not above.all())
