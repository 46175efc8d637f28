"""This module evaluates Myokit's expressions with rdnoise's functions, on numbers or on symbols."""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import myokit

import rdnoise as rd


def _power(base: Any, exponent: Any) -> Any:
    """SymPy would take minutes to find the signs of a large base's factors, before it took their roots."""
    return (rd.shared(base, size=200) if isinstance(exponent, float) else base) ** exponent


def _asin(x: Any) -> Any:
    return 2 * rd.atan(x / (1 + rd.sqrt((1 - x) * (1 + x))))


_OPERATIONS: dict[type, Callable[..., Any]] = {
    myokit.PrefixPlus: operator.pos,
    myokit.PrefixMinus: operator.neg,
    myokit.Plus: operator.add,
    myokit.Minus: operator.sub,
    myokit.Multiply: operator.mul,
    myokit.Divide: operator.truediv,
    myokit.Power: _power,
    myokit.Sqrt: rd.sqrt,
    myokit.Exp: rd.exp,
    myokit.Log: lambda x, base=None: rd.log(x) if base is None else rd.log(x) / rd.log(base),
    myokit.Log10: lambda x: rd.log(x) / math.log(10),
    myokit.Sin: rd.sin,
    myokit.Cos: rd.cos,
    myokit.Tan: lambda x: rd.sin(x) / rd.cos(x),
    myokit.ASin: _asin,
    myokit.ACos: lambda x: math.pi / 2 - _asin(x),
    myokit.ATan: rd.atan,
    myokit.Floor: rd.floor,
    myokit.Ceil: lambda x: -rd.floor(-x),
    myokit.Quotient: lambda a, b: rd.floor(a / b),
    myokit.Remainder: lambda a, b: a - b * rd.floor(a / b),
    myokit.Abs: abs,
    myokit.Less: operator.lt,
    myokit.LessEqual: operator.le,
    myokit.More: operator.gt,
    myokit.MoreEqual: operator.ge,
    myokit.Equal: lambda a, b: (a <= b) & (a >= b),
    myokit.NotEqual: lambda a, b: (a < b) | (a > b),
    myokit.And: operator.and_,
    myokit.Or: operator.or_,
    myokit.Not: lambda condition: not condition if isinstance(condition, bool) else ~condition,
}
_CHOICES = (myokit.If, myokit.Piecewise)


class Evaluation:
    """This class evaluates a cell's equations in one state. `known` holds the states and constants by full name."""

    def __init__(self, known: Mapping[str, Any]) -> None:
        self._values = dict(known)
        self.rate = functools.cache(lambda state: self.of(state.rhs()))

    def of(self, node: Any) -> Any:
        """Return the value of one of Myokit's expressions."""
        if isinstance(node, myokit.Derivative):
            return self.rate(node.var())
        if isinstance(node, myokit.Name):
            name = node.var().qname()
            if name not in self._values:
                self._values[name] = rd.shared(self.of(node.var().rhs()))
            return self._values[name]
        if node.is_literal() and not isinstance(node, myokit.Condition):
            value = float(node.eval())
            return int(value) if value.is_integer() and abs(value) <= 16 else value  # small powers stay whole
        if isinstance(node, _CHOICES):
            *pairs, otherwise = node
            value = self.of(otherwise)
            for condition, piece in reversed(list(zip(pairs[::2], pairs[1::2], strict=True))):
                value = rd.where(self.of(condition), self.of(piece), value)
            return value
        return _OPERATIONS[type(node)](*map(self.of, node))


def needed_by(states: Sequence[Any], path: Path) -> list[Any]:
    """Return the constants in the states' rates and initial values. Refuse whatever could not be evaluated."""
    constants = []
    seen = set(states)
    waiting = [(state, part) for state in reversed(states) for part in (state.initial_value(), state.rhs())]
    while waiting:
        owner, node = waiting.pop()
        if isinstance(node, myokit.Name | myokit.Derivative):
            variable = node.var()
            if variable.binding() == "time":
                raise rd.InputError(
                    f"in {path}, {owner.qname()} depends on the time, and is no stimulus current. "
                    "Give it the value that it should have throughout."
                )
            if variable not in seen and "off" not in variable.meta:
                seen.add(variable)
                if variable.rhs().is_literal():
                    constants.append(variable)
                else:
                    waiting.append((variable, variable.rhs()))
        elif isinstance(node, _CHOICES) or type(node) in _OPERATIONS:
            waiting += [(owner, part) for part in node]
        elif not node.is_literal():
            raise rd.InputError(
                f"in {path}, {owner.qname()} uses {type(node).__name__.lower()}, which rdnoise does not have. Rewrite "
                "it, or give it as a number."
            )
    return sorted(constants, key=lambda each: each.qname())
