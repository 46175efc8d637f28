"""This module prints traced expressions as the text that a store's identity holds.

Stores of format 1 are named by a hash of this text, so the text must never change. It is what SymPy 1.14 prints, with
every digit of a float. The rules are written out here so that a later SymPy cannot rename a store.
"""

import contextlib
import enum
import functools
import hashlib
from typing import Any, TypeAlias

import sympy

from .symbolic import Expr

_Key: TypeAlias = tuple[Any, ...]

_FUNCTION_ORDER = {"exp": 10, "log": 11, "sin": 20, "cos": 21, "tanh": 32, "Piecewise": 0}
_LAST_FUNCTION = 10_000
_EQUALITIES = {"==": "Eq", "!=": "Ne"}


class _Precedence(enum.IntEnum):
    """An expression's precedence decides where brackets are needed."""

    LOGIC = enum.auto()
    COMPARISON = enum.auto()
    SUM = enum.auto()
    PRODUCT = enum.auto()
    POWER = enum.auto()
    CALL = enum.auto()
    ATOM = enum.auto()


def text(node: Expr) -> str:
    """Print the expression on one line, such as `u*(1 - u)*(u - (b + v)/a)/eps`."""
    match node:
        case sympy.Float():
            return repr(float(node))
        case sympy.Rational():
            return str(node.p) if node.q == 1 else f"{node.p}/{node.q}"
        case sympy.Symbol():
            return str(node.name)
        case sympy.Add():
            return _sum(node)
        case sympy.Mul():
            return _product(node)
        case sympy.Pow():
            return _power(node.base, node.exp)
        case sympy.Rel() if node.rel_op in _EQUALITIES:
            return _call(_EQUALITIES[node.rel_op], node.args)
        case sympy.Rel():
            return f" {node.rel_op} ".join(_bracketed(side, _Precedence.COMPARISON) for side in node.args)
        case sympy.And() | sympy.Or():
            sign = " & " if isinstance(node, sympy.And) else " | "
            return sign.join(_bracketed(part, _Precedence.COMPARISON) for part in node.args)
        case sympy.Not():
            return "~" + _bracketed(node.args[0], _Precedence.CALL)
        case sympy.Tuple():  # a value and its condition, in a `Piecewise`
            return _call("", node.args)
    return _call(type(node).__name__, node.args) if node.args else str(node)  # pi, True and False have no args


@functools.lru_cache(maxsize=2**14)
def digest(node: Expr) -> str:
    """Hash an expression whose text would be too long, as a heart cell's is."""
    parts = [digest(part) for part in node.args]
    if node.is_Add or node.is_Mul or isinstance(node, sympy.And | sympy.Or):
        parts.sort()
    return hashlib.sha256(f"{type(node).__name__}{parts}".encode() if parts else text(node).encode()).hexdigest()[:16]


def _call(name: str, arguments: tuple[Expr, ...]) -> str:
    return f"{name}({', '.join(map(text, arguments))})"


def _bracketed(node: Expr, context: _Precedence) -> str:
    return text(node) if _precedence(node) > context else f"({text(node)})"


def _precedence(node: Expr) -> _Precedence:
    if node.is_Add or _is_negative(node):
        return _Precedence.SUM
    if node.is_Mul or (node.is_Rational and node.q != 1) or isinstance(node, sympy.Eq | sympy.Ne):
        return _Precedence.PRODUCT
    if node.is_Pow:
        return _Precedence.POWER
    if node.is_Relational:
        return _Precedence.COMPARISON
    if isinstance(node, sympy.And | sympy.Or):
        return _Precedence.LOGIC
    return _Precedence.CALL if isinstance(node, sympy.Function | sympy.Not) else _Precedence.ATOM


def _is_negative(node: Expr) -> bool:
    """Return whether the node is a negative number, or a product that begins with a negative number."""
    return bool((node.is_Number or node.is_Mul) and node.as_coeff_Mul()[0] < 0)


def _sum(node: Expr) -> str:
    first, *others = map(text, _ordered_terms(node))
    return first + "".join(f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in others)


