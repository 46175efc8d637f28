"""One spiral's responses on ever finer and wider disks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import rdnoise as rd

from .kinetics import Kinetics
from .polar import Disk
from .response import Response
from .rigid import NoConvergenceError, first_guess

_RINGS_AND_ANGLES = ((28, 32), (36, 40), (46, 50), (46, 76), (56, 100))
_FIRST_RADIUS, _CORE = 0.6, 1 / 11  # in wavelengths
_FADED = 1e-3  # the share of the response functions that the rim may hold
_SAME_SPIRAL = 0.15  # how far ω may lie from the lattice's
_MAX_BYTES = 1e9


class DiskSequence:
    """Each rung is computed when it is first reached. None depends on the noise."""

    def __init__(self, system: rd.System, spiral: rd.Spiral) -> None:
        self.system, self.spiral, self._kinetics = system, spiral, Kinetics(system)
        self._radius = _FIRST_RADIUS
        self._responses: list[Response | str] = []

    def __iter__(self) -> Iterator[Response | str]:
        """The response on each disk, or why there is none."""
        for index, resolution in enumerate(_RINGS_AND_ANGLES):
            if index == len(self._responses):
                try:
                    self._responses.append(self._solve(*resolution))
                except NoConvergenceError as error:
                    self._responses.append(str(error))
            yield self._responses[index]

    def _solve(self, rings: int, angles: int) -> Response:
        if 16 * 9 * rings * (angles * len(self.system.state)) ** 2 > _MAX_BYTES:
            raise NoConvergenceError("a finer disk would not fit in memory")
        wavelength = self.spiral.target.wavelength * self.system.grid.dx
        disk = Disk(self._radius * wavelength, _CORE * wavelength, rings, angles)
        solved = first_guess(self._kinetics, self.system.grid, self.spiral, disk).solved()
        if not abs(solved.omega / self.spiral.omega - 1) < _SAME_SPIRAL:
            raise NoConvergenceError("Newton's method finds another spiral than the lattice has")
        response = Response(solved)
        by_ring = np.sum(np.abs(response.p1) * self._kinetics.spans, axis=(1, 2))
        self._radius *= 1.08 if by_ring[disk.r > 0.8 * disk.radius].sum() < _FADED * by_ring.sum() else 1.4
        return response


_last: list[DiskSequence] = []


def disk_sequence_of(system: rd.System, spiral: rd.Spiral) -> DiskSequence:
    """The last ladder is kept, because one spiral is often asked about under several noises in a row."""
    quiet = replace(system, forcing=None)
    if not _last or _last[0].system != quiet or not np.array_equal(_last[0].spiral.fields, spiral.fields):
        _last[:] = [DiskSequence(quiet, spiral)]
    return _last[0]
