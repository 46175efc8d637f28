"""This module puts at rest the fast gates that a file begins far from it. They would block the first wave."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .evaluation import Evaluation

_FAST = 10  # ms
_FAR = 0.5


def rest_the_gates(cell: Any, voltage: Any, constants: Mapping[str, float]) -> Iterator[str]:
    """Give each such gate its steady value at the initial voltage, and yield a note on each."""
    states = list(cell.states())
    # A rate that depends on a state other than the voltage and its own gate comes out as NaN.
    values = {each.qname(): np.nan for each in states} | {voltage.qname(): voltage.initial_value(as_float=True)}
    known = {name: np.float64(value) for name, value in {**constants, **values}.items()}
    for gate in states:
        initial = gate.initial_value()
        if gate is voltage or not initial.is_literal() or not 0 <= (begins := initial.eval()) <= 1:
            continue
        rates = Evaluation(known | {gate.qname(): np.array([0, 0.5, 1])}).rate(gate)
        shut, half, opened = np.broadcast_to(rates, 3)
        is_a_fast_gate = shut >= 0 >= opened and np.isclose(2 * half, shut + opened) and shut - opened > 1 / _FAST
        if is_a_fast_gate and abs((steady := float(shut / (shut - opened))) - begins) > _FAR:
            gate.set_initial_value(steady)
            yield f"the fast gate {gate.qname()} begins at its resting value of {steady:.3g}, and not at {begins:.3g}"
