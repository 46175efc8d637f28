"""This package provides three ways to begin a spiral."""

from collections.abc import Mapping, Sequence

import numpy as np

import rdnoise as rd

_S2_TIMES = (1.0, 1.15, 0.85)
"""S2 comes this many APDs after the upstroke at the centre. The times are tried in turn until a spiral forms."""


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


@rd.hookimpl
def rdnoise_starts() -> list[type[rd.Start]]:
    return [Own, Cross, S1S2]
