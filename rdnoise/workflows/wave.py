"""A plane wave in one dimension is the cheap first look at a model, with or without noise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..analysis.caveats import on_the_grid
from ..analysis.fits import Shifts
from ..analysis.results.wave import Beat, WaveLevel, WaveResult
from ..interfaces.backend import Draw
from ..interfaces.estimator import Estimate
from ..problem.noises.sources import scaled_to_its_dimensions
from ..problem.options.commands import WaveOptions
from ..problem.problem import Problem
from ..runs.cables.cable import Cable, in_a_line
from ..runs.cables.grid_error import speed_error
from ..runs.cables.noisy_front import NoisyCable
from ..runs.cables.plane_wave import resting_state
from ..runs.cables.trace import MEASURED, PlaneWave
from ..runs.cables.trains import MAX_STIMULI, PacedCable, Train, train_of
from ..runs.steppers import compile_with_progress
from ..runs.workers.ensemble import Ensemble
from ..runs.workers.pools import Workers, workers_of
from ..runtime.arrays import Array
from ..runtime.errors import InputError, NoSpiralError
from ..runtime.progress import Progress, silent
from ..runtime.words import counted
from .resolving import resolve
from .studies.setup import levels_of

_SAMPLES_PER_CROSSING = 50
_MIN_SAMPLES = 10

_STIMULI = 8
"""A paced run under noise has this many stimuli by default."""

_DRIFTING = 0.02


@dataclass(frozen=True, kw_only=True)
class Wave(WaveOptions):
    """This experiment sends a wave from one end of a cable. Under a noise, there are also `runs` at each level."""

    def run(self, *, workers: int | None = None, scheduler: Any = None, progress: Progress = silent) -> WaveResult:
        """Measure the wave. Runs under noise are made as a study's are, and an interrupted call resumes them."""
        problem = resolve(self, progress, on_cluster=scheduler is not None)
        with workers_of(workers, scheduler) as available:
            return run_wave(self, problem, available, progress)


def run_wave(options: Wave, problem: Problem, workers: Workers, progress: Progress) -> WaveResult:
    if problem.system.maps:
        raise InputError("the cable moves with the front, so noise cannot depend on x or y. Choose another.")
    grid = problem.system.grid
    quiet = in_a_line(problem.physics.even, grid.size)
    compile_with_progress(problem.backend, quiet, problem.dtype, progress)
    cable = Cable(quiet, problem.backend, problem.dtype, resting_state(problem, progress))
    progress("Sending a wave", 0, 0)
    train = train_of(cable, options.period) if options.period else None
    waves = train.beats if train else (cable.wave(),)
    wave = waves[-1] if waves else cable.wave()  # where every later wave is blocked, the first is shown
    levels: tuple[WaveLevel, ...] = ()
    shifts, backend, notes = Shifts.of(), problem.backend.name, problem.notes
    if options.noise:
        job = _paced_job(options, problem, train) if train else _front_job(options, problem, wave)
        compile_with_progress(job.backend, job.system, job.dtype, progress)
        ensemble = Ensemble(problem, job, workers, progress)
        speed = float(np.mean([each.speed for each in waves] or math.nan))
        levels = _levels(options, job, ensemble, speed)
        shifts = Shifts.of(
            (each.sigma, Estimate(each.speed - speed, each.stderr), each.runs - each.lost) for each in levels
        )
        backend, notes = ensemble.backend, (*notes, *ensemble.notes)
    grid_error = speed_error(problem, progress)
    return WaveResult(
        model=problem.model_name,
        noise=problem.noise,
        speed=wave.speed if len(waves) == 1 else math.nan,
        apd=wave.apd if len(waves) == 1 else math.nan,
        period=options.period,
        response=train.response if train else None,
        beats=tuple(Beat(each.speed, each.apd, each.diastolic_interval) for each in waves) if train else (),
        finer_speed=math.nan if train else _finer_speed(cable, wave),
        levels=levels,
        law=shifts.law(),
        slope=shifts.slope(),
        dx=grid.dx,
        dt=grid.dt,
        grid_error={"speed": grid_error},
        backend=backend,
        time_unit=problem.model.time_unit,
        length_unit=problem.model.length_unit,
        notes=(*on_the_grid(grid_error), *_caveats(wave, train, options.period, levels), *notes),
        field_unit=problem.model.field_unit,
        variable=quiet.state[0].name,
        trace=_voltage_of(waves or (wave,)),
        arrivals=wave.arrivals - (np.nanmin(wave.arrivals) if train else 0),
    )


def _finer_speed(cable: Cable, wave: PlaneWave) -> float:
    """Return the speed at half the dx. The same kernel serves a cable half as long, so the first half is compared."""
    grid = cable.system.grid
    finer = replace(cable.system, grid=replace(grid, dx=grid.dx / 2, dt=grid.dt / 4))
    try:
        speed = replace(cable, system=finer, stimulated=2 * cable.stimulated).wave(to_recovery=False).speed
    except NoSpiralError:
        return math.nan
    return speed / wave.speed_between(MEASURED[0] / 2, MEASURED[1] / 2)


