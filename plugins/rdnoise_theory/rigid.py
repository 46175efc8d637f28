"""This module finds the rigidly rotating spiral, U = Φ(r, θ − ωt), and its linearisation L = D∆ + ω∂θ + f′(Φ)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage, sparse

import rdnoise as rd

from .kinetics import Kinetics
from .polar import Disk, Factorisation

_MAX_FACTORISATIONS = 14
_RESIDUAL_TOLERANCE = 1e-8


class NoConvergenceError(Exception):
    """A computation on a disk gives no answer, though a finer disk may. The message says why."""


@dataclass(frozen=True)
class RigidSpiral:
    """This class holds a spiral's fields Φ on a disk and its angular speed ω, as a guess or as a solution.

    The spiral turns counter-clockwise: a clockwise spiral is mirrored first.
    """

    kinetics: Kinetics
    disk: Disk
    fields: rd.Array
    omega: float

    @property
    def d_theta(self) -> rd.Array:
        """Return the derivative ∂θΦ."""
        return self.disk.apply(self.disk.d_theta, self.fields)

    @property
    def residual(self) -> rd.Array:
        """Return the residual D∆Φ + ω∂θΦ + f(Φ), which is 0 at the solution."""
        diffusion = self.kinetics.diffusion * self.disk.apply(self.disk.laplacian, self.fields)
        rotation = self.omega * self.disk.apply(self.disk.transport, self.fields)
        return np.asarray(diffusion + rotation + self.kinetics.rates(self.fields))

    @property
    def residual_norm(self) -> float:
        """Return the root mean square of the residual, in spans of the variables per radian."""
        return float(np.sqrt(np.mean((self.residual / self.kinetics.spans) ** 2)) / abs(self.omega))

    def factorise_shifted(self, shift: complex) -> Factorisation:
        """Return the LU factors of L − shift."""
        return Factorisation(self.shifted(shift))

    def shifted(self, shift: complex) -> Any:
        """Return the sparse matrix L − shift."""
        count = len(self.kinetics.diffusion)
        blocks = self.kinetics.jacobian(self.fields).reshape(-1, count, count) - shift * np.eye(count)
        local: Any = sparse.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1)))
        return (
            sparse.kron(self.disk.laplacian, sparse.diags_array(self.kinetics.diffusion), "csr")
            + sparse.kron(self.omega * self.disk.transport, sparse.eye_array(count), "csr")
            + local.tocsr()
        )

    def solved(self) -> "RigidSpiral":
        """Return the solution that Newton's method finds from this guess.

        The first steps are damped, as implicit time steps that lengthen as the residual falls.
        """
        spiral = self
        damping = min(1.0, self.residual_norm) / 10
        for _ in range(_MAX_FACTORISATIONS):
            factors = spiral.factorise_shifted(spiral.omega * max(damping, 1e-7))
            before = spiral.residual_norm
            for share in (1, 1 / 2, 1 / 4, 1 / 8):
                candidate = spiral.stepped(factors, share)
                if candidate.residual_norm < before:
                    break
            if not candidate.residual_norm < 1.5 * before:
                damping = max(8 * damping, 0.05)
                continue
            # A step costs far less than its factors, so they are reused for as long as the residual falls quickly.
            while candidate.residual_norm > _RESIDUAL_TOLERANCE:
                further = candidate.stepped(factors, 1)
                if not further.residual_norm < 0.8 * candidate.residual_norm:
                    break
                candidate = further
            spiral = candidate
            damping *= min(0.5, spiral.residual_norm / before)
            if spiral.residual_norm <= _RESIDUAL_TOLERANCE:
                return spiral
        raise NoConvergenceError("Newton's method finds no rigid spiral")

    def stepped(self, factors: Factorisation, share: float) -> "RigidSpiral":
        """Return the spiral after this `share` of a Newton step, in which ω changes so that the core does not turn."""
        change = factors.solve(-share * self.residual)
        per_omega = factors.solve(-self.d_theta)
        near_core = np.exp(-((2 * self.disk.r / self.disk.radius) ** 2))[:, None, None]
        core_rotation = self.d_theta / self.kinetics.spans**2 * near_core
        d_omega = -float(np.sum(core_rotation * change) / np.sum(core_rotation * per_omega))
        return replace(self, fields=self.fields + change + d_omega * per_omega, omega=self.omega + d_omega)


def first_guess(kinetics: Kinetics, grid: rd.Grid, spiral: rd.Spiral, disk: Disk) -> RigidSpiral:
    """Return the lattice's spiral, interpolated onto `disk` as a start for Newton's method."""
    points = disk.points / grid.dx
    places = [spiral.centre[1] + spiral.target.direction * points.imag, spiral.centre[0] + points.real]
    fields = [ndimage.map_coordinates(field, places, order=3, mode="nearest") for field in grid.filled(spiral.fields)]
    return RigidSpiral(kinetics, disk, np.stack(fields, axis=-1), spiral.omega)
