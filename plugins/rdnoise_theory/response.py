"""This module computes how a rigid spiral responds to weak temporal noise.

Products such as p·h are plain sums over the disk's points, with no conjugate and no weights.

Let the fields obey dU = (D∆U + f(U)) dt + σh(U) dW, and let U = Φ(r, θ − ωt) be a rigidly rotating spiral. In the frame
that turns with it, the spiral and its linearisation L are given by

    0 = D∆Φ + ω ∂θΦ + f(Φ),        L = D∆ + ω ∂θ + f′(Φ).

Turning or moving a spiral gives another spiral, so L has three neutral modes. The rotation t0 = −∂θΦ has the
eigenvalue 0. The translation t1 = −(∂x + i∂y)Φ and its conjugate have the eigenvalues ±iω.

The matching left eigenvectors p0 and p1 are the response functions, and fade quickly away from the core. They are
scaled so that p0·t0 = 1 and p1·t1 = 2. Here a product such as p0·g is the integral of Σᵢ p0ᵢ gᵢ over the plane, with no
complex conjugate. A small push g turns the spiral by p0·g, and moves it by p1·g. The rest of the push, written Pg,
decays.

First order. The push σh dW turns the spiral by σR_θ dW, and moves it by σ(R_x, R_y) dW, where R_θ = p0·h and R_x −
iR_y = p1·h. These jumps have mean 0. They give the spiral's angle Θ the variance σ²R_θ²t, and give its position a mean
square displacement (MSD) of σ²(R_x² + R_y²)t.

Second order: the instantaneous part. Follow the spiral in a frame that makes the same jumps. Over a time dt, the change
of frame acts as exp(σA dW), with A = R_θ∂θ + R_x∂x + R_y∂y. Since dW² = dt, expanding exp(σA dW)(Φ + σh dW) leaves a
steady push, σ²(Ah + ½AAΦ). Stratonovich noise adds ½σ²(h·∇)h to that push. The part of the push that turns the spiral
is, per σ²,

    ω⁽²⁾ = p0·(Ah + ½AAΦ).

Second order: the orbital drift. What is left of each push decays with its age s, as w(s) = exp(Ls)Ph. The pushes are
independent, so the mean of the kinetics' quadratic term is a sum over their ages:

    ω_od = p0·∫₀^∞ ½f″(Φ)[w(s), w(s)] ds.

The slope is ω⁽²⁾ + ω_od, and a result reports these two parts as `instantaneous` and `orbital_drift`. Applying −L⁻¹P to
the same two steady pushes gives the mean changes of the spiral's shape per σ², which are called Φ⁽²⁾ and φ_od.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

import rdnoise as rd

from .polar import Factorisation
from .rigid import NoConvergenceError, RigidSpiral

_SHIFT_FROM_MODE = 1e-4  # of ω: near enough for inverse iteration, and far enough to factorise
_EIGENVALUE_COUNT = 6
_INVERSE_ITERATIONS = 4
CAYLEY_SHIFT = 2.2  # of ω
_MAX_TERMS = 4000


@dataclass(frozen=True)
class Coefficients:
    """A noise has these effects per σ²: the slope's two parts, the diffusions, and any changes of the mean shape."""

    instantaneous: float
    orbital_drift: float
    phase_diffusion: float
    tip_diffusion: float

    scale: float = 0.0
    """A slope of this size is small for the noise, so a slope of 0 can be said to converge relative to this scale."""

    shapes: Mapping[str, rd.Array] = field(default_factory=dict)


