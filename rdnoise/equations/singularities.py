"""This module repairs rates that are 0/0 at one value of a variable, such as (V + 47)/(1 − exp(−0.1(V + 47))).

A sum of two exponentials that can vanish is a multiple of z·exprel(z), where z is linear in the variable. If a linear
factor with the same root stands on the other side of the fraction, z cancels against that factor.
"""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import sympy

from .symbolic import Expr, exp, exprel, symbols_in

_SAME_ROOT = 1e-9


class _Linear(NamedTuple):
    """This class stands for offset + slope·variable."""

    variable: Expr
    offset: Expr
    slope: Expr


@functools.lru_cache(maxsize=64)
def repaired(
    rates: tuple[Expr, ...],
    state: tuple[Expr, ...],
    parameters: tuple[tuple[Expr, float], ...],
    varying: tuple[Expr, ...],
) -> tuple[Expr, ...]:
    """Return the rates with each removable 0/0 cancelled, for these `parameters` and any values of the `varying`."""
    variables = frozenset(state)
    # Roots that agree for two unrelated values of a parameter agree for all.
    trials = [dict(parameters) | dict.fromkeys(varying, value) for value in (0.731, 1.377)[: 1 + bool(varying)]]

    def line_of(node: Expr) -> _Linear | None:
        if len(used := symbols_in(node) & variables) != 1 or node.has(exp, sympy.Piecewise, sympy.UnevaluatedExpr):
            return None
        (variable,) = used
        slope = node.diff(variable)
        return None if slope == 0 or slope.has(variable) else _Linear(variable, node.xreplace({variable: 0}), slope)

    def vanishing(node: Expr) -> tuple[Expr, Expr, _Linear] | None:
        """Write `node` as factor·(exp z − 1), and return the factor, z and the linear form of z, or else None."""
        if not (node.is_Add and len(node.args) == 2):
            return None
        terms = [_exponential(term, variables) for term in node.args]
        if None in terms:
            return None
        (second, below), (first, above) = sorted(filter(None, terms), key=lambda term: term[1] != 0)
        if not all(_value(-first / second, trial) > 0 for trial in trials):
            return None
        z = above - below + sympy.log(-first / second)
        line = line_of(z)
        return line and (-second * (exp(below) if below != 0 else 1), z, line)

    def have_one_root(first: _Linear, second: _Linear) -> bool:
        roots = ([_value(line.offset / line.slope, trial) for line in (first, second)] for trial in trials)
        is_same = (math.isclose(a, b, rel_tol=_SAME_ROOT, abs_tol=_SAME_ROOT) for a, b in roots)
        return first.variable == second.variable and all(is_same)

    def cancelled(factors: list[Expr]) -> list[Expr]:
        for at, factor in enumerate(factors):
            base, power = factor.as_base_exp()
            if power not in (1, -1) or not (found := vanishing(base)):
                continue
            scale, z, line = found
            for other_at, other in enumerate(factors):
                other_base, other_power = other.as_base_exp()
                if other_power == -power and (linear := line_of(other_base)) and have_one_root(line, linear):
                    rest = [each for index, each in enumerate(factors) if index not in (at, other_at)]
                    return [(scale * line.slope / linear.slope * exprel(z)) ** power, *cancelled(rest)]
        return factors

    @functools.cache
    def repair(node: Expr) -> Expr:
        if not symbols_in(node) & variables or not node.args:
            return node
        parts = [repair(part) for part in node.args]
        parts = cancelled(parts) if node.is_Mul else parts
        return node if tuple(parts) == node.args else node.func(*parts)

    return tuple(map(repair, rates))


def _exponential(term: Expr, variables: frozenset[Expr]) -> tuple[Expr, Expr] | None:
    """Return k and x such that `term` is k·exp x with a constant k, or None if the term has another form."""
    varying, fixed = sympy.sift(sympy.Mul.make_args(term), lambda part: bool(symbols_in(part) & variables), binary=True)
    if not all(isinstance(part, exp) for part in varying):
        return None
    return sympy.Mul(*fixed), sympy.Add(*(part.args[0] for part in varying))


def _value(node: Expr, parameters: Mapping[Expr, float]) -> float:
    try:
        return float(node.xreplace(parameters))
    except (TypeError, ZeroDivisionError):
        return math.nan
