"""This module defines a disk in polar coordinates, on which fields are arrays [ring, angle, variable].

Rings are cell-centred and evenly spaced in ρ, with r = core·sinh ρ, so they crowd where the response functions
are large. Radial differences are of sixth order, and reach through the origin to the opposite side. The angle is
spectral. The rim has no flux.
"""

import functools
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

import rdnoise as rd

_FIRST_DERIVATIVE = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
_SECOND_DERIVATIVE = np.array([2, -27, 270, -490, 270, -27, 2]) / 180
_STENCIL_REACH = 3  # in rings, to each side
_DAMPING = 0.5  # of the highest angular mode, per unit of its wavenumber
_DAMPING_ORDER = 16


@dataclass(frozen=True)
class Disk:
    """A disk is a polar grid of `rings` × `angles` points, with its differential operators as sparse matrices."""

    radius: float
    core: float
    rings: int
    angles: int

    @property
    def _step(self) -> float:
        """Return the spacing of the rings in ρ."""
        return float(np.arcsinh(self.radius / self.core)) / self.rings

    @property
    def _rho(self) -> rd.Array:
        return (np.arange(self.rings) + 0.5) * self._step

    @property
    def r(self) -> rd.Array:
        """Return the radius of each ring."""
        return np.asarray(self.core * np.sinh(self._rho))

    @property
    def theta(self) -> rd.Array:
        return 2 * np.pi * np.arange(self.angles) / self.angles

    @property
    def points(self) -> rd.Array:
        """Return the position x + iy of each point, as [ring, angle]."""
        return np.asarray(self.r[:, None] * np.exp(1j * self.theta))

    @property
    def areas(self) -> rd.Array:
        """Return the area that a point of each ring stands for."""
        return np.asarray(self.r * self.core * np.cosh(self._rho) * self._step * 2 * np.pi / self.angles)

    def _radial(self, stencil: rd.Array) -> Any:
        """Return the matrix that applies `stencil` along ρ, through the origin and mirrored at the rim."""
        offsets = range(-_STENCIL_REACH, _STENCIL_REACH + 1)
        ring, angle, offset = np.meshgrid(range(self.rings), range(self.angles), offsets, indexing="ij")
        unfolded = ring + offset
        to_angle = np.where(unfolded < 0, (angle + self.angles // 2) % self.angles, angle)
        to_ring = np.where(unfolded < 0, -1 - unfolded, np.minimum(unfolded, 2 * self.rings - 1 - unfolded))
        places = (ring * self.angles + angle).ravel(), (to_ring * self.angles + to_angle).ravel()
        return sparse.csr_array((stencil[offset + _STENCIL_REACH].ravel(), places))

    def _angular(self, factors: rd.Array) -> Any:
        """Return the matrix that multiplies each angular Fourier mode by its entry of `factors`."""
        return sparse.kron(sparse.eye_array(self.rings), linalg.circulant(np.fft.irfft(factors)), "csr")

    def _by_ring(self, values: rd.Array) -> Any:
        """Return the matrix that multiplies each ring by its entry of `values`."""
        return sparse.diags_array(np.repeat(values, self.angles))

    @functools.cached_property
    def d_theta(self) -> Any:
        return self._angular(1j * np.arange(self.angles // 2 + 1))

    @functools.cached_property
    def d_r(self) -> Any:
        return self._by_ring(1 / (self.core * np.cosh(self._rho))) @ self._radial(_FIRST_DERIVATIVE / self._step)

    @functools.cached_property
    def laplacian(self) -> Any:
        stretch = self.core * np.cosh(self._rho)
        return (
            self._by_ring(stretch**-2) @ self._radial(_SECOND_DERIVATIVE / self._step**2)
            + self._by_ring(1 / self.r - self.r / stretch**2) @ self.d_r
            + self._by_ring(self.r**-2) @ self._angular(-(np.arange(self.angles // 2 + 1.0) ** 2))
        )

    @functools.cached_property
    def transport(self) -> Any:
        """Return the derivative ∂θ, less a damping of the last few modes that vanishes as the disk is refined.

        Far from the core a front is sharper than the angles can hold. Its ripples would upset Newton's method.
        """
        modes = np.arange(self.angles // 2 + 1)
        return self.d_theta - self._angular(_DAMPING * modes * (modes / modes[-1]) ** _DAMPING_ORDER)

    @staticmethod
    def apply(operator: Any, field: rd.Array) -> rd.Array:
        """Return the result of one of the disk's operators on each variable of `field`."""
        return np.asarray(operator @ field.reshape(-1, field.shape[-1])).reshape(field.shape)

    def gradient(self, field: rd.Array) -> rd.Array:
        """Return the gradient (∂x + i∂y) of a real field."""
        radial = self.apply(self.d_r, field)
        angular = self.apply(self.d_theta, field) / self.r[:, None, None]
        return np.asarray(np.exp(1j * self.theta)[:, None] * (radial + 1j * angular))


class Factorisation:
    """This class holds the banded LU factors of a sparse matrix, which solve for fields of any shape."""

    def __init__(self, matrix: Any) -> None:
        entries = matrix.tocoo()
        width = self._width = int(np.abs(entries.row - entries.col).max())
        bands = np.zeros((3 * width + 1, matrix.shape[0]), matrix.dtype, order="F")
        bands[2 * width + entries.row - entries.col, entries.col] = entries.data
        factorise, self._solve = linalg.get_lapack_funcs(("gbtrf", "gbtrs"), (bands,))
        self._factors, self._pivots, _ = factorise(bands, width, width, overwrite_ab=True)

    def solve(self, field: rd.Array, transposed: bool = False) -> rd.Array:
        """Return the x for which the matrix, or its transpose, times x is `field`."""
        width = self._width
        solution, _ = self._solve(self._factors, width, width, field.ravel(), self._pivots, trans=int(transposed))
        return np.asarray(solution).reshape(field.shape)


class BlockFactorisation:
    """These block LU factors of an operator on a disk solve for many real fields by matrix products."""

    def __init__(self, matrix: Any, disk: Disk) -> None:
        size = _STENCIL_REACH * matrix.shape[0] // disk.rings  # blocks of so many rings touch only their neighbours
        self._parts = [slice(start, start + size) for start in range(0, matrix.shape[0], size)]
        self._below = [matrix[part, before] for before, part in itertools.pairwise(self._parts)]
        self._inverses: list[rd.Array] = []
        self._above: list[rd.Array] = []
        for index, part in enumerate(self._parts):
            block = matrix[part, part].toarray()
            if index:
                self._above.append(self._inverses[-1] @ matrix[self._parts[index - 1], part].toarray())
                block -= self._below[index - 1] @ self._above[-1]
            self._inverses.append(np.linalg.inv(block))

    def solve(self, columns: rd.Array) -> rd.Array:
        """Return the x for which the matrix times x is `columns` [point and variable, field]."""
        solved = [self._inverses[0] @ columns[self._parts[0]]]
        for part, below, inverse in zip(self._parts[1:], self._below, self._inverses[1:], strict=True):
            solved.append(inverse @ (columns[part] - below @ solved[-1]))
        for index, above in reversed(list(enumerate(self._above))):
            solved[index] -= above @ solved[index + 1]
        return np.concatenate(solved)
