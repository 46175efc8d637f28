"""This module measures a noise-free spiral's phase and centre to many digits, from the oscillation of every cell."""

import math
from concurrent.futures import CancelledError

import numpy as np

import rdnoise as rd

_TURNS_PER_MEASUREMENT = 3
_FRAMES_PER_TURN = 12
_BLUR_WIDTH = 1 / 6  # of a wavelength
_MAX_NEWTON_STEPS = 20


def whole_steps(system: rd.System, time: float) -> int:
    """Return the number of steps in about this time. The split scheme needs pairs, over which its errors cancel."""
    unit = 2 if system.scheme == "split" else 1
    return unit * max(1, round(time / system.grid.dt / unit))


class PhaseMeter:
    """This class measures the phase and the centre of the spirals in a stepper, by stepping them for a few turns.

    The first variable's Fourier component at the spiral's frequency winds once about the centre of rotation.
    Blurred, that component is 0 at the centre, and the angle of its gradient there is the phase. Both are
    smooth functions of the fields, with no trace of the cells, and a pure translation leaves the phase alone.
    """

    def __init__(self, system: rd.System, spiral: rd.Spiral) -> None:
        grid = system.grid
        self._stride = whole_steps(system, spiral.period / _FRAMES_PER_TURN)
        frames = round(_TURNS_PER_MEASUREMENT * spiral.period / grid.dt / self._stride)
        self.steps = frames * self._stride
        time = np.arange(frames) * self._stride * grid.dt
        taper = np.sin(np.pi * np.arange(frames) / frames) ** 4
        self._weights = taper * np.exp(-1j * spiral.omega * time)
        self._weights -= taper * self._weights.sum() / taper.sum()  # so that a constant field gives 0
        self._closed = False
        self._size = grid.size
        self._width = _BLUR_WIDTH * spiral.target.wavelength
        self._direction = spiral.target.direction

    def close(self) -> None:
        """End the measurements that other threads have under way, so that an interrupt need not wait for them."""
        self._closed = True

    def measure(self, stepper: rd.Stepper, runs: int, near: complex) -> tuple[rd.Array, rd.Array]:
        """Return each run's phase, as a unit complex number, and its centre x + iy, over the next `steps` steps."""
        components = np.zeros((runs, self._size, self._size), complex)
        for weight in self._weights:
            if self._closed:
                raise CancelledError
            for run in range(runs):
                components[run] += weight * stepper.read(run)[0]
            stepper.advance(self._stride)
        centres, d_x, d_y = np.array([locate(component, near, self._width) for component in components]).T
        return np.exp(1j * np.angle(d_x + 1j * self._direction * d_y)), centres


def locate(field: rd.Array, near: complex, width: float) -> tuple[complex, complex, complex]:
    """Return where a complex `field`, blurred over `width` cells, is 0, and its derivatives along x and y there.

    Newton's method starts from the guess `near`. If the method does not converge, the derivatives are NaN.
    """
    cells = np.arange(len(field))
    for _ in range(_MAX_NEWTON_STEPS):
        x, y = (cells - near.real) / width, (cells - near.imag) / width
        along_x, along_y = np.exp(-(x**2) / 2), np.exp(-(y**2) / 2)
        rows, rows_d_x = np.einsum("yx,kx->ky", field, np.array([along_x, x * along_x]))
        value = (rows * along_y).sum()
        d_x = (rows_d_x * along_y).sum()
        d_y = (rows * y * along_y).sum()
        # The step solves value + d_x·Re(step) + d_y·Im(step) = 0, by Cramer's rule.
        determinant = -(d_x * d_y.conjugate()).imag
        step = complex((value * d_y.conjugate()).imag, -(value * d_x.conjugate()).imag) / determinant
        near += width * step / max(1, 2 * abs(step))
        if abs(step) < 1e-10:
            return near, d_x, d_y
    return near, complex(math.nan), complex(math.nan)
