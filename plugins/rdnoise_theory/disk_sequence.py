"""This module computes one spiral's response functions on a sequence of ever finer and wider disks."""

from collections.abc import Iterator

import numpy as np

import rdnoise as rd

from .kinetics import Kinetics
from .polar import Disk
from .response import Response
from .rigid import NoConvergenceError, first_guess

_RINGS_AND_ANGLES = ((28, 32), (36, 40), (46, 50), (46, 76), (56, 100))
_FIRST_RADIUS = 0.6  # in wavelengths
_CORE_RADIUS = 1 / 11  # in wavelengths
_MAX_RIM_SHARE = 1e-3  # if the rim holds more of the response functions than this, the next disk is much wider
_MAX_OMEGA_DIFFERENCE = 0.15  # how far ω may lie from the lattice's, as a share of it
_MAX_BYTES = 1e9


class DiskSequence:
    """This class computes a spiral's response on each disk when first asked. No response depends on the noise."""

    def __init__(self, system: rd.System, spiral: rd.Spiral) -> None:
        self.system = system
        self.spiral = spiral
        self._kinetics = Kinetics(system)
        self._radius = _FIRST_RADIUS
        self._responses: list[Response | str] = []

    def __iter__(self) -> Iterator[Response | str]:
        """Yield the response on each disk, or the reason why there is none."""
        for index, resolution in enumerate(_RINGS_AND_ANGLES):
            if index == len(self._responses):
                try:
                    self._responses.append(self._solve(*resolution))
                except NoConvergenceError as error:
                    self._responses.append(str(error))
            yield self._responses[index]

    def _solve(self, rings: int, angles: int) -> Response:
        """Return the response on a disk of this resolution, and set the radius of the next disk."""
        # The banded LU factors hold 9 blocks of complex numbers for each ring, at 16 bytes a number.
        if 16 * 9 * rings * (angles * len(self.system.state)) ** 2 > _MAX_BYTES:
            raise NoConvergenceError("a finer disk would not fit in memory")
        wavelength = self.spiral.target.wavelength * self.system.grid.dx
        disk = Disk(self._radius * wavelength, _CORE_RADIUS * wavelength, rings, angles)
        solved = first_guess(self._kinetics, self.system.grid, self.spiral, disk).solved()
        if not abs(solved.omega / self.spiral.omega - 1) < _MAX_OMEGA_DIFFERENCE:
            raise NoConvergenceError("Newton's method finds another spiral than the lattice has")
        response = Response(solved)
        by_ring = np.sum(np.abs(response.p1) * self._kinetics.spans, axis=(1, 2))
        wide_enough = by_ring[disk.r > 0.8 * disk.radius].sum() < _MAX_RIM_SHARE * by_ring.sum()
        self._radius *= 1.08 if wide_enough else 1.4
        return response


_latest: DiskSequence | None = None


def disk_sequence_of(system: rd.System, spiral: rd.Spiral) -> DiskSequence:
    """Return the sequence of disks for this spiral.

    The latest sequence is reused, because one spiral is often asked about under several noises in a row.
    """
    global _latest
    noise_free = system.under(())
    if _latest is None or _latest.system != noise_free or not np.array_equal(_latest.spiral.fields, spiral.fields):
        _latest = DiskSequence(noise_free, spiral)
    return _latest
