"""Work out the times of a file's frames, and the units of time and length that the file names."""

import numpy as np

from rdnoise import Array
from rdnoise.reading import SECONDS, Clock, usual_spelling

PLAYBACK = "its rate of playback, which need not be the camera's"
"""A video's or a GIF's clock has this text as its `source`."""

METRES = {"nm": 1e-9, "μm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}

_MAX_JITTER = 0.7  # in frames, from the earliest to the latest. One dropped frame makes the jitter 1.
_NEVER_WRITTEN = 1e30  # NetCDF fills what was not written with 10³⁷


def clock_of_times(times: Array, unit: str, source: str, rounding: float = 0.0) -> Clock | None:
    """Return the clock that a time for each frame gives, or None if the times do not grow.

    The times may be rounded to steps of `rounding`. Frames at the end whose time was never written get the tick NaN.
    """
    count = len(times)
    times = np.asarray(times, float)[: _count_written(times)]
    if len(known := np.flatnonzero(np.isfinite(times))):
        times = np.interp(np.arange(len(times)), known, times[known])
    steps = np.diff(times)
    if len(times) < 2 or not (steps >= 0).all() or not steps.any():
        return None
    even_times, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    ticks = np.full(count, np.nan)
    jitter = np.ptp(times - even_times)
    # A clock that is coarser than the frames repeats many times, and a run resumed from a save repeats only a few.
    is_coarse = np.mean(steps == 0) > 0.1
    if jitter < (2 * steps[steps > 0].min() if is_coarse else max(_MAX_JITTER * step, 1.5 * rounding)):
        ticks[: len(times)] = np.arange(len(times))
    else:
        if is_coarse:
            times = _spread_out(times)
            steps = np.diff(times)
        usual = np.quantile(steps, 0.5, method="lower")
        step = steps[np.abs(steps / usual - 1) < 0.5].mean()
        if _are_whole(steps / step):  # the first and the last time then give the step with less of their jitter
            step = steps.sum() / np.rint(steps / step).sum()
        ticks[: len(times)] = np.round((times - times[0]) / step, 6)
    return Clock(float(step), time_unit(unit), source, float(times[0]), ticks)


def _count_written(times: Array) -> int:
    """Return the number of times before the zeros or fill values with which an unfinished file ends."""
    times = times.astype(float)
    written = (np.abs(times) < _NEVER_WRITTEN) & ((times != 0) | (times[0] < 0))
    return 1 + int(np.flatnonzero(written).max(initial=0))


def _are_whole(steps: Array) -> bool:
    return bool((np.abs(steps - np.rint(steps)) < 0.25).all())


def _spread_out(times: Array) -> Array:
    """Return a coarse clock's times, with the frames that share a time spaced evenly until the next tick."""
    values, index, counts = np.unique(times, return_inverse=True, return_counts=True)
    ranks = np.arange(len(times)) - np.searchsorted(times, times)
    return np.asarray(times + np.diff(values).min() * ranks / counts[index])


def clock_of_numbers(numbers: Array, source: str) -> Clock | None:
    """Return a clock that counts frames, if the frames' numbers (or rounded times) show that some are missing."""
    clock = clock_of_times(numbers, "frame", source)
    if clock is None or clock.ticks is None or not dropped_frames(clock):
        return None
    return Clock(1, "frame", source, ticks=np.r_[0, np.cumsum(np.rint(np.diff(clock.ticks)))])


def decoded_times(values: Array, unit: str) -> tuple[Array, str]:
    """Return times as plain numbers with their unit. Dates and durations become seconds from the first."""
    if values.dtype.kind in "mM":
        return _since_the_first(values, np.timedelta64(1, "s")), "s"
    # xarray and NetCDF count dates and durations in whatever unit makes whole numbers of them.
    word, since, _ = unit.partition(" since ")
    is_duration = values.dtype.kind in "iu" and word.endswith("s") and len(word) > 3
    if (since or is_duration) and time_unit(word) in SECONDS:
        return _since_the_first(values, 1) * SECONDS[time_unit(word)], "s"
    return values.astype(float), unit


def _since_the_first(values: Array, unit: int | np.timedelta64) -> Array:
    """Return each time less the first as a float, or NaN for the times at the end that were never written."""
    if values.dtype.kind in "iu":  # a narrow or unsigned type would wrap, and a float would lose nanoseconds
        values = values.astype(np.int64)
    elapsed = np.asarray((values - values[0]) / unit, float)
    elapsed[_count_written(values) :] = np.nan
    return elapsed


def time_unit(written: str) -> str:
    return usual_spelling(written) or written


def length_unit(written: str) -> str:
    """Return the usual symbol for a unit of length."""
    word = written.replace("\\u00B5", "μ").casefold().replace("metre", "meter").removesuffix("s")
    symbols = {"um": "μm", "micron": "μm", "micrometer": "μm", "nanometer": "nm", "millimeter": "mm"}
    return (symbols | {"μm": "μm", "centimeter": "cm", "meter": "m"}).get(word, written)


def is_even(clock: Clock) -> bool:
    """Return whether all frames are one step apart."""
    return clock.ticks is None or not (np.abs(np.diff(clock.ticks) - 1) > 0).any()


def dropped_frames(clock: Clock) -> int:
    """Return the number of frames that are missing, or 0 if the others are not a whole number of steps apart."""
    steps = np.diff([] if clock.ticks is None else clock.ticks[np.isfinite(clock.ticks)])
    return int((np.rint(steps) - 1).clip(0).sum()) if _are_whole(steps) else 0
