"""Where a movie has tissue, how long its waves are, and the period at each pixel."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...runtime.arrays import Array, Mask
from .rhythm import LOOKS, WINDOW, Rhythm, no_spiral

_CHECKPOINTS = 32
_FAINTEST = 0.03  # of the usual amplitude
_IN_UNISON = 0.85


@dataclass(frozen=True)
class Survey:
    """What a pass over the phases shows. Lengths are in working pixels."""

    tissue: Mask

    bridged: Mask
    """The tissue with its narrow gaps, such as a dead column, an electrode's shadow or a faint core."""

    amplitude: Array
    """Each pixel's usual size, or more where it is faint."""

    wavelength: float

    period: float
    """That of the rhythm, in frames."""

    moments: Array

    turned: Array
    """[moment, y, x]: each pixel's phase, with its whole turns."""

    def periods(self, start: float, stop: float) -> tuple[Array, float, float]:
        """The map of the local period in frames, and the two moments in that span between which it is taken."""
        first, last = (int(np.abs(self.moments - end).argmin()) for end in (start, stop))
        first, last = (0, len(self.moments) - 1) if first == last else (first, last)
        turns = (self.turned[last] - self.turned[first]) / (2 * np.pi)
        period = (self.moments[last] - self.moments[first]) / np.where(self.tissue & (turns > 0), turns, np.nan)
        return period, self.moments[first], self.moments[last]


def survey(rhythm: Rhythm) -> Survey:
    """Tissue is where neighbours keep the rhythm together."""
    allowed = rhythm.whole
    power, shared, turned, slopes = np.zeros((4, *allowed.shape))
    every = max(1, round((len(rhythm.span) / rhythm.period - WINDOW) * LOOKS / _CHECKPOINTS))
    moments, checkpoints, before, counted = [], [], None, 0
    for look, (moment, now) in enumerate(rhythm.phases()):
        turned += np.angle(now if before is None else now * before.conj())
        if look % every == 0:
            moments.append(moment)
            checkpoints.append(turned.copy())
        # A lamp that goes out changes all pixels in unison, and would drown the waves.
        if look % 4 == 0 and abs(now[allowed].sum()) < _IN_UNISON * np.abs(now[allowed]).sum():
            power += np.abs(now) ** 2
            shared += (weight := np.abs(near := ndimage.uniform_filter(now, 3)) ** 2)
            slopes[:, 1:] += weight[:, 1:] * np.angle(near[:, 1:] * near[:, :-1].conj()) ** 2
            slopes[1:] += weight[1:] * np.angle(near[1:] * near[:-1].conj()) ** 2
            counted += 1
        before = now
    amplitude = np.sqrt(power / max(counted, 1))
    # Noise shares a ninth of its power with the mean of nine pixels.
    coherent = allowed & (shared > 0.4 * ndimage.uniform_filter(power, 3)) & (power > 0)
    usual = float(np.quantile(amplitude[coherent], 0.9)) if coherent.any() else 0.0
    # Beside bright tissue, a dark pixel seems coherent too.
    own = amplitude > np.maximum(_FAINTEST * usual, 0.2 * ndimage.maximum_filter(amplitude, 3))
    tissue = ndimage.binary_opening(coherent & own, np.ones((3, 3)))
    if tissue.sum() < 36:
        raise no_spiral(rhythm.movie, "no waves travel through it")
    gradient = math.sqrt(np.median(slopes[tissue] / shared[tissue]))
    wavelength = float(np.clip(2 * math.pi / max(gradient, 1e-9), 6, max(6, math.sqrt(tissue.sum() / math.pi))))
    around = smoothed(amplitude, tissue, wavelength / 4)
    amplitude = np.maximum(amplitude, np.maximum(0.6 * around, _FAINTEST * usual))
    return Survey(
        tissue,
        _bridged(tissue, wavelength),
        amplitude,
        wavelength,
        rhythm.period,
        np.array(moments),
        np.array(checkpoints),
    )


def smoothed(values: Array, known: Mask, width: float) -> Array:
    """At each pixel, the mean of the known `values` [..., y, x] under a bell."""
    total, weight = (ndimage.gaussian_filter(each, width, axes=(-2, -1)) for each in (values * known, 1.0 * known))
    return np.asarray(total / np.maximum(weight, 1e-9))


def _bridged(tissue: Mask, wavelength: float) -> Mask:
    """With all that is nearer than a sixth of a wavelength to tissue on opposite sides."""
    reach = max(2.5, wavelength / 6)
    margin = math.ceil(reach) + 1
    grown = ndimage.distance_transform_edt(~np.pad(tissue, margin)) <= reach
    return np.asarray(tissue | (ndimage.distance_transform_edt(grown) > reach)[margin:-margin, margin:-margin])
