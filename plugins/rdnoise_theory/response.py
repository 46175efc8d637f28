"""How a rigid spiral responds to weak temporal noise. `docs/theory.md` derives these formulas.

Products such as p·h are plain sums over the disk's points, with no conjugate and no weights.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from .polar import Array, Factorisation
from .rigid import NoConvergenceError, RigidSpiral

_OFF_THE_MODE = 1e-4  # of ω: near enough for inverse iteration, and far enough to factorise
_EIGENVALUES = 6
_CAYLEY_SHIFT, _MAX_TERMS = 2.2, 4000


@dataclass(frozen=True)
class Coefficients:
    """Per σ²: the two parts of the slope, the diffusions, and the two changes of the mean shape."""

    instantaneous: float
    orbital_drift: float
    phase_diffusion: float
    tip_diffusion: float
    shape_instantaneous: Array
    shape_orbital_drift: Array


class Response:
    """A spiral with its response functions: p0 for rotation, and p1 for translation."""

    def __init__(self, spiral: RigidSpiral) -> None:
        self.spiral, omega = spiral, spiral.omega
        self._at_zero = spiral.factorise_shifted(_OFF_THE_MODE * omega)
        self.p0, self._t0 = _neutral_mode(self._at_zero, -spiral.d_theta, 1)
        shift = omega * (_OFF_THE_MODE + 1j)
        factors = spiral.factorise_shifted(shift)
        self.p1, self._t1 = _neutral_mode(factors, -spiral.disk.gradient(spiral.fields), 2)
        self.translation = complex(shift + 2 / np.sum(self.p1 * factors.solve(self._t1)))
        """The eigenvalue that is iω on a disk that is wide and fine enough."""
        self.eigenvalues = self._nearest_eigenvalues(factors) + shift
        """Those about iω, where meander sets in, but for the neutral ones. The least damped is first."""

    def _nearest_eigenvalues(self, factors: Factorisation) -> Array:
        shape, size = self.p0.shape, self.p0.size

        def inverse(vector: Array) -> Array:
            return self.project(factors.solve(self.project(vector.reshape(shape)))).ravel()

        start = np.random.default_rng(0).standard_normal(size).astype(complex)
        try:
            operator = LinearOperator((size, size), inverse, dtype=complex)
            values = eigs(operator, _EIGENVALUES, v0=start, tol=1e-4, maxiter=30, return_eigenvectors=False)
        except ArpackNoConvergence as partial:  # the nearest come first, and the far field's cluster last
            values = partial.eigenvalues
        if not len(values):
            raise NoConvergenceError("its eigenvalues are not found")
        return np.asarray(np.sort_complex(1 / values)[::-1])

    def project(self, field: Array) -> Array:
        """P: the field less its rotation and translation."""
        moved = np.sum(self.p1 * field) * self._t1 + np.sum(self.p1.conj() * field) * self._t1.conj()
        return np.asarray(
            field - np.sum(self.p0 * field) * self._t0 - (moved if np.iscomplexobj(field) else moved.real) / 2
        )

    def coefficients(self, forcing: Any) -> Coefficients:
        spiral, disk, kinetics = self.spiral, self.spiral.disk, self.spiral.kinetics
        h = kinetics.coupling(forcing, spiral.fields)
        turn, move = float(np.sum(self.p0 * h)), complex(np.sum(self.p1 * h))  # R_θ, and R_x − iR_y

        def along(field: Array) -> Array:
            """A = R_θ ∂θ + R_x ∂x + R_y ∂y."""
            return np.asarray(turn * disk.apply(disk.d_theta, field) + (move * disk.gradient(field)).real)

        ito = along(h + along(spiral.fields) / 2) + kinetics.drift(forcing, spiral.fields)
        curvature = self._mean_curvature(self.project(h), floor=float(np.abs(self.p0 * ito).sum()))
        rates = (float(np.sum(self.p0 * source)) for source in (ito, curvature))
        shapes = (-self.project(self._at_zero.solve(self.project(source))) for source in (ito, curvature))
        return Coefficients(next(rates), next(rates), turn**2, abs(move) ** 2, *shapes)

    @functools.cached_property
    def _cayley(self) -> Factorisation:
        return self.spiral.factorise_shifted(_CAYLEY_SHIFT * self.spiral.omega)

    def _mean_curvature(self, w: Array, floor: float) -> Array:
        """∫ ½ f″(Φ)[w(s), w(s)] ds for w(s) = exp(Ls) w. The Cayley transform turns it into an exact sum."""
        shift, hessian = _CAYLEY_SHIFT * self.spiral.omega, self.spiral.kinetics.hessian(self.spiral.fields)
        outer, sizes = np.zeros(w.shape + w.shape[-1:]), []
        weights = np.abs(np.einsum("...i,...ijk->...jk", self.p0, hessian))
        for _ in range(_MAX_TERMS):
            z = self.project(self._cayley.solve(w))
            w = w + 2 * shift * z
            outer += (term := shift * z[..., :, None] * z[..., None, :])
            sizes.append(np.sum(weights * np.abs(term)))
            if len(sizes) > 10 and sum(sizes[-10:]) < 1e-6 * (sum(sizes) + floor):
                return np.asarray(np.einsum("...ijk,...jk->...i", hessian, outer))
            if not sizes[-1] < 1e4 * max(sizes[:10]):
                break
        raise NoConvergenceError("its disturbances do not die away")


def _neutral_mode(factors: Factorisation, symmetry: Array, norm: int) -> tuple[Array, Array]:
    """The left and right eigenvectors nearest the shift, scaled so that p·symmetry = p·t = norm."""
    left, right = symmetry.conj(), symmetry
    for _ in range(4):
        left, right = (
            factors.solve(left / np.abs(left).max(), transposed=True),
            factors.solve(right / np.abs(right).max()),
        )
    left = left * norm / np.sum(left * symmetry)
    return left, right * norm / np.sum(left * right)
