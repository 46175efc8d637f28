"""This module traces a model into a `System`, and refuses a model that is not well defined."""

import functools
import inspect
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import sympy

from ..equations import symbolic
from ..equations.features import Feature
from ..equations.grid import Grid
from ..equations.symbolic import Expr
from ..equations.system import System
from ..equations.timed.signals import TIME
from ..equations.variable import Variable
from ..interfaces.model import Model
from ..loading.hooks import INTERFACES
from ..runtime import checks
from ..runtime.arrays import Array
from ..runtime.errors import InputError, unknown_name
from .model_files import errors_in_method

MAX_VARIABLES = 256

_MISSPELT_SETTINGS = {"time_units": "time_unit", "length_units": "length_unit", "preset": "presets"}


def own_values(model: type[Model] | Model, preset: str | None) -> dict[str, Any]:
    """Return the model's defaults or an instance's values, overridden by a preset. A missing value is None."""
    model_class = type(model) if isinstance(model, Model) else model
    check_class(model_class)
    values = model_class.defaults()
    if isinstance(model, Model):
        values |= vars(model)
    if preset is not None:
        if preset not in model_class.presets:
            raise unknown_name("preset", preset, model_class.presets)
        values |= model_class.presets[preset]
    return values


def instantiate(model: type[Model] | Model, values: Mapping[str, float | None]) -> Model:
    """Return an instance of the model with these values of all its parameters."""
    if missing := [name for name, value in values.items() if value is None]:
        raise InputError(f"the parameter {missing[0]} has no value. Give it a default, or pass -p {missing[0]}=VALUE.")
    model_class = type(model) if isinstance(model, Model) else model
    return model_class(**{name: checks.finite(f"the parameter {name}", value) for name, value in values.items()})


def check_class(model: type[Model]) -> None:
    """Refuse a class that lacks what every model needs."""
    if missing := sorted(model.__abstractmethods__):
        raise InputError(f"{_place(model)} has no method {' and no method '.join(missing)}. Define it.")
    if not isinstance(getattr(model, "grid", None), Grid):
        raise InputError(f"{_place(model)} has no grid. Add one, as in grid = rd.Grid(size=200, dx=0.3, dt=0.002).")
    if model.grid.across is not None:
        raise InputError(f"{_place(model)} has a grid with `across`. Leave that out, and use --height for a rectangle.")
    if model.__init__ is not Model.__init__:
        raise InputError(f"{_place(model)} has an __init__. Remove it, and write each parameter as in k: float = 2.")
    if model.noise_scales is not None:
        if not isinstance(model.noise_scales, Sequence) or len(model.noise_scales) != 2:
            raise InputError(f"{_place(model)}: noise_scales is a length and a time, as in (0.3, 0.002).")
        for scale in model.noise_scales:
            checks.positive("each of noise_scales", scale)
    if misspelt := sorted((vars(model).keys() - model.defaults().keys()) & _MISSPELT_SETTINGS.keys()):
        raise InputError(f"{_place(model)}: {unknown_name('setting', misspelt[0], _MISSPELT_SETTINGS.values())}")


def trace(model: Model, grid: Grid) -> System:
    """Return the model's equations on `grid`, with no noise."""
    model_class = type(model)
    values = vars(model)
    with errors_in_method(model_class, "variables"):
        variables = variables_of(model)
    state = tuple(map(symbolic.symbol, variables))
    symbols = {name: symbolic.symbol(name) for name in values}
    with errors_in_method(model_class, "reaction"):
        _check_arguments(model, list(variables))
        reaction = _traced(model_class, state, tuple(symbols.values()))
    with errors_in_method(model_class, "required_features"):
        features = _features_of(model)
    parameters = tuple((symbols[name], value) for name, value in values.items())
    system = System(grid, state, tuple(variables.values()), reaction, parameters, model_features=features)

    samples = sample_states(system)
    traced = evaluate(system, system.rates, samples)
    if not np.isfinite(traced).all():
        raise _undefined_rate(system, samples, traced)
    with errors_in_method(model_class, "reaction"):
        _check_against_numbers(_on_numbers(model_class, tuple(values.items()), tuple(map(tuple, samples.T))), traced)
    return system


