"""An oscillatory medium has no rest and no refractory wake, so its spiral is wound from the kinetics' own cycle."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import rdnoise as rd

_MAX_STEPS = 1_000_000
"""The cell is followed for at most so many of the model's own steps."""

_PEAKS = 12
_SAME = 0.02
"""The last two cycles must agree to this share of their height."""

_SMALLEST = 1e-3  # as a share of the first variable's span


class Cycle(rd.Start):
    """The cycle of an oscillatory medium, wound once about the centre."""

    name = "cycle"

    def fields(self, setting: rd.StartSetting) -> Sequence[rd.Array]:
        times, states = _one_cycle(setting.model)
        x, y = setting.grid.coordinates
        return [np.interp(np.arctan2(y, -x) / (2 * math.pi) % 1, times, each) for each in states]


def _one_cycle(model: rd.Model) -> tuple[rd.Array, rd.Array]:
    """Return times from 0 to 1, and one cell's states [variable, time] from a peak to the next."""
    from scipy.integrate import solve_ivp

    variables = list(model.variables().values())
    scale = np.array([abs(each.span) or abs(each.rest) or 1 for each in variables])

    def rates(time: float, state: rd.Array) -> Any:
        found: Any = model.reaction(*state)
        return [found[name] for name in model.variables()] if isinstance(found, dict) else found

    def at_a_peak(time: float, state: rd.Array) -> float:
        return float(rates(time, state)[0])

    at_a_peak.direction, at_a_peak.terminal = -1, _PEAKS  # type: ignore[attr-defined]
    start = [variables[0].excited, *(each.rest for each in variables[1:])]
    span = 0, _MAX_STEPS * model.grid.dt
    path = solve_ivp(rates, span, start, "Radau", events=at_a_peak, dense_output=True, rtol=1e-6, atol=1e-9 * scale)
    peaks, times = path.t_events[0], np.linspace(0, 1, 1000)
    if len(peaks) == _PEAKS:
        before, last = (path.sol(first + (second - first) * times) for first, second in (peaks[-3:-1], peaks[-2:]))
        height = np.ptp(last[0])
        if height > _SMALLEST * scale[0] and abs(np.ptp(before[0]) / height - 1) < _SAME:
            return times, last
    raise rd.NoSpiralError("a single cell does not oscillate, so there is no cycle to start from. Use another --start.")
