"""The SymPy side of `rdnoise.functions`, and the few kinds of node that a traced expression may hold."""

from typing import Any, TypeAlias

import sympy
from sympy import cos, log, sin, sqrt, tanh
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

__all__ = ["Expr", "cos", "exp", "log", "sin", "sqrt", "tanh", "where"]

Expr: TypeAlias = Any


class exp(sympy.Function):  # type: ignore[misc]  # noqa: N801
    """An exponential that SymPy leaves whole.

    SymPy's own turns exp(100.0·u − 100.0) into 4e-44·exp(100.0·u), and float32 can hold neither factor.
    """

    def fdiff(self, argindex: int = 1) -> Expr:
        return self

    def _eval_is_extended_real(self) -> bool:
        return True


def where(condition: Expr, yes: Expr, no: Expr) -> Expr:
    return sympy.Piecewise((yes, condition), (no, True))


def symbol(name: str) -> Expr:
    return sympy.Symbol(name, real=True)


_ARITHMETIC = (sympy.Symbol, sympy.Number, sympy.NumberSymbol, sympy.Add, sympy.Mul, sympy.Pow)
_FUNCTIONS = (exp, log, tanh, sin, cos, sympy.Abs, sympy.sign)
_BRANCHES = (sympy.Piecewise, sympy.functions.elementary.piecewise.ExprCondPair)
_CONDITIONS = (Relational, BooleanAtom, sympy.And, sympy.Or, sympy.Not, sympy.ITE)
_NODES = _ARITHMETIC + _FUNCTIONS + _BRANCHES + _CONDITIONS


def unsupported(expression: Expr) -> str | None:
    """The first part of `expression` that is not finite or that backends cannot evaluate, or None."""
    for node in sympy.preorder_traversal(expression):
        if not isinstance(node, _NODES) or (node.is_Number and not node.is_finite):
            return str(node)
    return None
