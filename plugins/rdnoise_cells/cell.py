"""This module turns Myokit's model of a cell into a model of tissue, in ms and mV, with diffusion and no stimulus."""

import collections
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import myokit
import numpy as np
from myokit.lib import guess

import rdnoise as rd

from .evaluation import Evaluation, needed_by
from .resting import rest_the_gates
from .stimulus import turn_off_stimulus
from .upstroke import upstroke_of

_DIFFUSION = 0.1  # mm²/ms
_MILLISECOND = myokit.units.s * 1e-3

_RESTS_BELOW = -20
"""A voltage that begins below this value is taken to be the usual one, in mV."""


class _Cell(rd.Model):
    heart_cell = True
    grid = rd.Grid(size=100, dx=0.25, dt=0.02)
    widest_dx = 0.25
    time_unit = "ms"
    length_unit = "mm"

    _states: ClassVar[dict[str, Any]]
    """This maps rdnoise's names to Myokit's state variables, with the voltage first."""

    _upstroke: ClassVar[float | None]
    """This is the rough size of an upstroke, with its sign, if the voltage is not the usual one in mV."""

    diffusion: float = _DIFFUSION

    def variables(self) -> dict[str, rd.Variable]:
        evaluation = Evaluation(vars(self))
        initial = {name: 1.0 * evaluation.of(state.initial_value()) for name, state in self._states.items()}
        variables = {name: rd.Variable(diffusion=0.0, rest=value, excited=value) for name, value in initial.items()}
        voltage, rest = next(iter(initial.items()))
        if self._upstroke is None:
            excited, level = 20.0, np.maximum(-40.0, rest + 20)
        elif self._upstroke == 1:
            excited, level = 1.0, None
        else:
            excited, level = rest + self._upstroke, rest + 0.4 * self._upstroke
        return variables | {voltage: rd.Variable(diffusion=self.diffusion, rest=rest, excited=excited, tip=level)}

    def reaction(self, *state: Any, **named: Any) -> list[Any]:
        known = vars(self) | {each.qname(): value for each, value in zip(self._states.values(), state, strict=True)}
        evaluation = Evaluation(known)
        return [evaluation.rate(each) for each in self._states.values()]


@np.errstate(all="ignore")  # the equations are tried in states that no cell reaches
def model_of(cell: Any, path: Path) -> type[rd.Model]:
    """Return the model of tissue made of such cells. `cell` is changed in place."""
    voltage = _voltage(cell, path)
    changes = [*_converted(cell, voltage), *turn_off_stimulus(cell, voltage)]
    upstroke = None
    if (initial := voltage.initial_value(as_float=True)) >= _RESTS_BELOW:
        upstroke = upstroke_of(cell, voltage) or (None if _is_in(voltage, myokit.units.V) else 1.0)
        if upstroke is None:
            raise rd.InputError(
                f"in {path}, {voltage.qname()} begins at {initial:g}, and no stimulus from there gives an action "
                "potential. Give the file a resting cell's initial values."
            )
        changes.append(f"the voltage is counted from rest, and changes by about {upstroke:g} in an upstroke")
    states = [voltage, *(each for each in cell.states() if each is not voltage)]
    needed = needed_by(states, path)
    constants = {each.qname(): float(each.eval()) for each in needed}
    assumed = "; ".join([f"the voltage is {voltage.qname()}", *changes, *rest_the_gates(cell, voltage, constants)])
    units = {each.qname(): str(unit).strip("[]") for each in needed if (unit := each.unit() or each.rhs().eval_unit())}
    counts = collections.Counter(each.name() for each in states)
    counts["diffusion"] += 1
    members = {
        "name": path.stem,
        "assumptions": (f"In {path.name}, {assumed}. Constants keep the file's units.",),
        "_states": {each.name() if counts[each.name()] == 1 else each.qname(): each for each in states},
        "parameter_units": {"diffusion": "mm^2/ms"} | units,
        "field_unit": "" if upstroke == 1 else "mV",
        "_upstroke": upstroke,
        "__annotations__": dict.fromkeys(constants, float),
    }
    return type("Cell", (_Cell,), members | constants)


def _voltage(cell: Any, path: Path) -> Any:
    voltage = guess.membrane_potential(cell)
    remedy = "Name it V in a component called membrane, or label it membrane_potential."
    if voltage is None or not _is_marked(cell, voltage):
        raise rd.InputError(f"{path} has no variable that looks like a membrane voltage. {remedy}")
    if not voltage.is_state():
        raise rd.InputError(
            f"in {path}, the voltage {voltage.qname()} has no differential equation, so it cannot diffuse. Use a "
            "version of the model in which it has one."
        )
    return voltage


def _is_marked(cell: Any, variable: Any) -> bool:
    """Return whether a label, unit or name marks `variable` as a voltage. Myokit may guess any state variable."""
    is_labelled = variable is cell.label("membrane_potential") or variable.meta.get("oxmeta") == "membrane_voltage"
    return is_labelled or _is_in(variable, myokit.units.V) or variable.name().lower() in ("v", "vm", "v_m")


def _is_in(variable: Any, unit: Any) -> bool:
    return variable.unit() is not None and bool(myokit.Unit.can_convert(variable.unit(), unit))


def _converted(cell: Any, voltage: Any) -> Iterator[str]:
    """Convert the cell to mV and ms, and yield a note on each conversion or assumption."""
    for what, variable, unit, name in (
        ("voltage", voltage, myokit.units.mV, "mV"),
        ("time", cell.time(), _MILLISECOND, "ms"),
    ):
        if not _is_in(variable, unit):
            if variable is not voltage or voltage.initial_value(as_float=True) < _RESTS_BELOW:
                yield f"{what} has no unit, and is taken to be in {name}"
        elif not myokit.Unit.close(variable.unit(), unit):
            yield f"{what} was converted from {variable.unit()} to {name}"
            variable.convert_unit(unit)
