"""This module makes a protocol for a problem and its spiral: a run's duration, its frames, and its followed disk."""

import math
from dataclasses import replace

import numpy as np

from ..analysis.fits import late_speed
from ..equations.following import NARROWEST_ACROSS, WAVELENGTHS_ACROSS
from ..equations.grid import SMALLEST_SIZE, Grid
from ..interfaces.backend import Draw
from ..interfaces.fate import Fate
from ..interfaces.spiral import Spiral, cut_to, placed, usual_size, wavelength_of
from ..problem.limits import MAX_FRAMES, MAX_STEPS
from ..problem.medium.media import start_in_cells
from ..problem.problem import Problem
from ..problem.stimuli.terms import check_times
from ..problem.tracing import evaluate
from ..runtime.errors import InputError, NoSpiralError
from .frames import PASS
from .protocol import Protocol

DEFAULT_TURNS = 30
MIN_TURNS = 2
_MIN_FRAMES_PER_TURN = 13
MIN_FRAMES = MIN_TURNS * _MIN_FRAMES_PER_TURN
_FRAMES_PER_PULSE = 2.5
_TURNS_TO_DECIDE = 1.5
_TURNS_TO_ANCHOR = 10
_THINNEST_PULSE = 0.01  # as a share of a turn
_ROUND_NUMBERS = (1, 1.25, 2, 2.5, 4, 5, 8)


