"""This module builds the stages of a `Step` for Euler–Maruyama and splitting.

With r = D·dt/dx² ≤ 1/6, a split step has three parts:

- Diffusion. Each variable gains w δy² of itself, and then w δx², where δ² is the sum of (neighbour − cell) along an
  axis. The weight w alternates between r + √(r/6 − r²) and r − √(r/6 − r²), which cancels the second-order error.
- White noise. A coupling of the form h0 + h1·u is integrated exactly. Any other coupling uses Platen's explicit step,
  which swaps places with the kinetics on odd steps.
- Kinetics. These use the midpoint rule, and include frozen noise and noise with a correlation time. Rush–Larsen gates
  take their whole step between the rule's two stages, so their rates are needed only once.

In tissue each link has its own r, and links along the diagonals alternate every second step. The fourth order holds
where diffusion is uniform and the fibres lie along an axis.

The default dx is 0.8 of the model's own, because coarser cells pin the tip. The default dt is dx²/6D. Fast kinetics
lower it to 0.6 of their shortest time scale, but never below the model's own dt.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy

from .blocks import Block
from .gates import Gate
from .noise.forcing import DT, Forcing, field_symbol, kick_of, stratonovich_drift, xi_of
from .sharing import derivative
from .step import Stage
from .symbolic import Expr, exprel, substituted, symbol, symbols_in

State: TypeAlias = tuple[Expr, ...]
_ByParity: TypeAlias = tuple[tuple[Stage, ...], tuple[Stage, ...]]

MAX_SPLIT_RATIO = 1 / 6
"""The split scheme's weights are real up to this value of D·dt/dx²."""


class _Source(NamedTuple):
    """This class pairs a source of noise with its symbols."""

    forcing: Forcing
    xi: Expr
    kick: Expr

    field: Expr
    """The field is the source's frozen factor, or 1. The coupling already includes the factor."""

    averaging: float
    """This factor is the source's `Forcing.averaging` for the time step."""

    @property
    def is_white(self) -> bool:
        return self.forcing.parameter is None and self.forcing.process.white

    @property
    def terms(self) -> State:
        return tuple(self.kick * h * self.xi for h in self.forcing.coupling)


def _numbered(sources: Sequence[Forcing], dt: float) -> list[_Source]:
    numbered = []
    for index, forcing in enumerate(sources):
        field = field_symbol(index) if forcing.process.field else sympy.S.One
        scaled = replace(forcing, coupling=tuple(field * h for h in forcing.coupling))
        numbered.append(_Source(scaled, xi_of(index), kick_of(index), field, forcing.averaging(dt)))
    return numbered


def euler(
    state: State,
    reaction: State,
    sources: Sequence[Forcing],
    gates: Mapping[Expr, Gate],
    blocks: Sequence[Block],
    dt: float,
) -> _ByParity:
    """Return the stages of an Euler–Maruyama step. `gates` take Rush–Larsen steps, and `blocks` implicit steps."""
    stages = _Stages(state)
    stages.add(state, _euler_increments(state, reaction, _numbered(sources, dt), gates, blocks))
    return stages.all, stages.all


def _euler_increments(
    state: State, reaction: State, numbered: Sequence[_Source], gates: Mapping[Expr, Gate], blocks: Sequence[Block]
) -> State:
    """Return what one Euler–Maruyama step adds to each variable, apart from diffusion."""
    exponents = [_fluctuating(-DT * gates[y].speed, numbered) if y in gates else None for y in state]

    def relaxed(drift: State) -> State:
        return tuple(each if z is None else each * exprel(z) for each, z in zip(drift, exponents, strict=True))

    increments = relaxed(_drift(reaction, numbered))
    for source in numbered:
        forcing = source.forcing
        if source.averaging < 1:
            increments = _sum(increments, relaxed(_smooth_noise_drift(state, reaction, source)))
        if forcing.parameter is not None or forcing.process.frozen:
            continue
        if source.is_white:
            # Part of a gate's noise decays within the step. This factor gives the right variance for any dt.
            factors = (1 if z is None else sympy.sqrt(exprel(2 * z)) for z in exponents)
            increments = _sum(increments, (term * factor for term, factor in zip(source.terms, factors, strict=True)))
        # Under coloured noise this term is of order dt, and keeps the step right for a correlation time below dt.
        if not source.is_white or forcing.calculus == "stratonovich":
            increments = _sum(increments, relaxed(stratonovich_drift(forcing.coupling, state, source.kick)))
    rates, changes = (dict(zip(state, each, strict=True)) for each in (reaction, increments))
    for block in blocks:
        changes |= block.changes(changes, lambda y, other: DT * _fluctuating(derivative(rates[y], other), numbered))
    return tuple(changes.values())


