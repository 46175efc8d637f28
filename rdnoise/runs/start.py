"""From an apparatus to a protocol: the starting spiral, the timing that suits it, and a check with no noise."""

import json
import math
from dataclasses import replace

import numpy as np

from ..analysis.fits import steady_speed
from ..interfaces import registry
from ..interfaces.backend import Draw
from ..interfaces.choosing import cpu_backend
from ..interfaces.fate import Fate
from ..interfaces.following import WAVELENGTHS_ACROSS
from ..interfaces.spiral import Spiral, facts_of, spiral_from
from ..problem.identity import medium_identity
from ..problem.limits import MOST_FRAMES, MOST_STEPS
from ..problem.problem import Problem
from ..problem.tracing import evaluate
from ..runtime.cache import CacheEntry
from ..runtime.errors import InputError, NoSpiralError
from ..runtime.progress import Progress
from .probes import Probes
from .protocol import Protocol, Run
from .settling import NO_TIP, settle

DEFAULT_TURNS, FEWEST_TURNS = 30, 2
_REFERENCE_TURNS = 24
_FRAMES_PER_TURN = 13
_ROUND_NUMBERS = (1, 1.25, 2, 2.5, 4, 5, 8)
_TOLERANCE = 0.02


def starting_spiral(problem: Problem, progress: Progress) -> Spiral:
    """The settled spiral. It is made the same way whichever backend, tracker and precision will follow it."""
    backend, tracker = cpu_backend(), registry.plugins().find("tracker")
    entry = CacheEntry(
        "spirals", [medium_identity(problem), backend.name, tracker.name], made_by=[settle, type(backend), tracker]
    )
    if (saved := entry.get()) is None:
        progress("Settling the spiral", 0, 0)
        try:
            spiral = settle(problem.system, problem.start, backend, tracker)
            saved = {"fields": spiral.fields, "facts": json.dumps(facts_of(spiral))}
        except NoSpiralError as error:  # that can take long to find out, and a resumed sweep would ask again
            saved = {"refusal": str(error)}
        entry.put(saved)
    if "refusal" in saved:
        raise NoSpiralError(str(saved["refusal"]))
    return spiral_from(saved["fields"], json.loads(str(saved["facts"])))


def protocol_for(problem: Problem, spiral: Spiral) -> Protocol:
    """Times are round numbers, so that they do not hang on the last digits of the measured period."""
    dt, period = problem.system.grid.dt, spiral.period
    if period < _FRAMES_PER_TURN * dt:
        raise InputError(f"a turn takes only {period / dt:.0f} steps. Use --dt {period / 100:.1g} or less.")
    frame_steps = max(1, math.floor(_round_down(period / _FRAMES_PER_TURN) / dt + 1e-9))
    duration = problem.experiment.duration
    if duration is None and problem.match:
        duration = problem.match.entry.study.duration
    usual = float(f"{DEFAULT_TURNS * period:.2g}")
    duration = duration or usual
    longest = dt * min(MOST_STEPS, MOST_FRAMES * frame_steps)
    if duration < FEWEST_TURNS * period:
        raise NoSpiralError(
            f"a duration of {duration:g} is too short to fit: one turn takes {period:.3g}, and a fit needs "
            f"{FEWEST_TURNS} or more. Use --duration {usual:g} for about {DEFAULT_TURNS} turns."
        )
    if duration > longest:
        raise InputError(f"a duration of {duration:g} is past the limit. Use --duration {longest:g} or less.")
    frames = 1 + round(duration / (frame_steps * dt))
    system, options = problem.system, problem.experiment
    on_spiral = spiral.fields[:, spiral.fields.any(axis=0)]
    if system.forcing and not np.isfinite(evaluate(system, system.forcing.coupling, on_spiral)).all():
        raise InputError(
            f"the coupling of {problem.noise} is undefined on part of the spiral. Guard it with maximum(…, 0)."
        )
    if options.follow:
        grid, spiral = spiral.cut(system.grid, WAVELENGTHS_ACROSS, spiral.tip)
        system = replace(system, grid=grid)
    return Protocol(
        system, spiral, frames, frame_steps, options.dtype, problem.backend, problem.tracker, options.follow
    )


def _round_down(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * max(number for number in _ROUND_NUMBERS if number * decade <= value * (1 + 1e-12))


def noise_free_run(protocol: Protocol, progress: Progress) -> Run:
    """The run with no noise, long enough to give ω0, with its tracked speed checked against fixed points."""
    progress("Following it with no noise", 0, 0)
    spiral, probes = protocol.spiral, Probes(protocol.system)
    frames = max(protocol.frames, 1 + round(_REFERENCE_TURNS * spiral.period / protocol.interval))
    quiet = replace(protocol, system=replace(protocol.system, forcing=None), frames=frames)
    (run,) = quiet.run([Draw(0.0)], watch=lambda snapshot: probes.record(snapshot.time, snapshot.fields))
    seen = run.tracks.while_tracked()
    time, x, y = seen.time, seen.tip_x[0], seen.tip_y[0]
    if not len(time) or time[-1] < FEWEST_TURNS * spiral.period:
        raise lost_without_noise(run)
    tracked, rhythm = steady_speed(time, seen.angle[0]).value, 2 * math.pi / probes.period()
    # A tip that travels changes the rhythm at a fixed point, by up to a turn for each wavelength.
    wavelengths = math.hypot(x[-1] - x[0], y[-1] - y[0]) / (spiral.target.wavelength * protocol.system.grid.dx)
    if not abs(tracked / rhythm - 1) <= _TOLERANCE + wavelengths * spiral.period / time[-1]:
        if run.fate != Fate.KEPT:
            raise lost_without_noise(run)
        raise NoSpiralError(
            f"the tip cannot be followed: the {protocol.tracker.name} tracker gives ω = {tracked:.4g}, but the "
            f"waves pass fixed points at ω = {rhythm:.4g}. {NO_TIP}"
        )
    return run


def lost_without_noise(run: Run) -> NoSpiralError:
    remedies = {
        Fate.MET_THE_EDGE: "Use --follow, a larger --size or a shorter --duration.",
        Fate.DIVERGED: "Use a smaller --dt, or --dtype float64.",
    }
    remedy = remedies.get(run.fate, f"Choose parameters with one stable spiral. If it has one: {NO_TIP}")
    return NoSpiralError(f"with no noise at all, the spiral {run.fate.words} at t = {run.ended:g}. {remedy}")
