"""The rigidly rotating spiral, U = Φ(r, θ − ωt), and its linearisation L = D∆ + ω∂θ + f′(Φ)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage, sparse

import rdnoise as rd

from .kinetics import Kinetics
from .polar import Array, Disk, Factorisation

_MAX_FACTORISATIONS, _TOLERANCE = 14, 1e-8


class NoConvergenceError(Exception):
    """This disk gives no answer. A finer one may."""


@dataclass(frozen=True)
class RigidSpiral:
    """It turns counter-clockwise: a clockwise one is mirrored first."""

    kinetics: Kinetics
    disk: Disk
    fields: Array
    omega: float

    @property
    def d_theta(self) -> Array:
        return self.disk.apply(self.disk.d_theta, self.fields)

    @property
    def residual(self) -> Array:
        """D∆Φ + ω∂θΦ + f(Φ), which is 0 at the solution."""
        diffusion = self.kinetics.diffusion * self.disk.apply(self.disk.laplacian, self.fields)
        return np.asarray(
            diffusion
            + self.omega * self.disk.apply(self.disk.transport, self.fields)
            + self.kinetics.rates(self.fields)
        )

    @property
    def residual_norm(self) -> float:
        """The residual's size, in spans per radian."""
        return float(np.sqrt(np.mean((self.residual / self.kinetics.spans) ** 2)) / abs(self.omega))

    def factorise_shifted(self, shift: complex) -> Factorisation:
        """The factors of L − shift."""
        count = len(self.kinetics.diffusion)
        blocks = self.kinetics.jacobian(self.fields).reshape(-1, count, count) - shift * np.eye(count)
        local: Any = sparse.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1)))
        return Factorisation(
            sparse.kron(self.disk.laplacian, sparse.diags_array(self.kinetics.diffusion), "csr")
            + sparse.kron(self.omega * self.disk.transport, sparse.eye_array(count), "csr")
            + local.tocsr()
        )

    def solved(self) -> "RigidSpiral":
        """Newton's method, eased in by implicit time steps that lengthen as the residual falls."""
        spiral, damping = self, min(1.0, self.residual_norm) / 10
        for _ in range(_MAX_FACTORISATIONS):
            factors, before = spiral.factorise_shifted(spiral.omega * max(damping, 1e-7)), spiral.residual_norm
            for share in (1, 1 / 2, 1 / 4, 1 / 8):
                if (trial := spiral.stepped(factors, share)).residual_norm < before:
                    break
            if not trial.residual_norm < 1.5 * before:
                damping = max(8 * damping, 0.05)
                continue
            # A step costs far less than its factors, so they serve for as long as they gain.
            while (
                trial.residual_norm > _TOLERANCE
                and (further := trial.stepped(factors, 1)).residual_norm < 0.8 * trial.residual_norm
            ):
                trial = further
            spiral, damping = trial, damping * min(0.5, trial.residual_norm / before)
            if spiral.residual_norm <= _TOLERANCE:
                return spiral
        raise NoConvergenceError("Newton's method finds no rigid spiral")

    def stepped(self, factors: Factorisation, share: float) -> "RigidSpiral":
        """ω changes so that the step does not turn the core."""
        change, per_omega = factors.solve(-share * self.residual), factors.solve(-self.d_theta)
        turn = (
            self.d_theta / self.kinetics.spans**2 * np.exp(-((2 * self.disk.r / self.disk.radius) ** 2))[:, None, None]
        )
        d_omega = -float(np.sum(turn * change) / np.sum(turn * per_omega))
        return replace(self, fields=self.fields + change + d_omega * per_omega, omega=self.omega + d_omega)


def first_guess(kinetics: Kinetics, grid: rd.Grid, spiral: rd.Spiral, disk: Disk) -> RigidSpiral:
    """A first guess, from the lattice's spiral."""
    points = disk.points / grid.dx
    places = [spiral.centre[1] + spiral.target.direction * points.imag, spiral.centre[0] + points.real]
    fields = [ndimage.map_coordinates(field, places, order=3, mode="nearest") for field in grid.filled(spiral.fields)]
    return RigidSpiral(kinetics, disk, np.stack(fields, axis=-1), spiral.omega)
