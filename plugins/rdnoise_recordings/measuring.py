"""Measure the spiral in a user's own tip file or movie."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy import special

from rdnoise import Estimate, Estimator, InputError, Measurement, Progress, TrackOptions, Tracks
from rdnoise.reading import DIRECTIONS, Motion, classify_motion, open_file

from .formats.readers import Arrays
from .gauge.reading import Gauge, read_gauge
from .movies.tracking import read_movie
from .onset import TRUSTED_TURNS, broken_spans, longest_unbroken, settled_from, trend, without_spans
from .recording import Recording
from .tables.rows import is_table
from .tips.columns import COUNTER_ROLES, TipColumns, holds_tips, tips_in_arrays, tips_in_table
from .tips.files import recording_from_tips
from .wandering import MIN_TURNS, Walk

_FORMATS = (
    "a table of tips as text or .xlsx; tips or a movie in .npy, .npz, .mat or HDF5; or a movie as TIFF, zarr, GIF, "
    "MP4, AVI, MiCAM's .gsd, Myokit's DataBlock2d or a folder of pictures"
)

_COUNTED = {*COUNTER_ROLES, "px", "pixel", "pixels", "cell", "cells"}

_FEW_TURNS = 8
_TURNS_FOR_THE_MOTION = 60
_SAMPLES_PER_TURN = 16

_STEADY = 0.005
"""A track counts as steady if its speed changes by less than this share."""

_UNEVEN = 0.03
"""Turns may have been miscounted if the speed's relative error is above this share."""


@dataclass(frozen=True)
class RecordedSpiral(Measurement):
    """This measurement also holds the `recording` from which its figures are drawn."""

    recording: Recording = field(repr=False)

    centre: Walk | None = field(repr=False)
    """The centre's walk is known if the path is long enough, and follows no curve."""

    gauge: Gauge | None = field(repr=False)


def _read(path: Path, asked: TrackOptions, progress: Progress, among_others: bool) -> Recording:
    """Read a movie or a tip file. One `among_others` passes over the options that only the other kind takes."""
    strict = TrackOptions() if among_others else asked
    with open_file(path) as file:
        if isinstance(file, Arrays) and holds_tips(file, asked):
            _refuse_options(path, strict, ("mask", "axes", "channel"))
            return _from_tips(path, tips_in_arrays(file, asked), asked, among_others)
        if file and strict.columns:
            raise InputError(f"--columns is for a table of tips, and {path} is a movie. Leave it out.")
        if file:
            return read_movie(file, asked, progress)
    if not is_table(path):
        raise InputError(f"{path} is in a format that rdnoise does not read. Export it as one of these: {_FORMATS}.")
    _refuse_options(path, strict, ("mask", "axes", "channel", "array"))
    return _from_tips(path, tips_in_table(path, asked), asked, among_others)


def _from_tips(path: Path, tips: TipColumns, asked: TrackOptions, among_others: bool) -> Recording:
    for flag, scale, unit in (("--dt", asked.dt, tips.time_unit), ("--dx", asked.dx, tips.length_unit)):
        if among_others and scale not in (None, 1) and unit and unit not in _COUNTED:
            raise InputError(f"it has columns in {unit}, which {flag} would rescale. Give it in frames and pixels.")
    return recording_from_tips(path, tips, asked)


def _refuse_options(path: Path, asked: TrackOptions, for_movies: tuple[str, ...]) -> None:
    given = [name for name in for_movies if getattr(asked, name) is not None]
    if asked.tracker != "auto":
        given.append("tracker")
    if given:
        raise InputError(f"--{given[0]} is for a movie, and {path} is a file of tips. Leave it out.")


