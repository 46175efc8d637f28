"""A gate is a variable whose rate is linear in itself, so its step is exact while the other variables are fixed."""

import functools
import itertools
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy

from .sharing import Shared
from .symbolic import Expr, symbols_in


@dataclass(frozen=True)
class Gate:
    """A gate y has the rate `opening` − `speed`·y. In a channel's terms, `opening` is α and `speed` is α + β."""

    opening: Expr
    speed: Expr


def linear_rates(state: Sequence[Expr], rates: Sequence[Expr]) -> dict[Expr, Gate]:
    """Return the variables after the first whose rates are linear in themselves, each in the form of a gate."""
    pairs = zip(state[1:], rates[1:], strict=True)
    return {y: Gate(parts[0], -parts[1]) for y, rate in pairs if (parts := _linear(rate, y))}


def gates_of(state: Sequence[Expr], rates: Sequence[Expr]) -> dict[Expr, Gate]:
    """Return the gates among the variables after the first.

    Variables that feed each other in a circle are states of a Markov chain. As gates, they would not keep their sum.
    """
    linear = linear_rates(state, rates)
    inputs = {y: symbols_in(gate.opening) & linear.keys() for y, gate in linear.items()}
    in_circles = {y for circle in connected(inputs, "strong") for y in circle}
    return {y: gate for y, gate in linear.items() if gate.speed != 0 and y not in in_circles}


def connected(neighbours: Mapping[Expr, Set[Expr]], how: Literal["weak", "strong"]) -> list[tuple[Expr, ...]]:
    """Return the groups of two or more nodes that a graph joins, in both directions if the connection is strong."""
    nodes = list(neighbours)
    reach = np.array([[a == b or b in neighbours[a] for b in nodes] for a in nodes], bool).reshape(2 * [len(nodes)])
    reach = np.linalg.matrix_power(reach | reach.T if how == "weak" else reach, len(nodes))
    groups = (tuple(itertools.compress(nodes, row)) for row in reach & reach.T)
    return [group for group in dict.fromkeys(groups) if len(group) > 1]


@functools.lru_cache(maxsize=4096)
def _linear(node: Expr, y: Expr) -> tuple[Expr, Expr] | None:
    """Return a and b such that `node` is a + b·y, or None if `node` is not linear in y."""
    if y not in symbols_in(node):
        return node, sympy.S.Zero
    if node == y:
        return sympy.S.Zero, sympy.S.One
    if isinstance(node, Shared):
        inner = _linear(node.args[0], y)
        return inner and (Shared(inner[0]), Shared(inner[1]))
    is_choice = isinstance(node, sympy.Piecewise) and not any(y in symbols_in(case.cond) for case in node.args)
    is_multiple = node.is_Mul and sum(y in symbols_in(part) for part in node.args) == 1
    if not (is_choice or is_multiple or node.is_Add):
        return None
    pairs = [_linear(part.expr if is_choice else part, y) for part in node.args]
    if None in pairs:
        return None
    constants, slopes = zip(*pairs, strict=True)
    if is_choice:
        conditions = [case.cond for case in node.args]
        return tuple(sympy.Piecewise(*zip(values, conditions, strict=True)) for values in (constants, slopes))
    if is_multiple:
        factors = (slope if y in symbols_in(part) else part for part, slope in zip(node.args, slopes, strict=True))
        return sympy.Mul(*constants), sympy.Mul(*factors)
    return sympy.Add(*constants), sympy.Add(*slopes)
