"""This module carries a spiral over to a fine grid with the split scheme."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

import rdnoise as rd

from .kinetics import Kinetics

_LONGER_STEP = 2  # the midpoint rule allows this multiple of Euler's dt, unless the kinetics set the limit
_MAX_RATE_TIMES_DT = 0.8


def on_a_fine_grid(
    system: rd.System, spiral: rd.Spiral, wavelengths: float, share: float
) -> tuple[rd.System, rd.Spiral]:
    """Return the system and the spiral on a disk about its centre, so many wavelengths across, with `share` of the dx.

    The spiral must then relax.
    """
    coarse = system.grid
    dx = share * coarse.dx
    states = spiral.fields[:, coarse.inside].T
    fastest_rate = np.abs(np.linalg.eigvals(np.nan_to_num(Kinetics(system).jacobian(states)))).max()
    longest = _LONGER_STEP * coarse.dt if system.scheme == "euler" else coarse.dt
    diffusion = max(each.diffusion for each in system.variables)
    dt = min(longest, _MAX_RATE_TIMES_DT / fastest_rate, dx**2 / (6.01 * diffusion))
    wavelength = spiral.target.wavelength / share
    grid = rd.Grid(size=8 * math.ceil(wavelengths * wavelength / 8), dx=dx, dt=float(f"{dt:.3g}"))
    x, y = (at + grid.axis / coarse.dx for at in spiral.centre)
    places = np.meshgrid(y, x, indexing="ij")
    fields = [ndimage.map_coordinates(each, places, order=1, mode="nearest") for each in coarse.filled(spiral.fields)]
    tip = [grid.centre + (at - centre) / share for at, centre in zip(spiral.tip, spiral.centre, strict=True)]
    fine = replace(
        spiral,
        fields=np.array(fields) * grid.inside,
        tip=(tip[0], tip[1]),
        centre=(grid.centre, grid.centre),
        target=replace(spiral.target, wavelength=wavelength),
    )
    return replace(system, grid=grid, scheme="split"), fine