def measure(path: Path, options: TrackOptions, progress: Progress, *, among_others: bool = False) -> RecordedSpiral:
    estimator = options.estimator
    assert isinstance(estimator, Estimator)
    recording = _read(path, options, progress, among_others)
    whole = recording.tracks
    breaks = broken_spans(whole.time, whole.angle[0], recording.blur)
    unbroken = without_spans(whole, breaks) if breaks else whole
    start = settled_from(unbroken.time, unbroken.angle[0]) if options.skip is None else unbroken.time[0]
    tracks = replace(unbroken.frames(slice(int(np.searchsorted(unbroken.time, start)), None)), settled=True)
    start, longest = longest_unbroken(whole, breaks, float(tracks.time[0]))
    omega = estimator.estimate(tracks)["omega"]
    if not omega.value > 0:
        raise InputError(f"there is no spiral in {path}: after t = {start:g} it does not turn. Try another --skip.")
    turns = omega.value * float(np.ptp(tracks.time)) / (2 * math.pi)
    trusted = turns >= TRUSTED_TURNS
    omega = Estimate(omega.value, omega.stderr * _widening(turns, recording.blur) if trusted else math.nan)
    has_a_path = trusted and np.ptp(longest.angle) >= 2 * math.pi * (TRUSTED_TURNS - 1)
    motion = _motion(recording, longest, omega.value) if has_a_path else None
    periods = recording.maps_from(start).period if recording.maps_from else np.empty(0)
    notes = [*_caveats(tracks, omega, turns, breaks), *recording.notes]
    notes += recording.notes_on_units(2 * math.pi / omega.value)
    if remark := estimator.remark(tracks):
        notes.append(remark)
    centre, phase = _walks(longest, omega.value)
    gauge = read_gauge(centre, recording.resolution, recording.blur > 0) if centre else None
    if centre and centre.follows_a_curve and centre.mean_square(centre.lag) > recording.resolution**2:
        centre = phase = None
        notes.append("The centre follows a curve, as in meander, so no diffusion and no drift are given.")
    if centre and not centre.follows_a_curve and motion and motion.name.startswith("meander"):
        motion = Motion.unknown()  # a random walk can pass for a slow circle
    return RecordedSpiral(
        source=str(path),
        omega=omega.value,
        stderr=omega.stderr,
        direction=DIRECTIONS[recording.direction],
        motion=motion.name if motion else None,
        circles=(motion or Motion.unknown()).circles,
        tip_diffusion=centre.diffusion if centre else Estimate(),
        phase_diffusion=phase.diffusion if phase else Estimate(),
        drift=centre.drift(recording.resolution) if centre else None,
        start=start,
        turns=turns,
        method=recording.method,
        map_period=float(np.nanmedian(periods)) if np.isfinite(periods).any() else math.nan,
        time_unit=recording.time_unit,
        length_unit=recording.length_unit,
        notes=tuple(notes),
        tracks=whole,
        recording=recording,
        centre=centre,
        gauge=gauge,
    )


def _walks(tracks: Tracks, omega: float) -> list[Walk | None]:
    """Return the walks of the centre and of the phase, where they can be measured."""
    period = 2 * math.pi / omega
    return [
        Walk.of(tracks.time, each, period)
        if np.ptp(tracks.time) >= MIN_TURNS * period and np.isfinite(each).all()
        else None
        for each in ((tracks.tip_x + 1j * tracks.tip_y)[0], tracks.angle[0] - omega * tracks.time)
    ]


def _widening(turns: float, blur: float) -> float:
    """Return the factor that widens a single track's error so that 1.96 errors make a 95% interval.

    The error comes from blocks of a turn, or of an eighth of the track.
    Few blocks give a rough spread, and frames that mix neighbouring moments hide part of the spread.
    """
    block = max(1, turns // 8)
    return float(special.stdtrit(turns // block - 1, 0.975) / special.ndtri(0.975)) / math.sqrt(1 - blur / block)


def _motion(recording: Recording, tracks: Tracks, omega: float) -> Motion:
    """Classify the motion of the tip in the last turns.

    A wandering speed blurs the circles, so the spiral's own angle is tried as a clock too.
    """
    angle = np.maximum.accumulate(tracks.angle[0])
    every = max(1, int(2 * math.pi / omega / (tracks.time[1] - tracks.time[0]) / _SAMPLES_PER_TURN))
    late = np.flatnonzero(angle >= angle[-1] - 2 * math.pi * _TURNS_FOR_THE_MOTION)[::every]
    frequency = recording.direction * omega
    place = (tracks.tip_x + 1j * tracks.tip_y)[0, late]
    clocks = tracks.time[late], angle[late] / omega
    for time in clocks:
        # The fit measures every error against the tip's circle, so a circle is added to a core's path.
        path = place + (recording.core_only or 0) * np.exp(1j * frequency * time)
        motion = classify_motion(time, path.real, path.imag, frequency, recording.resolution)
        if motion.name != "irregular":
            break
    return replace(motion, radius=math.nan) if recording.core_only else motion


def _caveats(tracks: Tracks, omega: Estimate, turns: float, breaks: list[tuple[float, float]]) -> Iterator[str]:
    if turns < TRUSTED_TURNS:
        yield (
            f"The track is too short to trust: {turns:.1f} turns are measured, and an error bar needs "
            f"{TRUSTED_TURNS}. The speed is only a rough guess. Record for longer."
        )
    elif turns < _FEW_TURNS:
        yield f"With only {turns:.1f} turns, the error bar is itself rough and the transient may not be over."
    if omega.stderr > _UNEVEN * omega.value:
        yield (
            "The turns are very uneven, so some may have been miscounted, or frames dropped with no clock to show it. "
            "Look at the figures before you trust this."
        )
    if breaks:
        spans = ", ".join(f"{start:.4g} to {stop:.4g}" for start, stop in breaks[:5]) + ", …" * (len(breaks) > 5)
        yield f"The rhythm breaks, as where frames are missing or recordings are joined. t = {spans} is left out."
    if abs(change := trend(tracks.time, tracks.angle[0])) > _STEADY:
        yield f"The speed is not steady: it changes by {change:+.1%} over the measured part. --skip leaves out more."
