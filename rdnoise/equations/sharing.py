"""This module keeps large expressions cheap. SymPy visits a part once for each use, so its time can double with each
part that is used twice. A `Shared` part stops those visits.
"""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import sympy

from .printing import digest
from .symbolic import Expr, substituted, symbols_in


class Shared(sympy.UnevaluatedExpr):  # type: ignore[misc]
    """This node has the value of its argument, which SymPy neither merges with other terms nor examines."""

    is_real = True

    def __new__(cls, value: Expr) -> Any:
        value = sympy.S(value)
        return value if value.is_Atom or isinstance(value, cls) else _interned(value)

    @property
    def free_symbols(self) -> set[Expr]:
        return set(symbols_in(self))

    def sort_key(self, order: object = None) -> tuple[Any, ...]:
        return self.class_key(), (1, (sympy.Symbol(digest(self)).sort_key(),)), sympy.S.One.sort_key(), sympy.S.One

    def _xreplace(self, rule: Mapping[Expr, Expr]) -> tuple[Expr, bool]:
        (new,) = substituted((self,), rule)
        return new, new is not self

    def _eval_derivative(self, variable: Expr) -> Expr:
        return derivative(self, variable)

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])})"  # SymPy's own printers would lose a leading minus's brackets

    _pythoncode = _numpycode = _ccode = _sympystr


@functools.lru_cache(maxsize=2**16)
def _interned(value: Expr) -> Expr:
    """Equal parts are one object, so comparing them takes no time."""
    return sympy.Expr.__new__(Shared, value)


def shared(term: Expr, size: int) -> Expr:
    """Return the term, as a `Shared` part if it has more nodes than `size`."""
    return Shared(term) if isinstance(term, sympy.Expr) and _size(term) > size else term


@functools.lru_cache(maxsize=2**16)
def _size(node: Expr) -> int:
    return 1 if isinstance(node, Shared) else 1 + sum(map(_size, node.args))


def parts_of(expressions: Iterable[Expr]) -> set[Expr]:
    """Return every node of these expressions."""
    found: set[Expr] = set()
    waiting = set(expressions)
    while waiting:
        found |= waiting
        waiting = {part for node in waiting for part in node.args} - found
    return found


@functools.lru_cache(maxsize=2**16)
def derivative(node: Expr, variable: Expr) -> Expr:
    """Return the derivative, in which a jump counts for nothing. Each shared part is visited once."""
    if variable not in symbols_in(node) or isinstance(node, sympy.sign | sympy.floor):
        return sympy.S.Zero
    if node == variable:
        return sympy.S.One
    if isinstance(node, sympy.Piecewise):
        return sympy.Piecewise(*((derivative(value, variable), condition) for value, condition in node.args))
    parts = node.args
    slopes = [derivative(part, variable) for part in parts]
    if node.is_Add or isinstance(node, Shared):
        return node.func(*slopes)
    if node.is_Mul:
        return sympy.Add(*(sympy.Mul(*parts[:at], slope, *parts[at + 1 :]) for at, slope in enumerate(slopes) if slope))
    if node.is_Pow:
        base, power = parts
        of_power = node * sympy.log(base) * slopes[1] if slopes[1] else 0
        return power * base ** (power - 1) * slopes[0] + of_power
    return (sympy.sign(parts[0]) if isinstance(node, sympy.Abs) else node.fdiff()) * slopes[0]
