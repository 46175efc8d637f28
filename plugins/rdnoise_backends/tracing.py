"""Rewrites a system's step for a kernel: in the kernel's own names, with the constant parts computed beforehand.

Only numbers and names made here reach a kernel's source. A user's names never do.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

import rdnoise as rd

Expr = Any


@dataclass(frozen=True)
class Step:
    """One step of reaction and noise, in the symbols u0, u1, … (variables), xi (noise) and c0, c1, … (constants)."""

    shared: tuple[tuple[Expr, Expr], ...]
    """The subexpressions that are used more than once, as pairs of a symbol and its value."""

    increments: tuple[Expr, ...]
    """What the step adds to each variable."""

    constants: tuple[Expr, ...]
    """The values of c0, c1, …, in terms of the keys of `System.constants`."""


@functools.lru_cache(maxsize=64)
def step_of(system: rd.System) -> Step:
    """The step of `system`, in the kernel's names."""
    names = {u: sympy.Symbol(f"u{index}") for index, u in enumerate(system.state)} | {system.XI: sympy.Symbol("xi")}
    constants: dict[Expr, Expr] = {}
    increments = [_hoist(increment, names, constants) for increment in system.increments]
    shared, increments = sympy.cse(increments, sympy.numbered_symbols("t"))
    return Step(tuple(shared), tuple(increments), tuple(constants))


def finite_bounds(system: rd.System) -> list[tuple[int, str, float]]:
    """Each bound as its variable's index, the relation in which a value past it stands to it, and its value."""
    return [
        (index, relation, bound)
        for index, variable in enumerate(system.variables)
        for relation, bound in zip("<>", variable.bounds or (), strict=False)
        if math.isfinite(bound)
    ]


def coefficients(system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> NDArray[Any]:
    """A row for each run: D·dt/dx² for each variable, and then the values of the step's constants."""
    diffusion = [variable.diffusion * system.grid.dt / system.grid.dx**2 for variable in system.variables]
    evaluate = system.numeric(tuple(system.constants(0)), step_of(system).constants)
    with np.errstate(all="ignore"):  # a branch that is never taken may be undefined
        rows = [diffusion + evaluate(*np.array(list(system.constants(draw.sigma).values()))) for draw in draws]
        return np.array(rows, dtype)


def _hoist(node: Expr, names: dict[Expr, Expr], constants: dict[Expr, Expr]) -> Expr:
    """`node` in the kernel's names, with each part that is the same in all cells moved to `constants`."""
    if node in names:
        return names[node]
    if isinstance(node, sympy.Expr) and not node.has(*names):
        return constants.setdefault(node, sympy.Symbol(f"c{len(constants)}"))
    parts = node.args
    if node.is_Pow and (2 * node.exp).is_Number and float(2 * node.exp).is_integer():
        # A whole or half exponent stays a number, so that the printers can use products and a square root.
        return sympy.Pow(_hoist(node.base, names, constants), sympy.Rational(int(2 * node.exp), 2))
    if node.is_Add or node.is_Mul:
        fixed, varying = sympy.sift(parts, lambda part: not part.has(*names), binary=True)
        if node.is_Mul and fixed == [-1]:
            return -_hoist(node.func(*varying), names, constants)
        parts = [node.func(*fixed), *varying] if fixed else varying
    if not parts:
        return node
    return node.func(*(_hoist(part, names, constants) for part in parts))
