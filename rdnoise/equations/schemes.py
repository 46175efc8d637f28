"""The two schemes, Euler–Maruyama and splitting, each as a `Step`. `docs/accuracy.md` has their formulas."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import sympy

from .forcing import DT, Forcing, field_symbol, kick_of, stratonovich_drift, xi_of
from .gates import Gate
from .step import Stage, Step
from .symbolic import Expr, exprel, symbol, symbols_in

State: TypeAlias = tuple[Expr, ...]

MAX_SPLIT_RATIO = 1 / 6
"""The largest D·dt/dx² at which the split scheme's weights are real."""


class _Source(NamedTuple):
    """A source of noise, with its own symbols."""

    forcing: Forcing
    xi: Expr
    kick: Expr

    field: Expr
    """Its frozen factor, or 1. The coupling already holds it."""

    @property
    def is_white(self) -> bool:
        return self.forcing.parameter is None and self.forcing.process.white

    @property
    def terms(self) -> State:
        return tuple(self.kick * h * self.xi for h in self.forcing.coupling)


def _numbered(sources: Sequence[Forcing]) -> list[_Source]:
    numbered = []
    for index, forcing in enumerate(sources):
        field = field_symbol(index) if forcing.process.field else sympy.S.One
        scaled = replace(forcing, coupling=tuple(field * h for h in forcing.coupling))
        numbered.append(_Source(scaled, xi_of(index), kick_of(index), field))
    return numbered


def euler_increments(state: State, reaction: State, sources: Sequence[Forcing], gates: Mapping[Expr, Gate]) -> State:
    """What one Euler–Maruyama step adds to each variable, diffusion apart. The `gates` take Rush–Larsen steps."""
    numbered = _numbered(sources)
    exponents = [_fluctuating(-DT * gates[y].speed, numbered) if y in gates else None for y in state]

    def relaxed(drift: State) -> State:
        return tuple(each if z is None else each * exprel(z) for each, z in zip(drift, exponents, strict=True))

    increments = relaxed(_drift(reaction, numbered))
    for source in numbered:
        forcing = source.forcing
        if forcing.parameter is not None or forcing.process.frozen:
            continue
        if source.is_white:
            # A gate forgets a part of its noise within the step. With this factor, its variance is right for any dt.
            factors = (1 if z is None else sympy.sqrt(exprel(2 * z)) for z in exponents)
            increments = _sum(increments, (term * factor for term, factor in zip(source.terms, factors, strict=True)))
        # Under decaying noise this term is of order dt, and makes a step right even if the memory is shorter than it.
        if not source.is_white or forcing.calculus == "stratonovich":
            increments = _sum(increments, relaxed(stratonovich_drift(forcing.coupling, state, source.kick)))
    return increments


def euler(state: State, increments: State, ratios: Sequence[float]) -> Step:
    """The step with these increments, and these values of D·dt/dx²."""
    stages = _Stages(state)
    stages.add(state, increments)
    return Step(sweeps=False, weights=(tuple(ratios), tuple(ratios)), stages=(stages.all, stages.all))


def split(
    state: State, reaction: State, sources: Sequence[Forcing], ratios: Sequence[float], parameters: Mapping[Expr, float]
) -> Step:
    """Diffusion to fourth order in dx, then any white noise, then the kinetics by the midpoint rule."""
    numbered = _numbered(sources)
    drift = _drift(reaction, numbered)
    flows = {source: _exact_flow(state, source, parameters) for source in numbered if source.is_white}
    for source, flow in flows.items():
        if flow is None and source.forcing.calculus == "stratonovich":
            drift = _sum(drift, stratonovich_drift(source.forcing.coupling, state, source.kick))
    even, odd = _Stages(state), _Stages(state)
    even.midpoint(even.noise(state, flows.items()), drift)
    if len(flows) > 1 or None in flows.values():
        odd.noise(odd.midpoint(state, drift), reversed(flows.items()))
    else:
        odd = even
    # The weights' sum gives the diffusion, and their product cancels the error of second order in dx.
    spreads = [math.sqrt(max(ratio * (MAX_SPLIT_RATIO - ratio), 0)) for ratio in ratios]
    first, second = (tuple(r + sign * s for r, s in zip(ratios, spreads, strict=True)) for sign in (1, -1))
    return Step(sweeps=True, weights=(first, second), stages=(even.all, odd.all))


def _drift(reaction: State, sources: Sequence[_Source]) -> State:
    """dt times the rates. Noise with a memory is smooth in time, and so is part of them."""
    drift = tuple(DT * _fluctuating(f, sources) for f in reaction)
    for source in sources:
        if source.forcing.parameter is None and not source.is_white:
            drift = _sum(drift, source.terms)
    return drift


def _fluctuating(expression: Expr, sources: Sequence[_Source]) -> Expr:
    """The expression, with the noise added to each parameter that has some."""
    for forcing, xi, kick, field in sources:
        if (mean := forcing.parameter) is None:
            continue
        if forcing.log_normal:
            variance = sympy.log(1 + (kick / mean) ** 2)  # of the logarithm
            expression = expression.xreplace({mean: mean * sympy.exp(sympy.sqrt(variance) * xi - variance / 2)})
        else:
            expression = expression.xreplace({mean: mean + kick * field * xi})
    return expression


def _exact_flow(state: State, source: _Source, parameters: Mapping[Expr, float]) -> State | None:
    """What white noise alone adds in a step, if each variable's h is h0 + h1·u in that variable alone."""
    forcing, xi, kick, _ = source
    changes = []
    for u, h in zip(state, forcing.coupling, strict=True):
        h1 = h.diff(u)
        if h.has(sympy.Piecewise, *(other for other in state if other != u)) or h1.has(u):
            return None
        if not symbols_in(h1) <= parameters.keys():  # it varies in space, and may be 0 somewhere
            return None
        if h1.xreplace(dict(parameters)) == 0:
            changes.append(kick * h * xi)
            continue
        exponent = kick * h1 * xi - (kick**2 * h1**2 / 2 if forcing.calculus == "ito" else 0)
        # This is exp − 1, which would lose a weak noise to rounding if it were written so.
        half = sympy.tanh(exponent / 2)
        changes.append(sympy.Mul(h, 2 * half / (1 - half) / h1))
    return tuple(changes)


def _sum(first: Iterable[Expr], second: Iterable[Expr]) -> State:
    return tuple(a + b for a, b in zip(first, second, strict=True))


class _Stages:
    """Builds a step's stages. Each method takes the symbols that it starts from, and returns those of its result."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.all: tuple[Stage, ...] = ()

    def add(self, start: State, changes: Iterable[Expr]) -> State:
        result = tuple(symbol(f"stage {len(self.all)} of {index}") for index in range(len(start)))
        self.all += (Stage(start, tuple(changes), result),)
        return result

    def midpoint(self, start: State, drift: State) -> State:
        middle = self.add(start, (change / 2 for change in self._at(start, drift)))
        return self.add(start, self._at(middle, drift))

    def noise(self, start: State, flows: Iterable[tuple[_Source, State | None]]) -> State:
        """Each white source in turn, by its exact flow if it has one."""
        for source, flow in flows:
            start = self._platen(start, source) if flow is None else self.add(start, self._at(start, flow))
        return start

    def _platen(self, start: State, source: _Source) -> State:
        """Platen's explicit step of weak order 2, for Itô noise with no drift."""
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
        """The expressions, with `values` in place of the state."""
        return tuple(each.xreplace(dict(zip(self._state, values, strict=True))) for each in expressions)
