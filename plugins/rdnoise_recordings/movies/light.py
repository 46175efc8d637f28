"""Separate changes of the lighting from the waves, in a movie's samples [frame, colour, pixel].

A lamp changes all pixels at once, by an offset and in proportion to their brightness. A wave reaches pixels in turn.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rdnoise import Array, Mask

_MAX_LIGHTS = 4
_MIN_ALTERNATING_SHARE = 0.25  # of the variance of the changes from frame to frame
_USUAL_WINDOW = 31  # in frames: the window of the running medians and percentiles
_FLASH_WINDOW = 11
_WAVE_MODES = 12
_MODE_PIXELS = 256


@dataclass(frozen=True)
class Lamp:
    """A lamp adds to each frame an `offset`, and a `gain` times the background. Both arrays are [frame, colour]."""

    offset: Array
    gain: Array

    is_uneven: bool
    """An uneven lamp changes by more than a slow drift, and by enough to matter beside the waves."""

    def added(self, background: Array, frames: int | slice = slice(None)) -> Array:
        """Return the light [..., colour, pixel] on a `background` [colour, pixel]."""
        return np.asarray(self.offset[frames][..., None] + self.gain[frames][..., None] * background, np.float32)


class _Parts(NamedTuple):
    """Samples of one colour split into the amounts `common` [frame, pattern] of one or two patterns, and the `rest`."""

    common: Array
    rest: Array

    in_background: Array
    """Each row gives one pattern as a multiple of 1 plus a multiple of the background."""


def count_lights(samples: Array, ticks: Array) -> int:
    """Return how many lights take turns from frame to frame."""
    flat = samples.reshape(len(samples), -1)[:, :: 1 + samples[0].size // _MODE_PIXELS]
    is_next = np.diff(np.rint(ticks)) == 1
    changes = np.diff(flat, axis=0)[is_next]
    if len(changes) < 16 * _MAX_LIGHTS:
        return 1
    changes = changes.clip(*np.quantile(changes, [0.03, 0.97], axis=0))  # against flashes
    changes -= changes.mean(axis=0)
    places = np.rint(ticks[1:])[is_next]
    powers = {}
    for count in range(2, _MAX_LIGHTS + 1):
        classes = [changes[places % count == place] for place in range(count)]
        shares = (len(each) * np.square(each.mean(axis=0), dtype=float).sum() for each in classes if len(each))
        powers[count] = sum(shares)
    best = max(powers.values())
    if best <= _MIN_ALTERNATING_SHARE * np.square(changes, dtype=float).sum():
        return 1
    return min(count for count, power in powers.items() if power > 0.8 * best)


def bad_frames(samples: Array, background: Array, ticks: Array) -> Mask:
    """Return the frames that are black, saturated, lit by a flash or garbled."""
    is_bad = np.zeros(len(samples), bool)
    is_flat = np.ptp(samples, axis=2).max(axis=1) == 0
    if is_flat.all():
        return is_bad
    parts = [_split(samples[~is_flat, colour], background[colour]) for colour in range(samples.shape[1])]
    contrast = np.sqrt(sum(np.mean(np.square(part.rest, dtype=float), axis=1) for part in parts))
    usual_contrast = ndimage.median_filter(contrast, _USUAL_WINDOW, mode="mirror")
    is_outlier = (contrast > 3 * np.maximum(usual_contrast, np.median(contrast))) | (contrast < usual_contrast / 5)
    for part in parts:
        level = part.common[:, 0]
        jump = np.abs(level - ndimage.median_filter(level, _FLASH_WINDOW, mode="mirror"))
        is_outlier |= jump > np.maximum(3 * np.median(contrast), 10 * np.median(np.abs(np.diff(level))))
    if np.count_nonzero(~is_outlier) > 2:
        # A few frames with a jump on either side do not belong there.
        rest = np.flatnonzero(~is_outlier)
        cuts = jumps(np.stack([part.rest[rest] for part in parts], axis=1), ticks[~is_flat][rest])
        for start, stop in itertools.pairwise(cuts):
            is_outlier[rest[start:stop]] = stop - start <= _FLASH_WINDOW // 2
    is_bad[~is_flat] = is_outlier
    return np.asarray(is_bad | is_flat)


def find_lamp(samples: Array, background: Array) -> Lamp:
    """Return the light that all pixels share, without the part that comes from the waves."""
    offset, gain = np.zeros((2, *samples.shape[:2]))
    is_uneven = False
    for colour in range(samples.shape[1]):
        parts = _split(samples[:, colour], background[colour])
        modes, noise = _wave_modes(parts.rest)
        light = np.column_stack([series - _explained(series, modes) for series in parts.common.T])
        offset[:, colour], gain[:, colour] = (light @ parts.in_background).T
        drift = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(light)), 3)
        fast = light - drift @ np.linalg.lstsq(drift, light)[0]
        # Neighbouring samples share pixels, so the mean of their noise is as large as for a ninth as many samples.
        floor = max(0.05 * parts.rest.std(dtype=float), 2 * noise * np.sqrt(9 / samples.shape[2]))
        if np.sqrt(fast.var(axis=0).sum()) > floor:
            added = (fast @ parts.in_background) @ [np.ones(samples.shape[2]), background[colour]]
            is_uneven |= _reaches_most_pixels(added, samples[:, colour])
    return Lamp(offset, gain, is_uneven)


def _reaches_most_pixels(light: Array, series: Array) -> bool:
    """Return whether most pixels of `series` [frame, pixel] follow this light. Waves that spread change only a few."""
    claimed, found = (np.diff(each[:, :: 1 + each.shape[1] // _MODE_PIXELS], axis=0) for each in (light, series))
    return bool(np.average(found * claimed > claimed**2 / 2, weights=claimed**2) > 0.5)


def jumps(samples: Array, ticks: Array) -> Array:
    """Return the indices of the frames that do not follow from the frame before, as where recordings are joined."""
    changes = (samples - np.median(samples, axis=0)).reshape(len(samples), -1)
    changes -= changes.mean(axis=1, keepdims=True)
    changes /= np.maximum(changes.std(axis=1, keepdims=True), np.float32(1e-30))
    steps = np.diff(changes, axis=0).std(axis=1)
    # Across a gap, the waves have had longer to move.
    gaps = np.maximum(1, np.diff(ticks) / np.median(np.diff(ticks)))
    usual = gaps * ndimage.percentile_filter(steps / gaps, 75, _USUAL_WINDOW, mode="mirror")
    return 1 + np.flatnonzero(steps > np.maximum(2.5 * usual, 0.5))


def _split(series: Array, background: Array) -> _Parts:
    """Split the changes in `series` [frame, pixel] into the changes that a lamp could make and the rest."""
    changes = series - np.median(series, axis=0)
    mean, spread = background.mean(dtype=float), background.std(dtype=float)
    if spread > 0:
        parts = _projected(changes, background, np.array([[1, 0], [-mean / spread, 1 / spread]]))
        # A background that is nearly even is mostly a trace of the waves themselves.
        if spread > 3 * np.median(parts.rest.std(axis=1, dtype=float)):
            return parts
    return _projected(changes, background, np.array([[1.0, 0.0]]))


def _projected(changes: Array, background: Array, in_background: Array) -> _Parts:
    patterns = (in_background @ [np.ones(len(background)), background]).astype(np.float32)  # which are orthonormal
    common = changes @ patterns.T / len(background)
    return _Parts(common.astype(float), changes - common @ patterns, in_background)


def _wave_modes(rest: Array) -> tuple[Array, float]:
    """Return the main time courses [frame, mode] of the waves, and the root mean square of the residual."""
    rest = rest[:, :_MODE_PIXELS].astype(float)
    rest -= rest.mean(axis=0)
    powers, shapes = np.linalg.eigh(rest.T @ rest)
    count = max(1, min(_WAVE_MODES, len(rest) // 8, rest.shape[1] // 2))
    return rest @ shapes[:, -count:], float(np.sqrt(max(0, powers[:-count].sum()) / rest.size))


def _explained(series: Array, modes: Array) -> Array:
    """Return the part of a series that follows the waves' modes beyond chance.

    The fit is to changes between frames, with less weight on outliers and at the ends, so that neither a step of the
    light nor a flicker of another period leaks into the fit.
    """
    terms = np.column_stack([np.diff(modes, axis=0), np.ones(len(modes) - 1)])
    changes = np.diff(series)
    taper = np.sqrt(np.hanning(len(changes) + 2)[1:-1])
    residuals = changes - np.median(changes)
    for _ in range(3):
        usual = 3 * np.median(np.abs(residuals)) + 1e-30
        weights = taper * (usual / np.maximum(np.abs(residuals), usual))
        inverse = np.linalg.pinv(terms * weights[:, None], 1e-6)
        coefficients = inverse @ (changes * weights)
        residuals = changes - terms @ coefficients
    variances = np.square(inverse).sum(axis=1) * np.mean(np.square(residuals * weights))
    return np.asarray(modes @ np.where(coefficients**2 > 9 * variances, coefficients, 0)[:-1])
