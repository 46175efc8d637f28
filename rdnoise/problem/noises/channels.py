"""Channel noise follows Fox and Lu, Phys. Rev. E 49, 3421 (1994): each gate gains σ √(α(1 − y) + βy) dW."""

from dataclasses import replace

import numpy as np
import sympy

from ...equations.noise.forcing import Forcing
from ...equations.noise.process import Process
from ...equations.symbolic import Expr, positive_part, symbols_in
from ...equations.system import System
from ...runtime.errors import InputError, unknown_name
from ..names import full_name
from ..options import Options
from ..tracing import evaluate, sample_states

_ROUNDING = 1e-3


def channel_noise(names: str, process: Process, options: Options, system: System) -> list[Forcing]:
    """Return a source for each gate in `names`. `all` stands for the gates that only the first variable controls."""
    if not (process.white and process.weights == (1.0,) and not process.field) or options.calculus != "ito":
        raise InputError(
            "channels open at random in each cell and step, in Itô's sense. Use --noise spatiotemporal:gates=…, with "
            "no correlation and no --calculus."
        )
    gates = {y.name: y for y in system.gates if _is_a_share(y, system)}
    if names.strip() == "all":
        others = set(system.state[1:])
        chosen = [y for y in gates.values() if symbols_in(system.rates[system.state.index(y)]) & others == {y}]
    else:
        chosen = [_gate_called(name.strip(), gates, system) for name in names.split(",")]
    if not chosen:
        raise InputError(f"this model has no gate that only {system.state[0].name} controls. Use another noise.")
    if len(set(chosen)) < len(chosen):
        raise InputError(f"gates={names} names a gate twice. Keep one.")
    return [Forcing(process, _coupling(y, system), of_channels=True) for y in chosen]


def with_bounded_gates(system: System) -> System:
    """Keep a gate under channel noise within [0, 1] if the equations take its root or its logarithm.

    Any other gate may stray a little, since clipping would raise the mean of a gate that is nearly shut.
    """
    terms = {term for rate in system.rates for term in rate.atoms(sympy.Pow, sympy.log)}
    fragile = {y for term in terms if not (term.is_Pow and term.exp.is_integer) for y in symbols_in(term.args[0])}
    bounded = fragile.intersection(noisy_gates(system))
    pairs = zip(system.state, system.variables, strict=True)
    variables = tuple(replace(each, bounds=(0.0, 1.0)) if y in bounded else each for y, each in pairs)
    return replace(system, variables=variables) if bounded else system


def noisy_gates(system: System) -> list[Expr]:
    """Return the gates on which channel noise acts."""
    couplings = (each.coupling for each in system.sources if each.of_channels)
    return [y for coupling in couplings for y, h in zip(system.state, coupling, strict=True) if h != 0]


def _gate_called(name: str, gates: dict[str, Expr], system: System) -> Expr:
    name = full_name(name, [y.name for y in system.state], "variable")
    if name not in gates:
        reason = "A gate's rate is linear in itself, and draws it to a value from 0 to 1."
        raise unknown_name("gate", name, gates, reason if name in (y.name for y in system.state) else "")
    return gates[name]


def _is_a_share(y: Expr, system: System) -> bool:
    """Return whether a gate starts between 0 and 1, and relaxes towards such values."""
    gate = system.gates[y]
    opening, speed = evaluate(system, (gate.opening, gate.speed), sample_states(system))
    with np.errstate(all="ignore"):
        values = np.append(opening / speed, system.variables[system.state.index(y)].rest)
    return bool((speed > 0).all() and values.min() >= -_ROUNDING and _ROUNDING < values.max() <= 1 + _ROUNDING)


def _coupling(y: Expr, system: System) -> tuple[Expr, ...]:
    gate = system.gates[y]
    flux = gate.opening * (1 - y) + (gate.speed - gate.opening) * y
    return tuple(sympy.sqrt(positive_part(flux)) if u == y else sympy.S.Zero for u in system.state)