def split(
    state: State,
    reaction: State,
    sources: Sequence[Forcing],
    gates: Mapping[Expr, Gate],
    blocks: Sequence[Block],
    dt: float,
    parameters: Mapping[Expr, float],
) -> _ByParity:
    """Return the stages of an even and an odd split step: any white noise, then the kinetics by the midpoint rule.

    `gates` and `blocks` take their own steps at the midpoint, with the white noise that acts on them alone.
    """
    numbered = _numbered(sources, dt)
    drift = _drift(reaction, numbered)
    apart = {*gates, *(y for block in blocks for y in block.members)}
    white = [each for each in numbered if each.is_white and not _acts_only_on(apart, each, state)]
    relaxed = _euler_increments(state, reaction, [each for each in numbered if each not in white], gates, blocks)
    of_gates = {y: change for y, change in zip(state, relaxed, strict=True) if y in apart}
    flows = {source: _exact_flow(state, source, parameters) for source in white}
    for source, flow in flows.items():
        if flow is None and source.forcing.calculus == "stratonovich":
            drift = _sum(drift, stratonovich_drift(source.forcing.coupling, state, source.kick))
    even, odd = _Stages(state), _Stages(state)
    even.midpoint(even.noise(state, flows.items()), drift, of_gates)
    if len(flows) > 1 or None in flows.values():
        odd.noise(odd.midpoint(state, drift, of_gates), reversed(flows.items()))
    else:
        odd = even
    return even.all, odd.all


def sweep_weights(ratio: Any) -> tuple[Any, Any]:
    """Return the split scheme's two weights of diffusion for the `ratio` D·dt/dx², a number or an array.

    Their sum gives the diffusion, and their product cancels the error of second order in dx.
    """
    spread = np.sqrt(np.maximum(ratio * (MAX_SPLIT_RATIO - ratio), 0))
    return ratio + spread, ratio - spread


def _acts_only_on(variables: set[Expr], source: _Source, state: State) -> bool:
    return all(y in variables for y, h in zip(state, source.forcing.coupling, strict=True) if h != 0)


def _drift(reaction: State, sources: Sequence[_Source]) -> State:
    """Return dt times the rates. Noise with a correlation time is smooth in time, and so counts among the rates."""
    drift = tuple(DT * _fluctuating(f, sources) for f in reaction)
    for source in sources:
        if source.forcing.parameter is None and not source.is_white:
            drift = _sum(drift, source.terms)
    return drift


def _fluctuating(expression: Expr, sources: Sequence[_Source]) -> Expr:
    """Return the expression with noise added to each fluctuating parameter.

    Within a long step, the part that is odd in ξ averages out. The even part shifts the mean, and so stays whole.
    """
    for source in sources:
        if source.forcing.parameter is None:
            continue
        plus = _with_the_noise(expression, source, 1)
        if source.averaging < 1 and plus != expression:
            minus = _with_the_noise(expression, source, -1)
            plus = (1 + source.averaging) / 2 * plus + (1 - source.averaging) / 2 * minus
        expression = plus
    return expression


def _with_the_noise(expression: Expr, source: _Source, sign: int) -> Expr:
    mean, xi = source.forcing.parameter, sign * source.xi
    if source.forcing.log_normal:
        variance = sympy.log(1 + (source.kick / mean) ** 2)  # of the logarithm
        return expression.xreplace({mean: mean * sympy.exp(sympy.sqrt(variance) * xi - variance / 2)})
    return expression.xreplace({mean: mean + source.kick * source.field * xi})