def protocol_for(problem: Problem, spiral: Spiral, default_duration: float | None = None) -> Protocol:
    """Return the protocol of runs from `spiral`. They last as the options say, or the default, or about 30 turns.

    Times are round numbers, so that they do not depend on the last digits of the measured period.
    """
    system = problem.system
    options = problem.options
    period, dt, sheet = spiral.period, system.grid.dt, spiral.section.grid_in(system.grid)
    if system.grid.is_slab and spiral.count:
        spiral = replace(spiral, wave_spacing=wavelength_of(spiral, sheet))
    if period < _MIN_FRAMES_PER_TURN * dt:
        raise InputError(f"a turn takes only {period / dt:.0f} steps. Use --dt {period / 100:.1g} or less.")
    frame_steps = _steps_within(period / _MIN_FRAMES_PER_TURN, dt)
    if spiral.count and (problem.observables or system.is_disturbed or not (system.medium.even and spiral.settled)):
        frame_steps = min(frame_steps, _steps_to_see_each_pulse(spiral, sheet))
    cycle = 4 if system.medium.directions == 4 else 2  # the steps over which the split scheme's errors cancel
    if system.scheme == "split" and frame_steps >= cycle:
        frame_steps -= frame_steps % cycle
    if not spiral.count and options.duration:  # the period is only a scale, and such a run may be brief
        period = min(period, options.duration / MIN_TURNS)
        frame_steps = min(frame_steps, _steps_within(period / _MIN_FRAMES_PER_TURN, dt))
    frames = _frames(options.duration or default_duration, period, frame_steps, dt)
    check_times(system.stimuli, (frames - 1) * frame_steps * dt)
    if options.probe:
        problem.check_memory(1, len(options.probe) * frames * frame_steps // PASS)
    _check_coupling(problem, spiral)
    if options.tip_at and spiral.count != 1:
        raise InputError(f"--tip-at places one spiral, and this start has {spiral.count or 'none'}. Leave it out.")
    if options.tip_at and spiral.fields.shape[-1] == system.grid.size:  # another study's spiral may have been cut
        spiral = placed(spiral, sheet, start_in_cells(options, sheet))
    if options.follow and not spiral.settled:
        raise NoSpiralError("this spiral does not settle, so a small disk cannot follow it. Use --no-follow.")
    if options.follow:
        size = min(_followed_size(problem, spiral), system.grid.size)
        if size > (stored := spiral.fields.shape[-1]):  # only a store's spiral has been cut before
            raise InputError(
                f"the store holds a different study: its followed disk is narrower. Add --follow-width "
                f"{stored * system.grid.dx:g} to extend it, or use another --out."
            )
        grid, spiral = cut_to(spiral, sheet, size, spiral.tip)
        system = replace(system, grid=grid.with_layers(system.grid.layers) if system.grid.is_slab else grid)
    protocol = Protocol(
        system=system,
        backend=problem.backend,
        dtype=problem.dtype,
        spiral=spiral,
        frames=frames,
        frame_steps=frame_steps,
        tracker=problem.tracker,
        follow=options.follow,
        observables=problem.observables,
        keep_going=options.keep_going,
        probes=options.probe or (),
        electrode=problem.electrode,
    )
    if protocol.varies_the_phase and not system.medium.even:
        protocol = replace(protocol, turn_in_tissue=_turn_in_tissue(protocol))
    needed = protocol.calm_from + _TURNS_TO_DECIDE * protocol.turn
    if spiral.count and protocol.calm_from and protocol.time[-1] < needed:
        raise InputError(
            f"the last pulse ends at {protocol.calm_from:g}, which is too late to tell what becomes of the spiral. "
            f"Use --duration {math.ceil(needed + protocol.interval)} or more."
        )
    return protocol


def _turn_in_tissue(protocol: Protocol) -> float | None:
    """Measure an undisturbed turn in the protocol's medium, with no fibrosis. A spiral that is lost has none."""
    system = protocol.system.undisturbed()
    if (medium := system.medium.without_fibrosis()).even or protocol.spiral.slab is not None:
        return None
    frames = round(_TURNS_TO_ANCHOR * protocol.spiral.period / protocol.interval)
    (run,) = replace(protocol.unobserved(), system=replace(system, medium=medium), frames=frames).run([Draw(0.0)])
    speed = late_speed(run.tracks.time, run.tracks.angle[0]).value if run.fate == Fate.KEPT else math.nan
    return float(f"{2 * math.pi / speed:.3g}") if speed > 0 else None


def _followed_size(problem: Problem, spiral: Spiral) -> int:
    """Return the number of cells across the followed disk."""
    grid = problem.system.grid
    if (width := problem.options.follow_width) is not None:
        size = grid.size - 2 * round((grid.size - width / grid.dx) / 2)
        least = max(SMALLEST_SIZE, math.ceil(spiral.target.wavelength)) + 1
        if size > grid.size + 2:
            raise InputError(
                f"a followed disk is cut from the medium, which is {grid.size * grid.dx:g} wide. Use a --follow-width "
                f"up to that, or add --width {width:g}."
            )
        if size < least - 1:
            raise InputError(
                f"a followed disk {width:g} wide cannot hold this spiral. It needs {least * grid.dx:.3g} at the very "
                f"least, and about {NARROWEST_ACROSS * least * grid.dx:.3g} to turn as it does in a wide medium."
            )
        return size
    narrowest = usual_size(8 * math.ceil(NARROWEST_ACROSS * (spiral.wave_spacing or 0) / 8), grid)
    if problem.narrow_disk and spiral.motion == "rigid" and spiral.wave_spacing:
        return narrowest
    size = usual_size(WAVELENGTHS_ACROSS * spiral.target.wavelength, grid)
    return size if size == spiral.fields.shape[-1] else max(size, narrowest)  # a store keeps the disk that it has


def _steps_to_see_each_pulse(spiral: Spiral, grid: Grid) -> int:
    """Return the most steps between frames at which fixed points see each pulse, which is brief about a wide core."""
    target = spiral.target
    marks = spiral.marking(spiral.fields)[:2, replace(grid, size=spiral.fields.shape[-1]).inside]
    in_a_pulse = ((marks.T - target.levels) / target.spans > 0).any(axis=1)
    return _steps_within(max(in_a_pulse.mean(), _THINNEST_PULSE) * spiral.period / _FRAMES_PER_PULSE, grid.dt)


def _steps_within(interval: float, dt: float) -> int:
    """Round an interval down to a round number, and return how many steps fit in it, or at least 1."""
    decade = 10.0 ** math.floor(math.log10(interval))
    rounded = decade * max(number for number in _ROUND_NUMBERS if number * decade <= interval * (1 + 1e-12))
    return max(1, math.floor(rounded / dt + 1e-9))


def _frames(duration: float | None, period: float, frame_steps: int, dt: float) -> int:
    usual = float(f"{DEFAULT_TURNS * period:.2g}")
    longest = dt * min(MAX_STEPS, MAX_FRAMES * frame_steps)
    duration = duration or usual
    if duration < MIN_TURNS * period:
        raise NoSpiralError(
            f"a duration of {duration:g} is too short to fit: one turn takes {period:.3g}, and a fit needs "
            f"{MIN_TURNS} or more. Use --duration {usual:g} for about {DEFAULT_TURNS} turns."
        )
    if duration > longest:
        raise InputError(f"a duration of {duration:g} is past the limit. Use --duration {longest:g} or less.")
    return 1 + round(duration / (frame_steps * dt))


def _check_coupling(problem: Problem, spiral: Spiral) -> None:
    system = problem.system
    states = spiral.fields[:, spiral.fields.any(axis=0) if spiral.count else spiral.section.grid_in(system.grid).inside]
    couplings = tuple(h for source in system.sources for h in source.coupling if h != 0)
    if couplings and not np.isfinite(evaluate(system, couplings, states)).all():
        raise InputError(
            f"the coupling of {problem.noise} is undefined on part of the spiral. Guard it with maximum(…, 0)."
        )
