"""This package provides the ways in which a run can begin."""

from collections.abc import Mapping, Sequence

import numpy as np

import rdnoise as rd

from .cycle import Cycle

_S2_TIMES = (1.0, 1.15, 0.85)
"""S2 comes this many APDs after the upstroke at the centre. The times are tried in turn until a spiral forms."""

_WOUND_CYCLES = (1.1, 1.6, 2.5)  # in APDs


class Own(rd.Start):
    """The model's own start."""

    name = "own"

    def fields(self, setting: rd.StartSetting) -> Sequence[rd.Array] | Mapping[str, rd.Array]:
        return setting.model.start(*setting.grid.coordinates)


class Cross(rd.Start):
    """Two crossed half-planes: the first variable is excited in one, and the others in the other."""

    name = "cross"

    def fields(self, setting: rd.StartSetting) -> Sequence[rd.Array] | Mapping[str, rd.Array]:
        return rd.Model.start(setting.model, *setting.grid.coordinates)


class S1S2(rd.Start):
    """A plane wave along x, and a second stimulus in a quarter of the medium behind it."""

    name = "s1s2"
    needs_a_pulse = True
    attempts = len(_S2_TIMES)

    def fields(self, setting: rd.StartSetting) -> Sequence[rd.Array]:
        pulse, (x, y) = setting.pulse, setting.grid.coordinates
        assert pulse is not None
        since_upstroke = _S2_TIMES[setting.attempt] * pulse.apd - x / pulse.speed
        first, *others = (np.interp(since_upstroke, pulse.time, each) for each in pulse.states.T)
        first[(x < 0) & (y < 0)] = next(iter(setting.model.variables().values())).excited
        return [first, *others]


class Wound(rd.Start):
    """A single beat, wound about the centre. It needs less room than S1–S2."""

    name = "wound"
    needs_a_pulse = True
    attempts = len(_WOUND_CYCLES)

    def fields(self, setting: rd.StartSetting) -> Sequence[rd.Array]:
        pulse, (x, y) = setting.pulse, setting.grid.coordinates
        assert pulse is not None
        cycle = _WOUND_CYCLES[setting.attempt] * pulse.apd
        since_upstroke = (cycle * np.arctan2(y, x) / (2 * np.pi) - np.hypot(x, y) / pulse.speed) % cycle
        return [np.interp(since_upstroke, pulse.time, each) for each in pulse.states.T]


class Rest(rd.Start):
    """Every cell at rest. The medium need not be able to hold a spiral."""

    name = "rest"
    spirals = 0

    def fields(self, setting: rd.StartSetting) -> Sequence[rd.Array]:
        return [np.array(each.rest) for each in setting.model.variables().values()]


class Pair(rd.Start):
    """The model's spiral and its mirror image, a quarter of the medium's width to each side of the centre."""

    name = "pair"
    spirals = 2
    needs_a_spiral = True

    def fields(self, setting: rd.StartSetting) -> Sequence[rd.Array]:
        grid, spiral = setting.grid, setting.spiral
        assert spiral is not None
        from_the_middle = np.abs(np.arange(grid.size) - grid.centres[0])
        columns = np.floor(spiral.centre[0] + grid.size / 4 - from_the_middle + 0.5).clip(0, grid.size - 1).astype(int)
        return list(_filled(spiral.fields, grid.inside)[..., columns])


class Ring(rd.Start):
    """A scroll ring in the middle layer, whose radius is a quarter of the medium's width."""

    name = "ring"
    spirals = 2  # in a cut through its axis
    needs_a_spiral = three_dimensional = True

    def fields(self, setting: rd.StartSetting) -> Sequence[rd.Array]:
        from scipy.ndimage import map_coordinates

        grid, spiral = setting.grid, setting.spiral
        assert spiral is not None
        x, y, z = (each / grid.dx for each in grid.coordinates)
        places = [spiral.centre[1] + z, spiral.centre[0] + np.hypot(x, y) - min(grid.size, grid.rows) / 4]
        return [
            map_coordinates(each, places, order=1, mode="nearest") for each in _filled(spiral.fields, grid.sheet.inside)
        ]


def _filled(fields: rd.Array, inside: rd.Mask) -> rd.Array:
    """Give each cell outside the medium the values of the nearest cell inside."""
    from scipy.ndimage import distance_transform_edt

    return fields[:, *distance_transform_edt(~inside, return_distances=False, return_indices=True)]


@rd.hookimpl
def rdnoise_starts() -> list[type[rd.Start]]:
    return [Own, Cross, S1S2, Wound, Rest, Pair, Ring, Cycle]
