"""A system's step as a kernel needs it: in the kernel's own names, with all that is constant taken out.

Only numbers and names made here reach a kernel's source. A user's names never do.
"""

from __future__ import annotations

import functools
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
    """Expressions in u0, u1, … for the variables, xi for the noise, and c0, c1, … for the `constants`."""

    shared: tuple[tuple[Expr, Expr], ...]
    """Names for what is used more than once, each with its value."""

    increments: tuple[Expr, ...]
    constants: tuple[Expr, ...]


@functools.lru_cache(maxsize=64)
def step_of(system: rd.System) -> Step:
    names = {u: sympy.Symbol(f"u{index}") for index, u in enumerate(system.state)} | {system.XI: sympy.Symbol("xi")}
    constants: dict[Expr, Expr] = {}
    increments = [_hoist(increment, names, constants) for increment in system.increments]
    shared, increments = sympy.cse(increments, sympy.numbered_symbols("t"))
    return Step(tuple(shared), tuple(increments), tuple(constants))


def coefficients(system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> NDArray[Any]:
    """A row for each run: D·dt/dx² for each variable, and then the values of the step's constants."""
    diffusion = [variable.diffusion * system.grid.dt / system.grid.dx**2 for variable in system.variables]
    evaluate = system.numeric(tuple(system.constants(0)), step_of(system).constants)
    with np.errstate(all="ignore"):  # a branch that is never taken may be undefined
        return np.array([diffusion + evaluate(*np.array([*system.constants(d.sigma).values()])) for d in draws], dtype)


def _hoist(node: Expr, names: dict[Expr, Expr], constants: dict[Expr, Expr]) -> Expr:
    """`node` in the kernel's names, with each part that is the same in all cells moved to `constants`."""
    if node in names:
        return names[node]
    if isinstance(node, sympy.Expr) and not node.has(*names):
        return constants.setdefault(node, sympy.Symbol(f"c{len(constants)}"))
    parts = node.args
    if node.is_Pow and (2 * node.exp).is_Number and float(2 * node.exp).is_integer():
        return sympy.Pow(_hoist(node.base, names, constants), sympy.Rational(int(2 * node.exp), 2))
    if node.is_Add or node.is_Mul:
        fixed, varying = sympy.sift(parts, lambda part: not part.has(*names), binary=True)
        if node.is_Mul and fixed == [-1]:
            return -_hoist(node.func(*varying), names, constants)
        parts = [node.func(*fixed), *varying] if fixed else varying
    return node.func(*(_hoist(part, names, constants) for part in parts)) if parts else node
