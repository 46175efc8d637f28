"""This module reads the COUPLING of `--noise STRUCTURE:COUPLING`, which says how ξ enters a system's equations."""

from dataclasses import replace

import numpy as np
import sympy

from ...equations import symbolic
from ...equations.formulas import parse_formulas
from ...equations.noise.forcing import Forcing
from ...equations.noise.process import Process
from ...equations.symbolic import Expr
from ...equations.system import System
from ...interfaces.model import Model
from ...interfaces.noise import Noise
from ...runtime.errors import InputError, unknown_name
from ..names import full_name, names_in_formulas
from ..tracing import evaluate, sample_states, variables_of

_EXAMPLES = "A formula such as u*(1-u) will also do, as will u=-v,v=u or parameter=NAME."


def couple(text: str, noise: Noise, process: Process, calculus: str, model: Model, system: System) -> Forcing:
    """Return the forcing of `system` by `process`, through the coupling that `text` names or spells out."""
    variables = {symbol.name: symbol for symbol in system.state}
    names = names_in_formulas(system)
    key, equals, parameter = (part.strip() for part in text.partition("="))
    if key == "parameter" and equals:
        symbol = _parameter_symbol(parameter, model, system)
        if not process.white:
            return Forcing(process, parameter=symbol)
        coupling = _derivative(system, symbol)
    elif text in noise.couplings:
        on_first = sympy.S.Zero + noise.couplings[text](system.state[0])  # the sum makes a plain number a SymPy one
        coupling = _by_variable([(None, on_first)], list(variables))
    elif text.isidentifier() and text not in names:
        raise unknown_name("coupling", text, noise.couplings, _EXAMPLES)
    else:
        coupling = _by_variable(parse_formulas(text, names), list(variables))
    # The two calculi differ only for noise that is white in time.
    forcing = Forcing(process, coupling, calculus=calculus if process.white else "ito")
    forced = replace(system, sources=(forcing,))
    states = sample_states(system)
    if forced.maps:  # a sample for every cell
        states = states.take(range(system.grid.inside.size), axis=1, mode="wrap")
    if not np.isfinite(evaluate(forced, coupling, states)).all():
        where = "somewhere in the medium" if forced.maps else "between rest and excitation"
        raise InputError(f"the coupling {text!r} is undefined {where}. Choose another.")
    if not any(coupling):
        raise InputError(f"the coupling {text!r} is 0, so it adds no noise. Choose another.")
    return forcing


def _by_variable(parts: list[tuple[str | None, Expr]], variables: list[str]) -> tuple[Expr, ...]:
    """Return a formula for each variable, or 0 if none is given. A lone unnamed formula is the first variable's."""
    if len(parts) == 1 and parts[0][0] is None:
        parts = [(variables[0], parts[0][1])]
    named = dict(parts)
    if not parts or None in named or len(named) < len(parts):
        raise InputError("give one formula, or one for each variable with its name, as in u=-v,v=u.")
    if unknown := [name for name in named if name not in variables]:
        raise unknown_name("variable", unknown[0], variables)
    return tuple(named.get(name, sympy.S.Zero) for name in variables)


def _parameter_symbol(name: str, model: Model, system: System) -> Expr:
    """Return the symbol of the parameter called `name`, and refuse a parameter that noise cannot act on."""
    values = vars(model)
    name = full_name(name, values, "constant")
    if name not in values:
        raise unknown_name("parameter", name, values)
    moved = variables_of(type(model)(**values | {name: values[name] * (1 + 1e-6) + 1e-12}))
    if any(a.diffusion != b.diffusion for a, b in zip(moved.values(), system.variables, strict=True)):
        raise InputError(f"{name} sets a diffusivity, on which noise cannot act. Choose a parameter of the kinetics.")
    if not any(symbolic.symbol(name) in symbolic.symbols_in(rate) for rate in system.reaction):
        raise InputError(f"the kinetics do not depend on {name}. Choose a parameter that they use.")
    return symbolic.symbol(name)


def _derivative(system: System, parameter: Expr) -> tuple[Expr, ...]:
    """Return the derivative of each rate by the parameter, through which white noise on that parameter acts."""
    for rate in system.reaction:
        if any(test.has(parameter) for test in rate.atoms(sympy.core.relational.Relational)):
            raise InputError(
                f"{parameter.name} moves a threshold in the kinetics, so white noise cannot act through their "
                "derivative. Use frozen noise, or give a --correlation-time."
            )
    return tuple(rate.diff(parameter) for rate in system.reaction)