def _smooth_noise_drift(state: State, reaction: State, source: _Source) -> State:
    """Return the Stratonovich drift for a parameter that decorrelates within a step, by a finite difference."""
    kicks = tuple(
        DT * source.averaging / 2 * (_with_the_noise(f, source, 1) - _with_the_noise(f, source, -1)) for f in reaction
    )
    halfway = substituted(kicks, {u: u + kick / 2 for u, kick in zip(state, kicks, strict=True)})
    return tuple(later - kick for later, kick in zip(halfway, kicks, strict=True))


def _exact_flow(state: State, source: _Source, parameters: Mapping[Expr, float]) -> State | None:
    """Return the exact change by white noise in a step, or None unless each variable u has h = h0 + h1·u."""
    forcing, xi, kick = source.forcing, source.xi, source.kick
    changes = []
    for u, h in zip(state, forcing.coupling, strict=True):
        h1 = h.diff(u)
        if h.has(sympy.Piecewise, *(other for other in state if other != u)) or h1.has(u):
            return None
        if not symbols_in(h1) <= parameters.keys():  # h1 varies in space, and may be 0 somewhere
            return None
        if h1.xreplace(dict(parameters)) == 0:
            changes.append(kick * h * xi)
            continue
        exponent = kick * h1 * xi - (kick**2 * h1**2 / 2 if forcing.calculus == "ito" else 0)
        # 2·half/(1 − half) equals exp(exponent) − 1, but does not lose a weak noise to rounding.
        half = sympy.tanh(exponent / 2)
        changes.append(sympy.Mul(h, 2 * half / (1 - half) / h1))
    return tuple(changes)


def _sum(first: Iterable[Expr], second: Iterable[Expr]) -> State:
    return tuple(a + b for a, b in zip(first, second, strict=True))


class _Stages:
    """This class builds a step's stages. Each method takes the starting symbols and returns the result's symbols."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.all: tuple[Stage, ...] = ()

    def add(self, start: State, changes: Iterable[Expr]) -> State:
        result = tuple(symbol(f"stage {len(self.all)} of {index}") for index in range(len(start)))
        self.all += (Stage(start, tuple(changes), result),)
        return result

    def midpoint(self, start: State, drift: State, of_gates: Mapping[Expr, Expr]) -> State:
        """Apply the midpoint rule. Gates take their whole step `of_gates` midway, so their rates are needed once."""
        zeros = (sympy.S.Zero,) * len(start)

        def mixed(for_gates: Iterable[Expr], for_others: Iterable[Expr]) -> State:
            rows = zip(self._state, for_gates, for_others, strict=True)
            return tuple(gate if y in of_gates else other for y, gate, other in rows)

        drift = mixed(zeros, drift)
        middle = self.add(start, (change / 2 for change in self._at(start, drift)))
        if of_gates:
            stepped = self.add(middle, self._at(middle, mixed(map(of_gates.get, self._state), zeros)))
            halves = ((new - old) / 2 for old, new in zip(middle, stepped, strict=True))
            start, middle = mixed(stepped, start), self.add(middle, mixed(halves, zeros))
        return self.add(start, self._at(middle, drift))

    def noise(self, start: State, flows: Iterable[tuple[_Source, State | None]]) -> State:
        """Apply each white source in turn, by its exact flow where that is known."""
        for source, flow in flows:
            start = self._platen(start, source) if flow is None else self.add(start, self._at(start, flow))
        return start

    def _platen(self, start: State, source: _Source) -> State:
        """Apply Platen's explicit step of weak order 2, for Itô noise with no drift."""
        coupling, xi, kick = source.forcing.coupling, source.xi, source.kick
        here = self._at(start, coupling)
        ahead = self._at(self.add(start, (kick * h for h in here)), coupling)
        behind = self._at(self.add(start, (-kick * h for h in here)), coupling)
        changes = (
            kick / 4 * ((plus + minus + 2 * h) * xi + (plus - minus) * (xi**2 - 1))
            for h, plus, minus in zip(here, ahead, behind, strict=True)
        )
        return self.add(start, changes)

    def _at(self, values: State, expressions: State) -> State:
        """Return the expressions with `values` in place of the state."""
        return substituted(expressions, dict(zip(self._state, values, strict=True)))
