"""A plane wave in one dimension is the cheap first look at a model, with or without noise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..analysis.caveats import on_the_grid
from ..analysis.fits import Shifts
from ..analysis.results.wave import WaveLevel, WaveResult
from ..interfaces.backend import Draw
from ..interfaces.estimator import Estimate
from ..problem.noises.sources import scaled_to_its_dimensions
from ..problem.options import WaveOptions
from ..problem.problem import Problem
from ..runs.cable import MEASURED, Cable, PlaneWave, in_a_line
from ..runs.grid_error import speed_error
from ..runs.noisy_cable import NoisyCable
from ..runs.starts.plane_wave import resting_state
from ..runs.steppers import compile_with_progress
from ..runs.workers.ensemble import Ensemble
from ..runs.workers.pools import Workers, workers_of
from ..runtime.errors import InputError, NoSpiralError
from ..runtime.progress import Progress, silent
from .resolving import resolve
from .studies.setup import levels_of

_SAMPLES_PER_CROSSING = 50
_MIN_SAMPLES = 10

_UNSTEADY = 0.005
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
    compile_with_progress(problem.backend, quiet, options.dtype, progress)
    cable = Cable(quiet, problem.backend, options.dtype, resting_state(problem, progress))
    progress("Sending a wave", 0, 0)
    wave = cable.train(options.period) if options.period else cable.wave()
    finer = math.nan if options.period else _finer_speed(cable, wave)
    levels: tuple[WaveLevel, ...] = ()
    shifts, backend, notes = Shifts.of(), problem.backend.name, problem.notes
    if options.noise:
        levels, shifts, ensemble = _under_noise(options, problem, wave, workers, progress)
        backend, notes = ensemble.backend, (*notes, *ensemble.notes)
    grid_error = speed_error(problem, progress)
    return WaveResult(
        model=problem.model_name,
        noise=problem.noise,
        speed=wave.speed,
        apd=wave.apd,
        period=options.period,
        finer_speed=finer,
        levels=levels,
        law=shifts.law(),
        slope=shifts.slope(),
        dx=grid.dx,
        dt=grid.dt,
        grid_error={"speed": grid_error},
        backend=backend,
        time_unit=problem.model.time_unit,
        length_unit=problem.model.length_unit,
        notes=(*on_the_grid(grid_error), *_caveats(wave, levels), *notes),
        variable=quiet.state[0].name,
        trace=(wave.time, wave.states[:, 0]),
        arrivals=wave.arrivals,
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


def _under_noise(
    options: WaveOptions, problem: Problem, wave: PlaneWave, workers: Workers, progress: Progress
) -> tuple[tuple[WaveLevel, ...], Shifts, Ensemble]:
    line = in_a_line(problem.system, problem.system.grid.size)
    system = scaled_to_its_dimensions(line, problem.physics.setting.length)
    grid = system.grid
    crossing = grid.size * grid.dx / wave.speed
    steps = (options.duration or crossing) / grid.dt
    samples = max(_MIN_SAMPLES, math.ceil(_SAMPLES_PER_CROSSING * steps * grid.dt / crossing))
    cable = NoisyCable(
        system=system,
        backend=problem.backend,
        dtype=options.dtype,
        start=wave.snapshot,
        samples=samples,
        steps_per_sample=math.ceil(steps / samples),
    )
    compile_with_progress(problem.backend, system, options.dtype, progress)
    # With no noise, the same measure differs a little from the wave's speed, because the lattice makes it ripple.
    ripple = cable.run([Draw(0.0)])[0]["speed"] - wave.speed
    sigmas = levels_of(options, None)
    draws = [Draw(sigma, run, options.seed) for sigma in sigmas for run in range(options.runs)]
    ensemble = Ensemble(problem, cable, workers, progress)
    runs = ensemble.runs(cable, draws, resumable=True)
    speeds = np.reshape([run["speed"] for run in runs], (len(sigmas), -1)) - ripple
    levels = tuple(_level(sigma, each, cable.measured_time) for sigma, each in zip(sigmas, speeds, strict=True))
    shifts = Shifts.of(
        (each.sigma, Estimate(each.speed - wave.speed, each.stderr), each.runs - each.lost) for each in levels
    )
    return levels, shifts, ensemble


def _level(sigma: float, speeds: np.ndarray, duration: float) -> WaveLevel:
    kept = speeds[np.isfinite(speeds)]
    speed = Estimate.of_mean(kept)
    diffusion = Estimate()
    if len(kept) > 1:
        diffusion = Estimate.of_mean((kept - speed.value) ** 2 * duration * len(kept) / (len(kept) - 1))
    if len(kept) == 2:  # two runs lie equally far from their mean
        diffusion = replace(diffusion, stderr=math.nan)
    return WaveLevel(sigma, speed.value, speed.stderr, len(speeds), len(speeds) - len(kept), diffusion)


def _caveats(wave: PlaneWave, levels: Sequence[WaveLevel]) -> Iterator[str]:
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
    if wave.last_change > _UNSTEADY:
        yield (
            f"After {wave.beats} beats, the last two still differ, which may be alternans. The one before had the "
            f"speed {wave.speed_before:.4g} and the APD90 {wave.apd_before:.4g}."
        )
    if lost := sum(level.lost for level in levels):
        yield f"In {lost} runs the front died, or the medium fired ahead of it. They are left out. Try weaker noise."
