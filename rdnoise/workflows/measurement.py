"""Measures the spiral in a user's own tip file or movie."""

import inspect
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from ..analysis.motion import Motion, classify
from ..interfaces.estimator import Estimate, Estimator, Tracks
from ..interfaces.spiral import DIRECTIONS
from ..loading import registry
from ..loading.unpackaged import class_of, instance_of
from ..recordings.formats.opening import WHAT_IS_READ, is_array_file, open_arrays
from ..recordings.measurement_result import Measurement
from ..recordings.movies.tracking import read_movie
from ..recordings.onset import TRUSTED_TURNS, broken_spans, settled_from, sound_stretch, trend, without_spans
from ..recordings.options import TrackOptions
from ..recordings.recording import Recording
from ..recordings.tables.rows import is_table
from ..recordings.tips.columns import holds_tips, tips_in_arrays, tips_in_table
from ..recordings.tips.files import recording_from_tips
from ..runtime.errors import InputError
from ..runtime.progress import Progress, silent

_FEW_TURNS = 8
_TURNS_FOR_THE_MOTION = 60
_LOOKS_PER_TURN = 16

_STEADY = 0.005
"""The relative change of speed below which a track counts as steady."""

_UNEVEN = 0.03
"""The relative error of the speed above which turns may have been miscounted."""


def track(file: str | os.PathLike[str], *, progress: Progress = silent, **options: Any) -> Measurement:
    """Measure the spiral in a tip file or a movie.

    `dt` and `dx` are the time of a frame or step, and the width of a pixel or cell. `skip`, a rough `period` and
    `near` (x, y) are in the units that result.
    """
    asked = TrackOptions(**options)
    path = Path(file)
    estimator = instance_of(class_of("estimator", asked.estimator), asked.estimator)
    recording = _read(path, asked, progress)
    return _measured(str(path), recording, estimator, skipped=asked.skip is not None)


def _signature_of_track() -> inspect.Signature:
    """The signature with each option by name, as `help` and editors should show it."""
    own = inspect.signature(track)
    options = inspect.signature(TrackOptions).parameters.values()
    return own.replace(parameters=[own.parameters["file"], *options, own.parameters["progress"]])


track.__signature__ = _signature_of_track()  # type: ignore[attr-defined]


def _read(path: Path, asked: TrackOptions, progress: Progress) -> Recording:
    if is_array_file(path):
        with open_arrays(path) as file:
            if not holds_tips(file, asked):
                if asked.columns:
                    raise InputError(f"--columns is for a table of tips, and {path} is a movie. Leave it out.")
                return read_movie(file, asked, progress)
            _refuse_options(path, asked, ("mask", "axes", "channel"))
            return recording_from_tips(path, tips_in_arrays(file, asked), asked)
    if not is_table(path):
        raise InputError(
            f"{path} is in a format that rdnoise does not read. Export it as one of these: {WHAT_IS_READ}."
        )
    _refuse_options(path, asked, ("mask", "axes", "channel", "array"))
    return recording_from_tips(path, tips_in_table(path, asked), asked)


def _refuse_options(path: Path, asked: TrackOptions, for_movies: tuple[str, ...]) -> None:
    given = [name for name in for_movies if getattr(asked, name) is not None]
    if asked.tracker != registry.AUTO:
        given.append("tracker")
    if given:
        raise InputError(f"--{given[0]} is for a movie, and {path} is a file of tips. Leave it out.")


def _measured(source: str, recording: Recording, estimator: Estimator, skipped: bool) -> Measurement:
    whole = recording.tracks
    breaks = broken_spans(whole.time, whole.angle[0], recording.blur)
    sound = without_spans(whole, breaks) if breaks else whole
    start = sound.time[0] if skipped else settled_from(sound.time, sound.angle[0])
    tracks = replace(sound.frames(slice(int(np.searchsorted(sound.time, start)), None)), settled=True)
    start, longest = sound_stretch(whole, breaks, float(tracks.time[0]))
    omega = estimator.estimate(tracks)["omega"]
    if not omega.value > 0:
        raise InputError(f"there is no spiral in {source}: after t = {start:g} it does not turn. Try another --skip.")
    turns = omega.value * float(np.ptp(tracks.time)) / (2 * math.pi)
    trusted = turns >= TRUSTED_TURNS
    omega = Estimate(omega.value, omega.stderr * _widening(turns, recording.blur) if trusted else math.nan)
    has_a_path = trusted and np.ptp(longest.angle) >= 2 * math.pi * (TRUSTED_TURNS - 1)
    motion = _motion(recording, longest, omega.value) if has_a_path else None
    periods = recording.maps_from(start).period if recording.maps_from else np.empty(0)
    notes = [
        *_caveats(tracks, omega, turns, breaks),
        *recording.notes,
        *recording.notes_on_units(2 * math.pi / omega.value),
    ]
    if remark := estimator.remark(tracks):
        notes.append(remark)
    return Measurement(
        source=source,
        omega=omega.value,
        stderr=omega.stderr,
        direction=DIRECTIONS[recording.direction],
        motion=motion.name if motion else None,
        circles=(motion or Motion.unknown()).circles,
        start=start,
        turns=turns,
        method=recording.method,
        map_period=float(np.nanmedian(periods)) if np.isfinite(periods).any() else math.nan,
        time_unit=recording.time_unit,
        length_unit=recording.length_unit,
        notes=tuple(notes),
        _recording=recording,
    )


def _widening(turns: float, blur: float) -> float:
    """The factor that widens a single track's error so that 1.96 errors make a 95% interval.

    The error comes from blocks of a turn, or of an eighth of the track.
    Few blocks give a rough spread, and frames that mix neighbouring moments hide part of it.
    """
    block = max(1, turns // 8)
    return float(special.stdtrit(turns // block - 1, 0.975) / special.ndtri(0.975)) / math.sqrt(1 - blur / block)


def _motion(recording: Recording, tracks: Tracks, omega: float) -> Motion:
    """The kind of motion in the last turns.

    A wandering speed blurs the circles, so the spiral's own angle is tried as a clock too.
    """
    angle = np.maximum.accumulate(tracks.angle[0])
    every = max(1, int(2 * math.pi / omega / (tracks.time[1] - tracks.time[0]) / _LOOKS_PER_TURN))
    late = np.flatnonzero(angle >= angle[-1] - 2 * math.pi * _TURNS_FOR_THE_MOTION)[::every]
    frequency = recording.direction * omega
    place = (tracks.tip_x + 1j * tracks.tip_y)[0, late]
    clocks = tracks.time[late], angle[late] / omega
    for time in clocks:
        # The fit measures every error against the tip's circle, so a path without one is given one.
        path = place + (recording.core_only or 0) * np.exp(1j * frequency * time)
        motion = classify(time, path.real, path.imag, frequency, recording.resolution)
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
