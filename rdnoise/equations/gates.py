"""A gate is a variable whose rate is linear in itself, so its step is exact while the other variables are fixed."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from .symbolic import Expr, symbols_in


@dataclass(frozen=True)
class Gate:
    """A gate y has the rate `opening` − `speed`·y. In a channel's terms, `opening` is α and `speed` is α + β."""

    opening: Expr
    speed: Expr


def gates_of(state: Sequence[Expr], rates: Sequence[Expr]) -> dict[Expr, Gate]:
    """Return the gates among the variables after the first.

    Two variables that feed each other are states of a Markov chain. As gates, they would not conserve their sum.
    """
    linear = {y: parts for y, rate in zip(state[1:], rates[1:], strict=True) if (parts := _linear(rate, y))}
    inputs = {y: symbols_in(constant) for y, (constant, _) in linear.items()}
    return {
        y: Gate(constant, -slope)
        for y, (constant, slope) in linear.items()
        if slope != 0 and not any(y in inputs[other] for other in inputs[y] & linear.keys())
    }


@functools.lru_cache(maxsize=4096)
def _linear(node: Expr, y: Expr) -> tuple[Expr, Expr] | None:
    """Return a and b such that `node` is a + b·y, or None if `node` is not linear in y."""
    if y not in symbols_in(node):
        return node, sympy.S.Zero
    if node == y:
        return sympy.S.Zero, sympy.S.One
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
