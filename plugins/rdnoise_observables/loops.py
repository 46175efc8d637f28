"""The observables' inner loops: compiled, and free of the GIL. A `scale` turns values into heights."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rdnoise as rd

Array = NDArray[Any]

# Heights. A wave counts only if it goes from one side of the middle to well on the other, so that noise makes none.
_MIDDLE = 0.5
_READY = 0.25
_EXCITED = 0.6
_RECOVERED = 0.1

STATE = 4
_HEIGHT, _IS_READY, _UPSTROKE, _EXCITED_SINCE = range(STATE)


@rd.compiled
def beats(
    field: Array, points: Array, scale: tuple[float, float], before: float, now: float, state: Array
) -> tuple[float, float]:
    """The mean cycle length and the mean APD of the beats that end between two frames, or NaN. It updates `state`.

    Each point is a row, a column, and 1 if it has tissue on both sides or else 0.
    An APD counts whole frames. Its two ends are late alike, so its mean over many points has no bias.
    """
    totals = np.zeros(2)
    counts = np.zeros(2)
    for index in range(len(points)):
        row, column, aside = points[index, 0], points[index, 1], points[index, 2]
        left, own, right = field[row, column - aside], field[row, column], field[row, column + aside]
        median = max(min(left, right), min(max(left, right), own))  # tames noise, and leaves a front where it is
        height = (median - scale[0]) * scale[1]
        if height >= _MIDDLE and state[index, _IS_READY] == 1:
            upstroke = now - (now - before) * (height - _MIDDLE) / (height - state[index, _HEIGHT])
            if not math.isnan(state[index, _UPSTROKE]):
                totals[0] += upstroke - state[index, _UPSTROKE]
                counts[0] += 1
            state[index, _IS_READY] = 0
            state[index, _UPSTROKE] = upstroke
            state[index, _EXCITED_SINCE] = now
        if height < _READY:
            state[index, _IS_READY] = 1
        if height < _RECOVERED and not math.isnan(state[index, _EXCITED_SINCE]):
            totals[1] += now - state[index, _EXCITED_SINCE]
            counts[1] += 1
            state[index, _EXCITED_SINCE] = math.nan
        state[index, _HEIGHT] = height
    return totals[0] / counts[0], totals[1] / counts[1]


@rd.compiled
def crossings(field: Array, inside: Array, scale: tuple[float, float], stride: int, state: Array) -> tuple[int, int]:
    """The length in cells of one row in `stride`, and how many fronts and backs cross those rows.

    A row may begin or end between the heights that decide, so `state` holds whether each cell was last excited. A hole
    that is narrower than `stride` is stepped over.
    """
    length = count = 0
    for row in range(stride // 2, field.shape[0], stride):
        values, is_inside, was_excited = field[row], inside[row], state[row]
        last = -stride - 1
        along_the_row = own = False
        for column in range(len(values)):
            if not is_inside[column]:
                continue
            height = (values[column] - scale[0]) * scale[1]
            begins, lasts = height > _EXCITED, height >= _READY
            before, own = own, begins | (lasts & was_excited[column])
            was_excited[column] = own
            if column - last > stride:
                count += before != along_the_row
                along_the_row = own
            else:
                length += column - last
                earlier, along_the_row = along_the_row, begins | (lasts & along_the_row)
                count += earlier != along_the_row
            last = column
        count += own != along_the_row
    return length, count
