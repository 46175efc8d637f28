"""This module reads a user's formula into a SymPy expression. The text is parsed, and never evaluated."""

import ast
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from ..runtime.errors import InputError, unknown_name
from ..runtime.words import counted
from . import symbolic
from .functions import maximum, minimum
from .symbolic import Expr
from .timed.signals import TIME

MAX_CHARACTERS = 500
MAX_DEPTH = 40
HIGHEST_POWER = 16
_LARGEST_NUMBER = 10**30

_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_COMPARISONS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}


def _exp(power: Expr) -> Expr:
    """Return an exponential. SymPy would write that of 100.0 − t as a product, whose factors overflow in a step."""
    constant, rest = power.as_coeff_Add()
    return symbolic.exp(sympy.Rational(constant) + rest if TIME in symbolic.symbols_in(power) else power)


_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(symbolic, name), 1) for name in ("log", "sqrt", "tanh", "sin", "cos")},
    "exp": (_exp, 1),
    "abs": (abs, 1),
    "minimum": (minimum, 2),
    "maximum": (maximum, 2),
    "where": (symbolic.where, 3),
}


def parse_formulas(text: str, names: Mapping[str, Expr]) -> list[tuple[str | None, Expr]]:
    """Parse `formula` or `name=formula,name=formula` into pairs of a name and an expression in the symbols `names`."""
    call = _arguments(text, "Write one such as u*(1-u), or u=-v,v=u.")
    if any(part.arg is None for part in call.keywords):
        raise InputError(f"the formula {text!r} begins with a power. Put its base before it.")
    parts = [(None, node) for node in call.args] + [(part.arg, part.value) for part in call.keywords]
    return [(name, _number(node, names, 0)) for name, node in parts]


def parse_condition(text: str, names: Mapping[str, Expr]) -> Expr:
    """Parse comparisons of formulas, joined by `and` and `or` or by & and |."""
    remedy = "Write one such as x<-10, or x**2+y**2<4 and y>0."
    call = _arguments(re.sub(r"\|+", " or ", re.sub("&+", " and ", text)), remedy)
    if len(call.args) != 1 or call.keywords:
        raise InputError(f"cannot read the condition {text!r}. {remedy}")
    try:
        return _condition(call.args[0], names, 0)
    except TypeError:  # SymPy refuses to compare what may not be real
        raise InputError(f"the condition {text!r} compares what is no real number. {remedy}") from None


def _arguments(text: str, remedy: str) -> ast.Call:
    """Parse the text as the arguments of a call, so that Python finds the commas between the parts."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"a formula may have {MAX_CHARACTERS} characters, and this has {len(text)}. Shorten it.")
    try:
        with warnings.catch_warnings(action="ignore"):
            call = ast.parse(f"f({text.replace('^', '**').replace('−', '-')})", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)) or "#" in text:
        raise InputError(f"cannot read the formula {text!r}. {remedy}")
    return call


def _number(node: ast.expr, names: Mapping[str, Expr], depth: int) -> Expr:
    """Return the value of a node. Each value is checked before it is used, so that no number grows without bound."""
    if depth > MAX_DEPTH:
        raise InputError(f"a formula may nest {MAX_DEPTH} deep. Simplify it.")
    try:
        value = _build(node, names, depth + 1)
    except TypeError:  # SymPy refuses to compare what may not be real
        value = sympy.nan
    if symbolic.unsupported(value) or not all(map(_in_range, value.atoms(sympy.Number))):
        raise InputError(f"{ast.unparse(node)!r} is not a finite real number of an ordinary size. Correct it.")
    return value


def _in_range(number: Expr) -> bool:
    if number.is_Rational:
        return bool(max(abs(number.p), number.q) < _LARGEST_NUMBER)
    return bool(number.is_zero or 1 / _LARGEST_NUMBER < abs(number) < _LARGEST_NUMBER)


def _build(node: ast.expr, names: Mapping[str, Expr], depth: int) -> Expr:
    match node:
        case ast.Constant(value=int(value) | float(value)) if not isinstance(value, bool):
            return sympy.Integer(value) if isinstance(value, int) else sympy.Float(value)
        case ast.Name() | ast.Attribute():  # a cell model's names have dots
            name = ast.unparse(node)
            if name not in names and name != "pi":
                raise unknown_name("variable or parameter", name, names)
            return names.get(name, sympy.pi)
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_number(operand, names, depth))
        case ast.BinOp(left=left, op=operation, right=right) if type(operation) in _OPERATORS:
            a, b = _number(left, names, depth), _number(right, names, depth)
            if isinstance(operation, ast.Pow) and any(abs(n) > HIGHEST_POWER for n in b.atoms(sympy.Number)):
                raise InputError(f"a power may be at most {HIGHEST_POWER}, unlike {ast.unparse(node)!r}.")
            if isinstance(operation, ast.Div) and b.is_zero:
                return sympy.nan
            return _OPERATORS[type(operation)](a, b)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in _FUNCTIONS:
                raise unknown_name("function", name, _FUNCTIONS)
            function, count = _FUNCTIONS[name]
            if len(arguments) != count:
                raise InputError(f"{name} takes {counted(count, 'argument')}, not {len(arguments)}.")
            first, *others = arguments
            read_first = _condition if name == "where" else _number
            return function(read_first(first, names, depth), *(_number(other, names, depth) for other in others))
    raise InputError(
        f"{ast.unparse(node)!r} is not allowed in a formula. Use numbers, variables, parameters, + - * / ** "
        f"and {', '.join(_FUNCTIONS)}."
    )


def _condition(node: ast.expr, names: Mapping[str, Expr], depth: int) -> Expr:
    match node:
        case ast.Compare(left=left, ops=signs, comparators=others) if _COMPARISONS.keys() >= set(map(type, signs)):
            values = [_number(each, names, depth) for each in (left, *others)]
            return sympy.And(*(_COMPARISONS[type(sign)](*values[at : at + 2]) for at, sign in enumerate(signs)))
        case ast.BoolOp(op=joint, values=parts):
            joined = sympy.And if isinstance(joint, ast.And) else sympy.Or
            return joined(*(_condition(each, names, depth + 1) for each in parts))
    raise InputError(f"where needs a comparison with < or >, such as x > 0.5, not {ast.unparse(node)!r}.")
