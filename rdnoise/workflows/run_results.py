"""This module turns one finished run into a simulation's result."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.caveats import FEW_TURNS, MUCH_DOUBT, SPARSE, on_the_grid, on_the_width
from ..analysis.fits import late_speed, steady_speed
from ..analysis.levels import without_slips
from ..analysis.motion import Motion, classify_in_tissue, classify_motion, drift_of, has_a_linear_core
from ..analysis.observed import of_a_run, sparse
from ..analysis.probes import Probe
from ..analysis.results.simulation import SimulationResult, SpiralLife
from ..equations.grid import Section
from ..interfaces.estimator import Estimate, Tracks
from ..interfaces.fate import Fate
from ..interfaces.spiral import DIRECTIONS, wavelength_of
from ..problem.problem import Problem
from ..runs.cables.grid_error import speed_error
from ..runs.protocol import Protocol
from ..runs.run import Run
from ..runs.timing import MIN_TURNS
from ..runtime.progress import silent
from ..storage.quantities import FILAMENT_MEASURES, QUANTITIES, series_array
from ..storage.snapshot import FieldInfo

_TIP_RESOLUTION = 0.6
"""A tracked tip's place has this error, in cells."""

_CROSSING_RESOLUTION = 0.2
"""In tissue the error is smaller, since a tip is always found to a fraction of a cell."""