@functools.lru_cache(maxsize=8)
def _traced(model: type[Model], state: tuple[Expr, ...], parameters: tuple[Expr, ...]) -> tuple[Expr, ...]:
    returned = model(**{each.name: each for each in parameters}).reaction(*state)
    return _rates(returned, len(state), {*state, *parameters})


def _undefined_rate(system: System, samples: Array, rates: Array) -> InputError:
    """Return an error that names the first rate that is not finite, and the values that went into the rate."""
    variable, sample = np.argwhere(~np.isfinite(rates))[0]
    values = dict(zip(system.state, samples[:, sample], strict=True)) | dict(system.parameters)
    used = system.reaction[variable].free_symbols
    listed = ", ".join(f"{symbol.name} = {value:g}" for symbol, value in values.items() if symbol in used)
    return InputError(
        f"the rate of {system.state[variable].name} is undefined or infinite for {listed}. Choose other parameters, "
        "or other values for `rest` and `excited`, or guard the formula."
    )


def _features_of(model: Model) -> tuple[Feature, ...]:
    features = model.required_features()
    if not isinstance(features, Sequence) or not all(isinstance(feature, Feature) for feature in features):
        raise InputError('required_features must return a list, as in [rd.Feature("NAME", "what it is")].')
    for feature in features:
        for kind in feature.concerns:
            checks.one_of("kind of plugin", kind, INTERFACES)
    return tuple(features)


def variables_of(model: Model) -> dict[str, Variable]:
    """Return the model's variables, checked and in plain numbers."""
    try:
        variables = model.variables()
    except ArithmeticError as error:
        raise InputError(f"these parameters make the variables undefined ({error}). Choose others.") from None
    if not isinstance(variables, Mapping) or not all(isinstance(v, Variable) for v in variables.values()):
        raise InputError('variables must return a dict, as in {"u": rd.Variable(…), "v": rd.Variable(…)}.')
    if not 1 <= len(variables) <= MAX_VARIABLES:
        raise InputError(f"a model needs 1 to {MAX_VARIABLES} variables, not {len(variables)}.")
    checked = {}
    for index, (name, variable) in enumerate(variables.items()):
        if not isinstance(name, str) or not name.replace(".", "_").isidentifier() or name in vars(model):
            raise InputError(f"{name!r} cannot name a variable. Use a Python name that no parameter has.")
        checked[name] = Variable(
            diffusion=checks.not_negative(f"the diffusion of {name}", variable.diffusion),
            rest=checks.finite(f"the rest value of {name}", variable.rest),
            excited=checks.finite(f"the excited value of {name}", variable.excited),
            tip=None if variable.tip is None else checks.finite(f"the tip level of {name}", variable.tip),
            bounds=_checked_bounds(name, variable),
        )
        if index < (1 if model.heart_cell else 2) and math.isclose(variable.rest, variable.excited, abs_tol=1e-300):
            raise InputError(f"{name} has one value at rest and excited, so no spiral can start. Make them differ.")
    if not any(variable.diffusion for variable in checked.values()):
        raise InputError("no variable diffuses, so there can be no wave. Give one a diffusion above 0.")
    return checked


def _checked_bounds(name: str, variable: Variable) -> tuple[float, float] | None:
    bounds: Any = variable.bounds
    if bounds is None:
        return None
    is_pair = isinstance(bounds, Sequence) and len(bounds) == 2 and all(isinstance(each, Real) for each in bounds)
    if not is_pair or not bounds[0] < bounds[1]:
        raise InputError(f"the bounds of {name} must be a lowest and a highest value, as in (0, 1) or (0, math.inf).")
    if not all(bounds[0] <= value <= bounds[1] for value in (variable.rest, variable.excited)):
        raise InputError(f"the rest and excited values of {name} must lie within its bounds. Widen them.")
    return float(bounds[0]), float(bounds[1])


def sample_states(system: System) -> Array:
    """Return states [variable, sample] that a spiral's start visits: rest, excitation, and some between them."""
    rest, span = np.array([(variable.rest, variable.span) for variable in system.variables]).T
    between = np.random.default_rng(0).random((30, len(rest)))
    return np.asarray(rest + span * np.vstack([np.zeros_like(rest), np.ones_like(rest), between])).T


