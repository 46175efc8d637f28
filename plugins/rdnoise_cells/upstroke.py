"""This module finds the size and the sign of the upstroke, in a cell whose voltage is counted from rest."""

from typing import Any

import numpy as np
import scipy

_SIZES = 1.0, 100.0, -100.0
"""Such a voltage is scaled to 1, or is in mV. Hodgkin and Huxley counted it downwards."""

_AT_REST = 0.1
_STIMULUS = 0.4
_FIRED = 0.6
"""These are shares of the size."""

_DURATION = 30  # ms


def upstroke_of(cell: Any, voltage: Any) -> float | None:
    """Return the first size at which the cell rests and a jump of its voltage grows, or None if there is none."""

    def reaches(jump: float, level: float) -> bool:
        """Return whether the voltage moves from its initial value by `level`, after a `jump`."""
        state = np.array(cell.initial_values(as_floats=True))
        target = state[voltage.index()] + level
        state[voltage.index()] += jump

        def rates(time: float, state: Any) -> Any:
            return cell.evaluate_derivatives(list(state), ignore_errors=True)

        def past_the_level(time: float, state: Any) -> float:
            return float(state[voltage.index()] - target)

        past_the_level.terminal = True  # type: ignore[attr-defined]
        solution = scipy.integrate.solve_ivp(rates, (0, _DURATION), state, "LSODA", events=past_the_level)
        return bool(solution.status == 1)

    for size in _SIZES:
        rests = not (reaches(0, _AT_REST * size) or reaches(0, -_AT_REST * size))
        if rests and reaches(_STIMULUS * size, _FIRED * size):
            return size
    return None