def _product(node: Expr) -> str:
    coefficient, rest = node.as_coeff_Mul()
    size = abs(coefficient)
    above: list[str] = []
    below: list[str] = []
    if size.is_Float:
        above.append(text(size))
    if size.is_Rational and size.p != 1:
        above.append(str(size.p))
    if size.is_Rational and size.q != 1:
        below.append(str(size.q))
    for factor in _ordered_factors(rest):
        if factor.is_Pow and _is_negative(factor.exp):
            below.append(_divisor(factor))
        else:
            above.append(_bracketed(factor, _Precedence.PRODUCT))
    numerator = ("-" if coefficient < 0 else "") + ("*".join(above) or "1")
    if len(below) > 1:
        return f"{numerator}/({'*'.join(below)})"
    return "/".join([numerator, *below])


def _divisor(power: Expr) -> str:
    """Print a power with a negative exponent as the denominator of a fraction."""
    if power.exp is not sympy.S.NegativeOne:
        base, exponent = _as_power(power)
        return _power(base, -exponent)
    divisor = _bracketed(power.base, _Precedence.PRODUCT)
    return f"({divisor})" if power.base.is_Mul or power.base.is_Pow else divisor


def _power(base: Expr, exponent: Expr) -> str:
    if exponent.is_Rational and (abs(exponent.p), exponent.q) == (1, 2):
        return f"sqrt({text(base)})" if exponent > 0 else f"1/sqrt({text(base)})"
    if exponent is sympy.S.NegativeOne:
        return f"1/{_bracketed(base, _Precedence.POWER)}"
    return f"{_bracketed(base, _Precedence.POWER)}**{_bracketed(exponent, _Precedence.POWER)}"


def _as_power(node: Expr) -> tuple[Expr, Expr]:
    """Split a node into a base and an exponent. (1/3)**a counts as 3**(-a)."""
    if not node.is_Pow:
        return node, sympy.S.One
    if node.base.is_Rational and node.base.p == 1:
        return 1 / node.base, -node.exp
    return node.base, node.exp


def _ordered_terms(node: Expr) -> list[Expr]:
    """Order a sum's terms as in a polynomial, the highest powers first. The exception is a sum like `1 - u`."""
    if len(node.args) == 2:
        for constant, other in (node.args, node.args[::-1]):
            is_constant = constant.is_Number or constant.is_NumberSymbol
            if is_constant and constant > 0 and len(other.args) == 2 and _is_negative(other):
                return [constant, other]
    monomials = {term: _monomial(term) for term in node.args}
    bases = sorted({base for _, powers in monomials.values() for base in powers}, key=_sort_key)

    def place(term: Expr) -> _Key:
        coefficient, powers = monomials[term]
        return [-powers.get(base, 0) for base in bases], coefficient

    return sorted(node.args, key=place)


def _monomial(term: Expr) -> tuple[float, dict[Expr, int]]:
    """Return a term's numerical coefficient, and the integer power of each of the term's bases."""
    coefficient = 1.0
    powers = {}
    for factor in sympy.Mul.make_args(term):
        if factor.is_number:
            with contextlib.suppress(TypeError):  # our `exp` has no numerical value, and counts as a base
                coefficient *= float(factor)
                continue
        base, exponent = _as_power(factor)
        ratio, rest = exponent.as_coeff_Mul(rational=True)
        if ratio == 1 or exponent.is_Float:
            powers[factor] = 1
        else:
            powers[base ** (rest / ratio.q)] = ratio.p
    return coefficient, powers


def _ordered_factors(node: Expr) -> list[Expr]:
    return sorted(sympy.Mul.make_args(node), key=_sort_key)


def _sort_key(node: Expr) -> _Key:
    """Sort numbers first, then names, compound terms, functions and conditions. Nodes of a kind sort by their parts."""
    if node.is_Number:
        return (1, 0, ""), (0, ()), (), node
    coefficient, base = node.as_coeff_Mul() if node.is_Mul else (1, node)
    base, exponent = _as_power(base)
    parts = _ordered_terms(base) if base.is_Add else _ordered_factors(base) if base.is_Mul else base.args
    contents = tuple(map(_sort_key, parts)) if parts else (text(base),)
    return _kind(base), (len(contents), contents), _sort_key(exponent), coefficient


def _kind(node: Expr) -> tuple[int, int, str]:
    name = type(node).__name__
    if node.is_Number:
        return 1, 0, "Number"
    if not node.args:
        return 2, 0, name
    if name in ("Mul", "Add", "Pow"):
        return 3, ("Mul", "Add", "Pow").index(name), name
    if isinstance(node, sympy.Function):
        return 4, _FUNCTION_ORDER.get(name, _LAST_FUNCTION), name
    return 5, 0, name
