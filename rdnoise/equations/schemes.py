"""The two schemes, Euler–Maruyama and splitting, each as a `Step`. `docs/accuracy.md` has their formulas."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import sympy

from .forcing import DT, KICK, XI, Forcing, stratonovich_drift
from .step import Stage, Step
from .symbolic import Expr, symbol

State: TypeAlias = tuple[Expr, ...]

MAX_SPLIT_RATIO = 1 / 6
"""The largest D·dt/dx² at which the split scheme's weights are real."""


def euler_increments(state: State, reaction: State, forcing: Forcing | None) -> State:
    """What one Euler–Maruyama step adds to each variable, diffusion apart."""
    increments = _drift(reaction, forcing)
    if forcing is None or forcing.parameter is not None:
        return increments
    process = forcing.process
    if process.white:
        increments = _sum(increments, (KICK * h * XI for h in forcing.coupling))
    # Under decaying noise this term is of order dt, and makes a step right even if the memory is shorter than it.
    if not process.frozen and (not process.white or forcing.calculus == "stratonovich"):
        increments = _sum(increments, stratonovich_drift(forcing.coupling, state))
    return increments


def euler(state: State, increments: State, ratios: Sequence[float]) -> Step:
    """The step with these increments, and these values of D·dt/dx²."""
    stages = _Stages(state)
    stages.add(state, increments)
    return Step(sweeps=False, weights=(tuple(ratios), tuple(ratios)), stages=(stages.all, stages.all))


def split(
    state: State, reaction: State, forcing: Forcing | None, ratios: Sequence[float], parameters: Mapping[Expr, float]
) -> Step:
    """Diffusion to fourth order in dx, then any white noise, then the kinetics by the midpoint rule."""
    drift = _drift(reaction, forcing)
    even, odd = _Stages(state), _Stages(state)
    if forcing is None or forcing.parameter is not None or not forcing.process.white:
        even.midpoint(state, drift)
        odd = even
    elif (flow := _exact_flow(state, forcing, parameters)) is not None:
        even.midpoint(even.add(state, flow), drift)
        odd = even
    else:
        if forcing.calculus == "stratonovich":
            drift = _sum(drift, stratonovich_drift(forcing.coupling, state))
        even.midpoint(even.platen(state, forcing.coupling), drift)
        odd.platen(odd.midpoint(state, drift), forcing.coupling)
    # The weights' sum gives the diffusion, and their product cancels the error of second order in dx.
    spreads = [math.sqrt(max(ratio * (MAX_SPLIT_RATIO - ratio), 0)) for ratio in ratios]
    first, second = (tuple(r + sign * s for r, s in zip(ratios, spreads, strict=True)) for sign in (1, -1))
    return Step(sweeps=True, weights=(first, second), stages=(even.all, odd.all))


def _drift(reaction: State, forcing: Forcing | None) -> State:
    """dt times the rates. Noise with a memory is smooth in time, and so is part of them."""
    if forcing is not None and forcing.parameter is not None:
        moved = {forcing.parameter: forcing.parameter + KICK * XI}
        return tuple(DT * f.xreplace(moved) for f in reaction)
    drift = tuple(DT * f for f in reaction)
    if forcing is None or forcing.process.white:
        return drift
    return _sum(drift, (KICK * h * XI for h in forcing.coupling))


def _exact_flow(state: State, forcing: Forcing, parameters: Mapping[Expr, float]) -> State | None:
    """What white noise alone adds in a step, if each variable's h is h0 + h1·u in that variable alone."""
    changes = []
    for u, h in zip(state, forcing.coupling, strict=True):
        h1 = h.diff(u)
        if h.has(sympy.Piecewise, *(other for other in state if other != u)) or h1.has(u):
            return None
        if getattr(
            value := h1.xreplace(dict(parameters)), "free_symbols", None
        ):  # it varies in space, and may be 0 somewhere
            return None
        if value == 0:
            changes.append(KICK * h * XI)
            continue
        exponent = KICK * h1 * XI - (KICK**2 * h1**2 / 2 if forcing.calculus == "ito" else 0)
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

    def platen(self, start: State, coupling: State) -> State:
        """Platen's explicit step of weak order 2, for Itô noise with no drift."""
        here = self._at(start, coupling)
        ahead = self._at(self.add(start, (KICK * h for h in here)), coupling)
        behind = self._at(self.add(start, (-KICK * h for h in here)), coupling)
        changes = (
            KICK / 4 * ((plus + minus + 2 * h) * XI + (plus - minus) * (XI**2 - 1))
            for h, plus, minus in zip(here, ahead, behind, strict=True)
        )
        return self.add(start, changes)

    def _at(self, values: State, expressions: State) -> State:
        """The expressions, with `values` in place of the state."""
        return tuple(each.xreplace(dict(zip(self._state, values, strict=True))) for each in expressions)
