"""The run with no noise, which gives ω0 and shows whether the tracker can be trusted."""

import math
from dataclasses import replace

from ..analysis.fits import steady_speed
from ..interfaces.backend import Draw
from ..interfaces.fate import Fate
from ..runtime.errors import NoSpiralError
from ..runtime.progress import Progress
from .probes import Probes
from .protocol import Protocol, Run
from .settling import TIP_ADVICE
from .timing import MIN_TURNS

_TURNS = 24

_TOLERANCE = 0.02
"""How far the tracked speed may lie from that of the waves at fixed points, as a share of it."""


def noise_free_run(protocol: Protocol, progress: Progress) -> Run:
    """The run with no noise, long enough to give ω0, with its tracked speed checked against fixed points."""
    progress("Following it with no noise", 0, 0)
    spiral = protocol.spiral
    probes = Probes(protocol.system)
    frames = max(protocol.frames, 1 + round(_TURNS * spiral.period / protocol.interval))
    quiet = replace(protocol, system=replace(protocol.system, forcing=None), frames=frames)
    (run,) = quiet.run([Draw(0.0)], on_frame=lambda snapshot: probes.record(snapshot.time, snapshot.fields))
    tracks = run.tracks.while_tracked()
    if not len(tracks.time) or tracks.time[-1] < MIN_TURNS * spiral.period:
        raise lost_without_noise(run)

    tracked = steady_speed(tracks.time, tracks.angle[0]).value
    at_fixed_points = 2 * math.pi / probes.period()
    # A tip that travels changes the rhythm at a fixed point, by up to a turn for each wavelength.
    x, y = tracks.tip_x[0], tracks.tip_y[0]
    wavelengths = math.hypot(x[-1] - x[0], y[-1] - y[0]) / (spiral.target.wavelength * protocol.system.grid.dx)
    doppler_shift = wavelengths * spiral.period / tracks.time[-1]
    if abs(tracked / at_fixed_points - 1) <= _TOLERANCE + doppler_shift:
        return run
    if run.fate != Fate.KEPT:
        raise lost_without_noise(run)
    raise NoSpiralError(
        f"the tip cannot be followed: the {protocol.tracker.name} tracker gives ω = {tracked:.4g}, but the "
        f"waves pass fixed points at ω = {at_fixed_points:.4g}. {TIP_ADVICE}"
    )


def lost_without_noise(run: Run) -> NoSpiralError:
    """The error for a noise-free run that lost its spiral."""
    remedies = {
        Fate.MET_THE_EDGE: "Use --follow, a larger --size or a shorter --duration.",
        Fate.DIVERGED: "Use a smaller --dt, or --dtype float64.",
    }
    remedy = remedies.get(run.fate, f"Choose parameters with one stable spiral. If it has one: {TIP_ADVICE}")
    return NoSpiralError(f"with no noise at all, the spiral {run.fate.words} at t = {run.ended:g}. {remedy}")
