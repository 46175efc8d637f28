"""Measures the spiral in a user's own tip file or movie."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from ..analysis.answer import Answer
from ..analysis.motion import Motion, classify
from ..interfaces import registry
from ..interfaces.estimator import Estimate, Estimator, Tracks
from ..interfaces.spiral import DIRECTIONS
from ..recordings.movies.readers import is_array_file
from ..recordings.movies.tracking import MovieRequest, read_movie
from ..recordings.onset import TRUSTED_TURNS, settled_from, trend
from ..recordings.recording import Recording, Request
from ..recordings.tips.files import read_tips
from ..report import measurement as presentation
from ..report.blocks import Block
from ..runtime import checks
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.jsonable import jsonable
from ..runtime.progress import Progress, silent

_FEW_TURNS = 8
_MOTION_TURNS, _LOOKS = 60, 16
_STEADY, _UNEVEN = 0.005, 0.03


@dataclass(frozen=True)
class Measurement(Answer):
    """The spiral in a recording. With too few turns to trust, `stderr` is NaN and `motion` None."""

    source: str
    omega: float
    stderr: float
    direction: str
    motion: str | None
    circles: Mapping[str, float]

    start: float
    """When the measured part begins."""

    turns: float
    """In that part."""

    method: str
    """Where the angle comes from: path, a tracker's name, or period-map."""

    map_period: float
    """The median of a movie's map of the local period."""

    time_unit: str
    length_unit: str
    notes: tuple[str, ...]
    _recording: Recording = field(repr=False)

    @property
    def period(self) -> float:
        return 2 * math.pi / self.omega

    @property
    def tracks(self) -> Tracks:
        """The whole track, with its transient."""
        return self._recording.tracks

    def to_dict(self) -> dict[str, Any]:
        return dict(jsonable(self) | {"period": self.period})

    def _summary(self) -> Iterable[Block]:
        return presentation.summary(self)

    def _details(self) -> Iterable[Block]:
        return presentation.details(self, self._recording)


def track(
    file: str | os.PathLike[str],
    *,
    dt: float | None = None,
    dx: float | None = None,
    skip: float | None = None,
    period: float | None = None,
    near: Sequence[float] | None = None,
    mask: str | os.PathLike[str] | Array | None = None,
    axes: str | None = None,
    array: str | None = None,
    tracker: str = registry.AUTO,
    estimator: str = registry.AUTO,
    progress: Progress = silent,
) -> Measurement:
    """Measure the spiral in a tip file or a movie.

    `dt` and `dx` multiply the file's times and lengths. `skip`, a rough `period` and `near` (x, y) are in the units
    that result.
    """
    plugins, path = registry.plugins(), Path(file)
    request = Request(
        dt=_scale("dt", dt),
        dx=_scale("dx", dx),
        skip=None if skip is None else checks.not_negative("skip", skip),
        period=_scale("period", period),
        near=_point(near),
    )
    estimating = plugins.find("estimator", estimator)()
    if is_array_file(path):
        trackers = list(plugins.usable("tracker")) if tracker == registry.AUTO else [plugins.find("tracker", tracker)]
        own = MovieRequest(
            **vars(request),
            trackers=trackers,
            mask=Path(mask) if isinstance(mask, str | os.PathLike) else mask,
            axes=axes,
            array=array,
        )
        recording = read_movie(path, own, progress)
    else:
        for name, value in {"mask": mask, "axes": axes, "array": array, "tracker": tracker}.items():
            if value is not None and str(value) != registry.AUTO:
                raise InputError(
                    f"--{name} is for a movie (.npy, .tif, .mat or zarr), and {path} is none. Leave it out."
                )
        recording = read_tips(path, request)
    return _measured(str(path), recording, estimating, skipped=skip is not None)


def _scale(name: str, value: float | None) -> float | None:
    if value is not None and not 1e-30 <= checks.positive(name, value) <= 1e30:
        raise InputError(f"{name} = {value:g} is out of all scale. Use other units.")
    return value