def _voltage_of(waves: Sequence[PlaneWave]) -> tuple[Array, Array]:
    """Return the times from the first wave's upstroke, and the first variable, through all these successive waves."""
    time, values = waves[0].time, waves[0].states[:, 0]
    for upstroke, wave in zip(np.cumsum([each.cycle_length for each in waves[1:]]), waves[1:], strict=True):
        later = wave.time + upstroke > time[-1]
        time, values = np.r_[time, wave.time[later] + upstroke], np.r_[values, wave.states[later, 0]]
    return time, values


def _under_noise(problem: Problem) -> dict[str, Any]:
    """Return what any job in the problem's noisy cable needs."""
    line = in_a_line(problem.system, problem.system.grid.size)
    system = scaled_to_its_dimensions(line, problem.physics.setting.length)
    return {"system": system, "backend": problem.backend, "dtype": problem.dtype}


def _front_job(options: Wave, problem: Problem, wave: PlaneWave) -> NoisyCable:
    grid = problem.system.grid
    crossing = grid.size * grid.dx / wave.speed
    steps = (options.duration or crossing) / grid.dt
    samples = max(_MIN_SAMPLES, math.ceil(_SAMPLES_PER_CROSSING * steps * grid.dt / crossing))
    stride = math.ceil(steps / samples)
    return NoisyCable(**_under_noise(problem), start=wave.snapshot, samples=samples, steps_per_sample=stride)


def _paced_job(options: Wave, problem: Problem, train: Train) -> PacedCable:
    assert options.period
    stimuli = round(options.duration / options.period) if options.duration else _STIMULI
    return PacedCable(
        **_under_noise(problem), start=train.fields, period=options.period, stimuli=stimuli, stimulated=train.stimulated
    )


def _levels(options: Wave, job: NoisyCable | PacedCable, ensemble: Ensemble, speed: float) -> tuple[WaveLevel, ...]:
    """Make the runs at each σ. `speed` is that with no noise."""
    # With no noise, the same measure differs a little from that speed, because the lattice makes a front ripple.
    ripple = np.nan_to_num(job.run([Draw(0.0)])[0]["speed"] - speed)
    sigmas = levels_of(options, None)
    draws = [Draw(sigma, run, options.seed) for sigma in sigmas for run in range(options.runs)]
    made = ensemble.runs(job, draws, resumable=True)
    levels = []
    for sigma in sigmas:
        runs = [run for run in made if run.draw.sigma == sigma]
        duration = job.measured_time if isinstance(job, NoisyCable) else math.nan
        level = _level(sigma, np.array([run["speed"] for run in runs]) - ripple, duration)
        means: dict[str, Any] = {}
        for name in runs[0].recorded.keys() - {"speed"}:
            means[name] = Estimate.of_mean(np.array([run[name] for run in runs if math.isfinite(run[name])]))
        levels.append(replace(level, **means))
    return tuple(levels)


def _level(sigma: float, speeds: np.ndarray, duration: float) -> WaveLevel:
    kept = speeds[np.isfinite(speeds)]
    speed = Estimate.of_mean(kept)
    diffusion = Estimate()
    if len(kept) > 1:
        diffusion = Estimate.of_mean((kept - speed.value) ** 2 * duration * len(kept) / (len(kept) - 1))
    if len(kept) == 2:  # two runs lie equally far from their mean
        diffusion = replace(diffusion, stderr=math.nan)
    return WaveLevel(sigma, speed.value, speed.stderr, len(speeds), len(speeds) - len(kept), diffusion)


def _caveats(wave: PlaneWave, train: Train | None, period: float | None, levels: Sequence[WaveLevel]) -> Iterator[str]:
    if train and not train.beats:
        yield "Only the first wave crossed the cable, and every later one was blocked. Use a longer --period."
    elif train and not train.is_steady:
        yield f"After {MAX_STIMULI} stimuli the beats were still changing. These are the last ones."
    elif train and period and train.response == "irregular":
        stimuli = round(sum(each.cycle_length for each in train.beats) / period)
        yield f"The pattern does repeat: every {stimuli} stimuli give {counted(len(train.beats), 'wave')}."
    if not train or len(train.beats) == 1:  # beats that alternate do so by different amounts along the cable
        yield from _on_the_cable(wave)
    if lost := sum(level.lost for level in levels):
        cause = "too few waves crossed" if train else "the front died, or the medium fired ahead of it"
        yield f"In {lost} runs {cause}. They are left out. Try weaker noise{', or a longer --period' if train else ''}."


def _on_the_cable(wave: PlaneWave) -> Iterator[str]:
    early, late = (wave.speed * wave.speed_between(*part) for part in ((MEASURED[0], 0.5), (0.5, MEASURED[1])))
    if abs(late / early - 1) > _DRIFTING:
        yield (
            f"The speed changes from {early:.4g} to {late:.4g} along the measured stretch, so it depends on the cable. "
            "If the cells do not begin at rest, --prepace 10 settles them. Otherwise use a larger --size."
        )
    if abs(wave.far_apd / wave.apd - 1) > _DRIFTING:
        yield (
            f"APD90 changes from {wave.apd:.4g} to {wave.far_apd:.4g} along the measured stretch, so it depends on the "
            "cable. Use a larger --size."
        )
