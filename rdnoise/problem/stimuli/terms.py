"""This module turns the given stimuli into a system's terms and electrodes, and refuses those that could not act."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy

from ...equations.formulas import parse_condition, parse_formulas
from ...equations.noise.forcing import places_of
from ...equations.symbolic import Expr, symbols_in
from ...equations.system import System
from ...equations.timed.signals import TIME
from ...equations.timed.stimulus import Pulses, Stimulus
from ...runtime.arrays import Array
from ...runtime.digests import twelve_digits
from ...runtime.digits import rounded_down
from ...runtime.errors import InputError, unknown_name
from ..map_files import Map
from ..medium.media import reach_of
from ..names import names_in_formulas
from ..stimulus_keys import GivenStimulus
from ..tracing import evaluate, sample_states

_USUAL_STEPS = 100
"""By default a pulse lasts this many of the model's own steps, which is a few times as long as an upstroke."""

_PULL = 4
"""By default a pulse pulls the first variable to its excited value, over this many time constants."""

_KICK = 0.6
_LONGEST = 10
"""A weak pulse lasts until it has moved its variable by the first share of its span, or for so many usual pulses."""


def with_stimuli(system: System, given: Sequence[GivenStimulus], masks: Mapping[str, Map], own_dt: float) -> System:
    """Return the system with these stimuli. The mask of the one at the index i is `stimulus_i` in `masks`."""
    for index, each in enumerate(given):
        electrodes = system.medium.electrodes
        if each.where is not None:
            electrodes += (_electrode(each, masks.get(f"stimulus_{index}"), system),)
        system = replace(system, medium=replace(system.medium, electrodes=electrodes))
        stimulus = _stimulus(each, system, _USUAL_STEPS * own_dt)
        system = replace(system, stimuli=(*system.stimuli, stimulus))
        _check_strength(stimulus, system)
    return system


def check_times(stimuli: Sequence[Stimulus], duration: float) -> None:
    """Refuse a stimulus that would begin only after the runs have ended."""
    if (latest := max((each.pulses.at for each in stimuli), default=0)) >= duration:
        raise InputError(
            f"a stimulus begins at {latest:g}, and the run ends at {duration:g}. Give an earlier at=, or a longer "
            "--duration."
        )


def _electrode(given: GivenStimulus, mask: Map | None, system: System) -> Array:
    grid = system.grid
    if mask:
        weights = np.nan_to_num(mask.on_cells(grid, beyond=0))
        if weights.min() < 0:
            raise InputError(f"the mask {mask.source} has values below 0. For the other sign, add a second stimulus.")
    else:
        with np.errstate(all="ignore"):
            places = places_of(grid)
            (holds,) = System.numeric(tuple(places.values()), (parse_condition(given.where, places),))(
                *grid.coordinates
            )
        weights = np.broadcast_to(holds, grid.inside.shape).astype(float)
    weights = weights * system.tissue().before_fibrosis
    if not weights.any():
        raise InputError(
            f"the stimulus at {mask.source if mask else given.where} covers no cell of tissue. The {grid.shape} "
            f"reaches {reach_of(grid)}, in cells of {grid.dx:g}. Move it, or widen it."
        )
    return np.asarray(weights / weights.max())


def _stimulus(given: GivenStimulus, system: System, usual: float) -> Stimulus:
    names = [symbol.name for symbol in system.state]
    if given.variable not in (None, *names):
        raise unknown_name("variable", str(given.variable), names)
    if given.count and given.count > 1 and given.every is None:
        raise InputError(f"a stimulus that comes {given.count} times needs a period. Add every=.")
    index = names.index(given.variable or names[0])
    if given.strength is None:
        if index:
            raise InputError(f"rdnoise finds a strength only for {names[0]}. Give this stimulus a strength=.")
        lasting = given.lasting or min(usual, (given.every or math.inf) / 2)
        pull = min(_PULL, max(1, lasting / system.grid.dt / 2))  # a step must not overshoot
        strength = twelve_digits(pull / lasting) * (system.variables[0].excited - system.state[0])
    else:
        strength = _strength(given.strength, system)
        lasting = given.lasting or _lasting(
            strength.xreplace({TIME: TIME + given.at}), index, given.every, system, usual
        )
    if given.every and lasting > given.every:
        raise InputError(
            f"a pulse that lasts {lasting:g} is longer than its period of {given.every:g}. Give a shorter lasting=, "
            "or a longer every=."
        )
    pulses = Pulses(given.at, lasting, given.every, given.count if given.every else None)
    electrode = None if given.where is None else len(system.medium.electrodes) - 1
    return Stimulus(system.state[index], sympy.Float(given.factor) * strength, pulses, electrode)


def _strength(given: float | str, system: System) -> Expr:
    if not isinstance(given, str):
        return sympy.Float(given)
    parts = parse_formulas(given, names_in_formulas(system))
    if len(parts) != 1 or parts[0][0] is not None:
        raise InputError(f"cannot read the strength {given!r}. Write one number or formula, such as 20*(1-u).")
    return parts[0][1]


def _lasting(strength: Expr, variable: int, every: float | None, system: System, usual: float) -> float:
    """Return how long a pulse of this strength lasts by default. A lone one that follows the time never ends."""
    if TIME in symbols_in(strength) and every is None:
        return math.inf
    rate = np.abs(_values(strength, system, np.array([[each.rest] for each in system.variables]))).max()
    needed = _KICK * abs(system.variables[variable].span) / rate if rate > 0 else usual
    return float(f"{min(max(usual, needed), _LONGEST * usual, (every or math.inf) / 2):.2g}")


def _values(expression: Expr, system: System, states: Array) -> Array:
    """Return an expression's values in these states, repeated over the medium if it depends on the place."""
    probing = replace(system, stimuli=(Stimulus(system.state[0], expression, Pulses(0, 1)),))
    if probing.uses_places:
        states = states.take(range(system.grid.inside.size), axis=1, mode="wrap")
    return np.asarray(evaluate(probing, (expression,), states)[0])


def _check_strength(stimulus: Stimulus, system: System) -> None:
    states, dt = sample_states(system), system.grid.dt
    strength = stimulus.strength.xreplace({TIME: TIME + stimulus.pulses.at})
    if not np.isfinite(_values(strength, system, states)).all():
        raise InputError("a stimulus's strength is undefined somewhere between rest and excitation. Choose another.")
    fastest = np.nanmax(-_values(strength.diff(stimulus.variable), system, states))
    if fastest * min(dt, stimulus.pulses.lasting) > 1 + 1e-9:
        raise InputError(
            f"a stimulus pulls {stimulus.variable} at the rate {fastest:.4g}, so a step of {dt:g} would overshoot. Use "
            f"a weaker strength=, or --dt {rounded_down(1 / fastest, digits=1):g}."
        )