def _point(near: Any) -> complex | None:
    if near is None:
        return None
    if np.shape(near) != (2,):
        raise InputError(f"near is a point (x, y), unlike {near!r}.")
    return complex(*(checks.finite("near", value) for value in near))


def _measured(source: str, recording: Recording, estimator: Estimator, skipped: bool) -> Measurement:
    whole = recording.tracks
    start = whole.time[0] if skipped else settled_from(whole.time, whole.angle[0])
    tracks = replace(whole.frames(slice(int(np.searchsorted(whole.time, start)), None)), settled=True)
    omega = estimator.estimate(tracks)["omega"]
    if not omega.value > 0:
        raise InputError(f"there is no spiral in {source}: after t = {start:g} it does not turn. Try another --skip.")
    turns = omega.value * float(np.ptp(tracks.time)) / (2 * math.pi)
    trusted = turns >= TRUSTED_TURNS
    omega = Estimate(omega.value, omega.stderr * _widening(turns, recording.blur) if trusted else math.nan)
    motion = _motion(recording, tracks, omega.value) if trusted else None
    periods = recording.maps_from(start).period if recording.maps_from else np.empty(0)
    return Measurement(
        source=source,
        omega=omega.value,
        stderr=omega.stderr,
        direction=DIRECTIONS[recording.direction],
        motion=motion.name if motion else None,
        circles=(motion or Motion.unknown()).circles,
        start=float(tracks.time[0]),
        turns=turns,
        method=recording.method,
        map_period=float(np.nanmedian(periods)) if np.isfinite(periods).any() else math.nan,
        time_unit=recording.time_unit,
        length_unit=recording.length_unit,
        notes=(*_caveats(tracks, omega, turns), *recording.notes, *filter(None, [estimator.remark(tracks)])),
        _recording=recording,
    )


def _widening(turns: float, blur: float) -> float:
    """Of an error from blocks of a turn or an eighth of the track, so that 1.96 errors make a 95% interval.

    Few blocks give a rough spread, and frames that mix neighbouring moments hide part of it.
    """
    block = max(1, turns // 8)
    return float(special.stdtrit(turns // block - 1, 0.975) / special.ndtri(0.975)) / math.sqrt(1 - blur / block)


def _motion(recording: Recording, tracks: Tracks, omega: float) -> Motion:
    """From the last turns. A wandering speed blurs the circles, so the spiral's own angle is tried as a clock too."""
    angle = np.maximum.accumulate(tracks.angle[0])
    every = max(1, int(2 * math.pi / omega / (tracks.time[1] - tracks.time[0]) / _LOOKS))
    late = np.flatnonzero(angle >= angle[-1] - 2 * math.pi * _MOTION_TURNS)[::every]
    frequency, place = recording.direction * omega, (tracks.tip_x + 1j * tracks.tip_y)[0, late]
    clocks = tracks.time[late], angle[late] / omega
    for time in clocks:
        # The fit sizes all against the tip's circle, so a path without one is given one.
        path = place + (recording.core_only or 0) * np.exp(1j * frequency * time)
        motion = classify(time, path.real, path.imag, frequency, recording.resolution)
        if motion.name != "irregular":
            break
    return replace(motion, radius=math.nan) if recording.core_only else motion


def _caveats(tracks: Tracks, omega: Estimate, turns: float) -> Iterator[str]:
    if turns < TRUSTED_TURNS:
        yield (
            f"The track is too short to trust: {turns:.1f} turns are measured, and an error bar needs "
            f"{TRUSTED_TURNS}. The speed is only a rough guess. Record for longer."
        )
    elif turns < _FEW_TURNS:
        yield f"With only {turns:.1f} turns, the error bar is itself rough and the transient may not be over."
    if omega.stderr > _UNEVEN * omega.value:
        yield "The turns are very uneven, so some may have been miscounted. Look at the figures before you trust this."
    if abs(change := trend(tracks.time, tracks.angle[0])) > _STEADY:
        yield f"The speed is not steady: it changes by {change:+.1%} over the measured part. --skip leaves out more."
