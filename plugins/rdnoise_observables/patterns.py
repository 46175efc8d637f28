"""These observables describe the first variable's pattern by its wavenumbers."""

import math
from collections.abc import Mapping

import numpy as np

import rdnoise as rd

_DEEPEST_TROUGH = 0.40276
"""Waves of one length that run in all directions have the correlation J₀(kr), which falls this far below 0."""


class _OfTheSpectrum(rd.Observable):
    """This observable sums the power of the first variable's deviations over rings of wavenumbers."""

    def __init__(self, scene: rd.Scene) -> None:
        super().__init__(scene)
        rows, columns = scene.inside.shape
        side = max(rows, columns)
        radii = side * np.hypot(np.fft.fftfreq(rows)[:, None], np.fft.rfftfreq(columns))
        self._rings = np.rint(radii).astype(int).ravel()
        # A real field's transform leaves out the mirror image of most columns.
        self._copies = np.tile(np.where(2 * np.arange(radii.shape[1]) % columns, 2, 1), rows)
        self._modes = np.bincount(self._rings, self._copies)
        self._wavenumbers = 2 * math.pi / (side * scene.dx) * np.arange(len(self._modes))
        self._whole = np.s_[1 : side // 2 + 1]  # the further rings are cut by the grid's corners

    def _power(self, fields: rd.Array) -> rd.Array:
        from scipy.fft import rfft2

        inside = self.scene.inside
        modes = rfft2(np.where(inside, fields[0] - fields[0][inside].mean(), 0)).ravel()
        return np.bincount(self._rings, self._copies * np.abs(modes) ** 2) / np.count_nonzero(inside)


class StructureFactor(_OfTheSpectrum):
    """The structure factor S(k), whose integral over the plane of k, divided by (2π)², is the variance."""

    name = "structure-factor"

    def measure(self, time: float, fields: rd.Array) -> rd.Array:
        return np.asarray(self.scene.dx**2 * self._power(fields)[self._whole] / self._modes[self._whole])

    def axes(self) -> Mapping[str, rd.Array]:
        return {"k": self._wavenumbers[self._whole]}


class Regularity(_OfTheSpectrum):
    """The depth of the trough in the pattern's correlation: 0 for noise or rest, and 1 for waves of one length."""

    name = "regularity"

    def __init__(self, scene: rd.Scene) -> None:
        from scipy.special import j0

        super().__init__(scene)
        distances = scene.dx * np.arange(1, min(scene.inside.shape) // 2)
        self._correlations = j0(np.outer(distances, self._wavenumbers))

    def measure(self, time: float, fields: rd.Array) -> float:
        """Only the excited cells count, so the faint ripples of a resting medium have no pattern."""
        is_excited = (fields[:1] - self.scene.target.levels[0]) / self.scene.target.spans[0] > 0
        power = self._power(is_excited.astype(np.float32))
        if not power.sum() > 0:
            return 0.0
        return max(0.0, float(-(self._correlations * power).sum(axis=1).min() / power.sum() / _DEEPEST_TROUGH))
