"""This module holds the SymPy versions of rdnoise's functions, and lists the nodes that traced expressions may hold."""

import functools
from collections.abc import Mapping
from typing import Any, TypeAlias

import sympy
from sympy import atan, cos, floor, log, sin, sqrt, tanh
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

__all__ = ["Expr", "atan", "cos", "exp", "floor", "log", "sin", "sqrt", "tanh", "where"]

Expr: TypeAlias = Any


class exp(sympy.Function):  # type: ignore[misc]  # noqa: N801
    """SymPy leaves this exponential unexpanded.

    SymPy's own exponential turns exp(100.0·u − 100.0) into 4e-44·exp(100.0·u), and float32 can hold neither factor.
    """

    def fdiff(self, argindex: int = 1) -> Expr:
        return self

    def _eval_is_extended_real(self) -> bool:
        return True


class exprel(sympy.Function):  # type: ignore[misc]  # noqa: N801
    """This function is (exp x − 1)/x, and 1 at x = 0. Only rates that were rewritten for a step use the function."""

    def fdiff(self, argindex: int = 1) -> Expr:
        (x,) = self.args
        return where(x * x < 1e-4, 0.5 + x / 3, (exp(x) - self) / x)

    def _eval_is_extended_real(self) -> bool:
        return True


@functools.lru_cache(maxsize=2**16)
def symbols_in(node: Expr) -> frozenset[Expr]:
    """Return a node's free symbols. SymPy's own search visits a shared part at each use, so is slow on large rates."""
    return frozenset([node]) if node.is_Symbol else frozenset().union(*map(symbols_in, node.args))


def substituted(expressions: tuple[Expr, ...], values: Mapping[Expr, Expr]) -> tuple[Expr, ...]:
    """Return the expressions with symbols replaced by their `values`. Each shared part is rebuilt once."""

    @functools.cache
    def rebuilt(node: Expr) -> Expr:
        if symbols_in(node).isdisjoint(values):
            return node
        return values[node] if node.is_Symbol else node.func(*map(rebuilt, node.args))

    return tuple(map(rebuilt, expressions))


class positive_part(sympy.Function):  # type: ignore[misc]  # noqa: N801
    """This function is max(x, 0). A `Piecewise` would make SymPy examine x, which is slow for a heart cell's rates."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return where(self.args[0] > 0, 1, 0)

    def _eval_is_extended_real(self) -> bool:
        return True


def where(condition: Expr, yes: Expr, no: Expr) -> Expr:
    return sympy.Piecewise((yes, condition), (no, True))


def symbol(name: str) -> Expr:
    return sympy.Symbol(name, real=True)


_ARITHMETIC = (sympy.Symbol, sympy.Number, sympy.NumberSymbol, sympy.Add, sympy.Mul, sympy.Pow)
_FUNCTIONS = (exp, log, tanh, sin, cos, atan, floor, sympy.Abs, sympy.sign, sympy.UnevaluatedExpr)
_BRANCHES = (sympy.Piecewise, sympy.functions.elementary.piecewise.ExprCondPair)
_CONDITIONS = (Relational, BooleanAtom, sympy.And, sympy.Or, sympy.Not, sympy.ITE)
_NODES = _ARITHMETIC + _FUNCTIONS + _BRANCHES + _CONDITIONS


@functools.lru_cache(maxsize=2**16)
def unsupported(expression: Expr) -> str | None:
    """Return the first part of `expression` that is not finite or that backends cannot evaluate, or None."""
    if not isinstance(expression, _NODES) or (expression.is_Number and not expression.is_finite):
        return str(expression)
    return next(filter(None, map(unsupported, expression.args)), None)