class _Rotor(NamedTuple):
    """This is the spiral whose speed and motion a result states. Its `tracks` show that motion."""

    omega: Estimate = Estimate()
    direction: str | None = None
    motion: Motion | None = None
    tracks: Tracks | None = None
    notes: tuple[str, ...] = ()

    @property
    def drift(self) -> dict[str, float] | None:
        if not (self.motion and self.tracks and self.motion.name == "drift"):
            return None
        late = self.tracks.frames(slice(len(self.tracks.time) // 2, None))
        return drift_of(late.time, np.concatenate([late.tip_x, late.tip_y]), self.motion.frequency)


def result_of(
    problem: Problem, protocol: Protocol, run: Run, reference: Run, info: FieldInfo, notes: tuple[str, ...]
) -> SimulationResult:
    tracks = run.tracks.while_tracked()
    if protocol.follows_all_spirals:
        rotor = _leading_rotor(protocol, run, info)
    else:
        rotor = _only_rotor(problem, protocol, run, reference, info)
    path = run["path"][:, : len(tracks.time)]
    spirals = run.recorded.get("spirals")
    if spirals is None:
        ended = run["ended"] if run.fate == Fate.VANISHED else None
        speed = rotor.omega.value, rotor.omega.stderr
        spirals = (SpiralLife(*speed, protocol.spiral.direction, 0.0, ended, False, run["anchored"], path),)
    ends = [each.ended for each in spirals if each.ended is not None]
    ended = max(ends) if 0 < len(ends) == len(spirals) else None
    if protocol.follows_all_spirals and protocol.spiral.count and run.fate != Fate.DIVERGED:
        ended = None if run.fate == Fate.KEPT else run["lost_at"]  # a filament may lie outside the section
    facts = protocol.observable_facts(problem.model)
    goes_on = protocol.keep_going or protocol.follows_all_spirals
    recorded = protocol.time <= run["stopped" if goes_on else "ended"]
    series = {name: run[series_array(name)][recorded] for name, each in facts.items() if "axes" not in each}
    if few := sparse({name: values[None] for name, values in series.items()}, facts):
        notes = (f"In this run, {' and '.join(few)} {SPARSE}", *notes)
    grid_error = speed_error(problem, silent)
    is_sound = not (run.recorded.get("diverged_later") or run.fate == Fate.DIVERGED)
    target, probe_series = protocol.spiral.target, run.recorded.get("probes", np.empty((0, 0)))
    heights = (probe_series - target.levels[0]) / target.spans[0]
    return SimulationResult(
        model=problem.model_name,
        omega=rotor.omega.value,
        stderr=rotor.omega.stderr,
        direction=rotor.direction,
        motion=rotor.motion.name if rotor.motion else None,
        anchored=run["anchored"],
        circles=(rotor.motion or Motion.unknown()).circles,
        fate=run.fate.words,
        duration=run["stopped" if protocol.follows_all_spirals else "ended"],
        dx=info.grid.dx,
        dt=info.grid.dt,
        grid_error={"speed": grid_error},
        backend=problem.backend.name,
        notes=(*_caveats(protocol, run, grid_error), *rotor.notes, *notes),
        time_unit=info.time_unit,
        observed={name: of_a_run(values, facts[name]) if is_sound else Estimate() for name, values in series.items()},
        sigma=run.draw.sigma,
        series=series,
        observed_arrays={name: run[series_array(name)] for name in facts if name not in series},
        frame_times=protocol.time[recorded],
        observables=facts,
        tracks=tracks,
        fields=run["last_frame"],
        noise_field=info.noise_field(run["shift"]),
        path=path,
        info=info,
        shift=run["shift"],
        stopped=run["stopped"],
        spirals=spirals,
        ended=ended,
        drift=rotor.drift,
        probes=tuple(
            Probe.of(at, protocol.probe_time, each) for at, each in zip(protocol.probes, heights, strict=True)
        ),
        probe_times=protocol.probe_time,
        probe_series=probe_series,
        follows_all_spirals=protocol.follows_all_spirals,
        filament_series={
            name: run[key][recorded] for name in FILAMENT_MEASURES if (key := f"filament_{name}") in run.recorded
        },
        filaments=run.recorded.get("filaments", ()),
    )


def _only_rotor(problem: Problem, protocol: Protocol, run: Run, reference: Run, info: FieldInfo) -> _Rotor:
    """Measure the spiral of a run that ends with that spiral."""
    spiral, tracks = protocol.spiral, run.tracks.while_tracked()
    rotor = _Rotor(direction=spiral.direction, tracks=tracks)
    was_lost_early = run.fate != Fate.KEPT and run["ended"] < MIN_TURNS * spiral.period
    if was_lost_early:
        if not spiral.settled and (angle := np.ptp(tracks.angle) if run["ended"] else 0) >= 2 * np.pi:
            # Such a spiral may never last longer, even with no noise.
            note = f"ω is the mean over only {angle / (2 * np.pi):.1f} turns, and has no error bar."
            rotor = rotor._replace(omega=Estimate(float(angle) / run["ended"]), notes=(note,))
    elif run.draw.sigma:
        estimates = problem.estimator.estimate(without_slips(tracks, np.array([run["slipped"]])))
        rotor = rotor._replace(omega=estimates["omega"])
    else:
        rotor = rotor._replace(omega=(steady_speed if protocol.is_steady else late_speed)(tracks.time, tracks.angle[0]))
    if not protocol.is_steady:
        frequency, resolution = spiral.target.direction * rotor.omega.value, _CROSSING_RESOLUTION * info.grid.dx
        has_no_path = run["anchored"] or was_lost_early
        return rotor._replace(
            motion=None if has_no_path else classify_in_tissue(tracks, info.tissue, frequency, resolution)
        )
    # With no noise, the reference run is the same but may be longer, and so shows the kind of motion better.
    path = tracks if run.draw.sigma else reference.tracks.while_tracked()
    frequency = spiral.target.direction * (rotor.omega.value if run.draw.sigma else spiral.omega)
    points, resolution = (path.time, path.tip_x[0], path.tip_y[0]), _TIP_RESOLUTION * info.grid.dx
    motion = classify_motion(*points, frequency, resolution)
    if motion.name == "irregular" and has_a_linear_core(*points, frequency, resolution):
        motion = replace(motion, name="linear")
    return rotor._replace(motion=motion, tracks=path)


def _leading_rotor(protocol: Protocol, run: Run, info: FieldInfo) -> _Rotor:
    """Return the oldest spiral that is left and keeps its own rhythm, if there is one."""
    life = next((each for each in run["spirals"] if each.ended is None and not math.isnan(each.omega)), None)
    if life is None:
        return _Rotor()
    time = protocol.time[: life.path.shape[1]]
    is_calm = time >= max(life.born, protocol.calm_from)
    x, y = life.path[:, None, is_calm]
    tracks = Tracks(time[is_calm], np.zeros_like(x), x, y)
    frequency = life.omega if life.direction == DIRECTIONS[1] else -life.omega
    motion = classify_in_tissue(tracks, info.tissue, frequency, _CROSSING_RESOLUTION * info.grid.dx)
    has_no_motion = life.anchored or info.section is Section.UPRIGHT  # a cut shows only a part of a filament's
    return _Rotor(Estimate(life.omega, life.stderr), life.direction, None if has_no_motion else motion, tracks)


def _caveats(protocol: Protocol, run: Run, grid_error: float) -> Iterator[str]:
    grid = protocol.system.grid.sheet
    turns = run["ended"] / protocol.spiral.period
    if not protocol.is_steady:  # a scar can make a turn far longer
        turns = float(np.nanmax(run.tracks.angle, initial=0)) / (2 * np.pi)
    fault = run.fate == Fate.DIVERGED and protocol.divergence(run.draw)
    cause = f" The cause: {fault.event}. {fault.remedy(grid.dt)}" if fault else ""
    if protocol.follows_all_spirals and run.fate == Fate.DIVERGED:
        yield f"The run diverged at t = {run['ended']:g}.{cause}"
    elif run.fate != Fate.KEPT and not protocol.follows_all_spirals:
        sequel = (
            "Only its observables go on from there." if protocol.keep_going else "Only the time before is measured."
        )
        yield f"The spiral {run.fate.words} at t = {run['ended']:g}. {sequel}{cause}"
    if run.recorded.get("diverged_later"):
        yield f"The run then diverged by t = {run['stopped']:g}, so its observables have no mean."
    yield from protocol.notes if run.fate == Fate.KEPT else ()
    yield from on_the_grid(grid_error)
    if protocol.spiral.count and protocol.spiral.slab is None:
        wavelength = wavelength_of(protocol.spiral, grid)
        yield from on_the_width(wavelength, min(grid.extents), grid.dx, protocol.follow, grid.across)
    if run.fate == Fate.KEPT and run.recorded.get("timed", True) and turns < FEW_TURNS:
        yield f"The run lasts only {turns:.1f} turns, so its speed is rough. Use a longer --duration."
    for each in QUANTITIES:
        if each.note and abs(run.recorded.get(each.name, 0)) >= 1:
            yield f"In this run, {each.note}"
    if run["unclear"] > MUCH_DOUBT and np.isnan(run["slipped"]):
        yield f"The tracker was in doubt in {run['unclear']:.0%} of the frames. Compare with another --tracker."
    if run.draw.sigma or protocol.system.medium.fibrosis:
        what = "draw of the noise" if run.draw.sigma else "pattern of fibrosis"
        yield f"This is one {what}. A study gives the mean over many, with its error."