class Response:
    """This class holds a spiral with its response functions: p0 for rotation, and p1 for translation."""

    def __init__(self, spiral: RigidSpiral) -> None:
        self.spiral = spiral
        omega = spiral.omega
        self._factors_near_zero = spiral.factorise_shifted(_SHIFT_FROM_MODE * omega)
        self.p0, self._t0 = _neutral_mode(self._factors_near_zero, -spiral.d_theta, 1)
        shift = omega * (_SHIFT_FROM_MODE + 1j)
        factors = spiral.factorise_shifted(shift)
        self.p1, self._t1 = _neutral_mode(factors, -spiral.disk.gradient(spiral.fields), 2)
        self.translation = complex(shift + 2 / np.sum(self.p1 * factors.solve(self._t1)))
        """The translation has this eigenvalue, which is iω on a disk that is wide and fine enough."""
        self.eigenvalues = self._nearest_eigenvalues(factors) + shift
        """These eigenvalues lie near iω, where meander sets in, and are not neutral. The least damped is first."""

    @property
    def stable(self) -> bool:
        """Return whether all the modes near iω decay, apart from the neutral ones."""
        return bool(self.eigenvalues[0].real < 0)

    @property
    def tension(self) -> complex:
        """Return γ₁ + iγ₂: a scroll's bend of wavenumber k decays at the rate γ₁k², and precesses at γ₂k²."""
        return complex(np.sum(self.p1 * self.spiral.kinetics.diffusion * self._t1) / 2)

    def _nearest_eigenvalues(self, factors: Factorisation) -> rd.Array:
        """Return the smallest eigenvalues of the factorised matrix, without the neutral modes, by falling real part."""
        shape, size = self.p0.shape, self.p0.size

        def inverse(vector: rd.Array) -> rd.Array:
            return self.project(factors.solve(self.project(vector.reshape(shape)))).ravel()

        start = np.random.default_rng(0).standard_normal(size).astype(complex)
        try:
            operator = LinearOperator((size, size), inverse, dtype=complex)
            values = eigs(operator, _EIGENVALUE_COUNT, v0=start, tol=1e-4, maxiter=30, return_eigenvectors=False)
        except ArpackNoConvergence as partial:  # the nearest come first, and the far field's cluster last
            values = partial.eigenvalues
        if not len(values):
            raise NoConvergenceError("its eigenvalues are not found")
        return np.asarray(np.sort_complex(1 / values)[::-1])

    def project(self, field: rd.Array) -> rd.Array:
        """Return the projection P of `field`, which removes its rotation and its translation."""
        return self.project_columns(field.ravel()).reshape(field.shape)

    def project_columns(self, columns: rd.Array) -> rd.Array:
        """Apply the projection P to each column of an array [point and variable, field]."""
        left, right = self._neutral_modes
        return np.asarray(columns - right @ (left @ columns))

    @functools.cached_property
    def _neutral_modes(self) -> tuple[rd.Array, rd.Array]:
        left = np.array([self.p0, self.p1.real, self.p1.imag]).reshape(3, -1)
        return left, np.array([self._t0, self._t1.real, -self._t1.imag]).reshape(3, -1).T

    def coefficients(self, forcing: Any) -> Coefficients:
        """Return the effects of the noise `forcing` on this spiral."""
        spiral = self.spiral
        disk = spiral.disk
        h = spiral.kinetics.coupling(forcing, spiral.fields)
        rotation = float(np.sum(self.p0 * h))  # R_θ
        translation = complex(np.sum(self.p1 * h))  # R_x − iR_y

        def advect(field: rd.Array) -> rd.Array:
            """Apply the operator A = R_θ ∂θ + R_x ∂x + R_y ∂y to `field`."""
            return np.asarray(rotation * disk.apply(disk.d_theta, field) + (translation * disk.gradient(field)).real)

        ito = advect(h + advect(spiral.fields) / 2) + spiral.kinetics.drift(forcing, spiral.fields)
        curvature = self._mean_curvature(self.project(h), floor=float(np.abs(self.p0 * ito).sum()))
        return Coefficients(
            instantaneous=float(np.sum(self.p0 * ito)),
            orbital_drift=float(np.sum(self.p0 * curvature)),
            phase_diffusion=rotation**2,
            tip_diffusion=abs(translation) ** 2,
            shapes={
                "shape_instantaneous": self._change_of_shape(ito),
                "shape_orbital_drift": self._change_of_shape(curvature),
            },
        )

    def _change_of_shape(self, forcing: rd.Array) -> rd.Array:
        """Return the change −L⁻¹P `forcing` that a steady forcing makes in the spiral's shape."""
        return -self.project(self._factors_near_zero.solve(self.project(forcing)))

    @functools.cached_property
    def _cayley_factors(self) -> Factorisation:
        return self.spiral.factorise_shifted(CAYLEY_SHIFT * self.spiral.omega)

    def _mean_curvature(self, w: rd.Array, floor: float) -> rd.Array:
        """Return the integral ∫ ½ f″(Φ)[w(s), w(s)] ds, for w(s) = exp(Ls) w.

        The Cayley transform makes it an exact sum, which ends once a term is negligible beside the total plus `floor`.
        """
        shift = CAYLEY_SHIFT * self.spiral.omega
        hessian = self.spiral.kinetics.hessian(self.spiral.fields)
        outer = np.zeros(w.shape + w.shape[-1:])
        sizes = []
        weights = np.abs(np.einsum("...i,...ijk->...jk", self.p0, hessian))
        for _ in range(_MAX_TERMS):
            z = self.project(self._cayley_factors.solve(w))
            w = w + 2 * shift * z
            term = shift * z[..., :, None] * z[..., None, :]
            outer += term
            sizes.append(np.sum(weights * np.abs(term)))
            if len(sizes) > 10 and sum(sizes[-10:]) < 1e-6 * (sum(sizes) + floor):
                return np.asarray(np.einsum("...ijk,...jk->...i", hessian, outer))
            if not sizes[-1] < 1e4 * max(sizes[:10]):  # the terms grow, or are NaN
                break
        raise NoConvergenceError("its disturbances do not die away")


def _neutral_mode(factors: Factorisation, symmetry: rd.Array, norm: int) -> tuple[rd.Array, rd.Array]:
    """Return the left and right eigenvectors p and t nearest the shift of `factors`, with p·symmetry = p·t = norm."""
    left, right = symmetry.conj(), symmetry
    for _ in range(_INVERSE_ITERATIONS):
        left = factors.solve(left / np.abs(left).max(), transposed=True)
        right = factors.solve(right / np.abs(right).max())
    left = left * norm / np.sum(left * symmetry)
    return left, right * norm / np.sum(left * right)