def evaluate(system: System, expressions: tuple[Expr, ...], states: Array) -> Array:
    """Return the values [expression, sample] of expressions in the variables and parameters, in the first step.

    If parameters vary in space, the samples are spread over the medium.
    """
    known: dict[Expr, Any] = {symbol: np.float64(value) for symbol, value in system.parameters}
    known[TIME] = system.grid.dt / 2
    if system.maps:
        cells = np.flatnonzero(system.tissue().before_fibrosis)
        cells = cells[np.linspace(0, len(cells) - 1, states.shape[1]).astype(int)]
        known |= {symbol: values.flat[cells] for symbol, values in system.maps.items()}
    with np.errstate(all="ignore"):
        values = system.numeric((*system.state, *known), expressions)(*states, *known.values())
    return np.array([np.broadcast_to(value, states.shape[1:]) for value in values], dtype=float)


def jacobians(system: System, states: Array) -> Array:
    """Return the kinetics' Jacobian [sample, rate, variable] in these states, by differences. It is 0 if undefined."""
    spans = np.array([[abs(variable.span)] for variable in system.variables])
    nudges = 1e-6 * np.where(spans > 0, spans, np.abs(states).clip(1e-3))
    rates = evaluate(system, system.rates, states)
    with np.errstate(all="ignore"):
        nudged = (states + unit[:, None] * nudges for unit in np.eye(len(states)))
        columns = [(evaluate(system, system.rates, each) - rates) / by for each, by in zip(nudged, nudges, strict=True)]
    return np.asarray(np.nan_to_num(np.transpose(columns), posinf=0, neginf=0))


def _check_arguments(model: Model, names: list[str]) -> None:
    signature = inspect.signature(model.reaction)
    wanted = f"reaction must take the variables in their order. Write def reaction(self, {', '.join(names)})."
    try:
        signature.bind(*names)
    except TypeError:
        raise InputError(wanted) from None
    if any(given in names and given != name for given, name in zip(signature.parameters, names, strict=False)):
        raise InputError(wanted)


def _rates(returned: Any, count: int, known: set[Expr]) -> tuple[Expr, ...]:
    """Check what `reaction` returned, and convert it to `count` expressions in the `known` symbols."""
    if not isinstance(returned, Sequence | np.ndarray) or len(returned) != count:
        raise InputError(f"reaction must return {count} rates, one for each variable, with commas between them.")
    rates = []
    for rate in returned:
        if isinstance(rate, Real) and not isinstance(rate, sympy.Basic):
            rate = sympy.Float(float(rate))
        if not isinstance(rate, sympy.Expr) or not symbolic.symbols_in(rate) <= known:
            raise InputError(f"reaction returned {rate!r}, which is no formula in the variables and parameters.")
        if part := symbolic.unsupported(rate):
            raise InputError(f"reaction holds {part}, which is not finite and real, or not one of rd's functions.")
        rates.append(rate)
    return tuple(rates)


@functools.lru_cache(maxsize=8)
def _on_numbers(
    model: type[Model], values: tuple[tuple[str, float], ...], states: tuple[tuple[float, ...], ...]
) -> Array:
    """Return the rates [variable, sample] that the model's own code gives. One command traces a model many times."""
    with np.errstate(all="ignore"):
        numeric = model(**{name: np.float64(value) for name, value in values})
        return np.array([numeric.reaction(*state) for state in states], dtype=float).T


def _check_against_numbers(direct: Array, traced: Array) -> None:
    """Refuse a reaction that gives other rates for numbers than its traced form does.

    An `==` or a bare `if` on a symbol raises no error, and takes the same branch for every value.
    """
    direct = np.where(np.isfinite(direct), direct, traced)  # a 0/0 has been repaired
    if not np.allclose(direct, traced, rtol=1e-6, atol=1e-9 * np.abs(traced).max()):
        raise InputError(
            "reaction gives other rates for numbers than for symbols. It must not use `if`, `==`, random "
            "numbers or state of its own: write rd.where with <, <=, > or >=."
        )


def _place(model: type[Model]) -> str:
    """Return the name of the model's class, after its file and line if those are known."""
    try:
        return f"{inspect.getfile(model)}, line {inspect.getsourcelines(model)[1]}: {model.__name__}"
    except (OSError, TypeError):
        return model.__name__
