"""This module turns a file's own stimulus off. Any other use of the time stays, and is refused later."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import myokit
from myokit.lib import guess

_VOLTAGE_STEP = 17.3  # mV. An odd value meets no rate's 0/0.


def turn_off_stimulus(cell: Any, voltage: Any) -> Iterator[str]:
    """Turn off the stimulus and any input that a simulator would supply, and yield notes on what was done."""
    stimulus = guess.stimulus_current(cell)
    is_constant = stimulus is not None and stimulus.is_constant()
    pace = cell.binding("pace")
    for variable in (pace, cell.binding("diffusion_current")):
        if variable is not None:
            _turn_off(variable)
    off = [each for each in cell.variables(deep=True) if _remove_pulses(each, voltage)]
    if stimulus is not None and not stimulus.is_state():
        if _needs(stimulus.rhs(), _is_the_time):
            is_off = _is_an_applied_current(stimulus, stimulus.rhs(), voltage)
        elif not (is_off := is_constant or stimulus.eval() == 0):
            yield f"between stimuli {stimulus.qname()} is {stimulus.eval():g}, and stays so"
        if is_off:
            _turn_off(stimulus)
            off.append(stimulus)
    names = dict.fromkeys(each.qname() for each in off or [pace] if each is not None)
    yield f"the stimulus in {' and '.join(names)} is off" if names else "no stimulus was found"


def _turn_off(variable: Any) -> None:
    variable.set_binding(None)
    variable.set_rhs(0)
    variable.meta["off"] = "true"  # so that it is no parameter


def _remove_pulses(variable: Any, voltage: Any) -> bool:
    """Remove each current that the time switches on from the variable's equation, and return whether there was any."""
    pulses = [
        choice
        for choice in variable.rhs().walk((myokit.If, myokit.Piecewise))
        if _needs(choice, _is_the_time)
        and any(part.is_constant() and part.eval() == 0 for part in choice if not isinstance(part, myokit.Condition))
        and _is_an_applied_current(variable, choice, voltage)
    ]
    if pulses:
        variable.set_rhs(variable.rhs().clone(dict.fromkeys(pulses, myokit.Number(0))))
        if variable.rhs() == myokit.Number(0) and not variable.is_state():
            _turn_off(variable)
    return bool(pulses)


def _is_an_applied_current(owner: Any, part: Any, voltage: Any) -> bool:
    """Return whether this `part` of its owner's equation adds to the voltage's rate, whatever the state."""
    if _needs(part, myokit.Variable.is_state):
        return False
    cell, equation = owner.model(), owner.rhs()

    def rate(value: float, step: float) -> float:
        owner.set_rhs(equation.clone({part: myokit.Number(value)}))
        state = cell.initial_values(as_floats=True)
        state[voltage.index()] += step
        return float(cell.evaluate_derivatives(state, ignore_errors=True)[voltage.index()])

    first, second = (rate(1, step) - rate(0, step) for step in (_VOLTAGE_STEP, 2 * _VOLTAGE_STEP))
    owner.set_rhs(equation)
    return first != 0 and math.isclose(first, second, rel_tol=1e-6)


def _is_the_time(variable: Any) -> bool:
    return bool(variable.binding() == "time")


def _needs(node: Any, test: Callable[[Any], bool]) -> bool:
    """Return whether an expression uses a variable that passes the `test`, directly or through other variables."""
    seen: set[Any] = set()
    waiting = [node]
    while waiting:
        for variable in {each.var() for each in waiting.pop().references()} - seen:
            if test(variable):
                return True
            seen.add(variable)
            if not variable.is_state():
                waiting.append(variable.rhs())
    return False
