"""Fills the kernel's template with one system's traced expressions."""

import functools
import re
from collections.abc import Iterator
from pathlib import Path

import sympy

import rdnoise as rd

from ..tracing import Expr, finite_bounds, step_of

_FUNCTIONS = {
    "exp": "elementary.exp",
    "log": "elementary.log",
    "tanh": "elementary.tanh",
    "sign": "elementary.sign",
    "sin": "lanes.sin",
    "cos": "lanes.cos",
    "Abs": "lanes.absolute",
    "ITE": "where",
}
_MAX_SMALL_EXPONENT = 16


@functools.lru_cache(maxsize=64)
def source_of(system: rd.System, pitch: int, noise_form: str) -> str:
    """The Python source of the kernel of `system`, for rows of length `pitch` and a feed of this `noise_form`."""
    step = step_of(system)
    lines = [f"u{index} = load(cells, {index} * PITCH)" for index in range(len(system.state))]
    lines += [f"c{index} = lanes.full_like(xi, constants[{index}])" for index in range(len(step.constants))]
    lines += [f"{name} = {_print(value)}" for name, value in step.shared]
    lines.append("return (")
    lines += [f"    u{index} + {_print(change)}," for index, change in enumerate(step.increments)]
    lines.append(")")
    traced = "\n".join(
        [
            f"SIZE = {system.grid.size}",
            f"PITCH = {pitch}",
            f"NOISE = {noise_form}",
            f"DIFFUSES = {tuple(variable.diffusion > 0 for variable in system.variables)}",
            "\n\n@inline\ndef react(cells, xi, constants):",
            *(f"    {line}" for line in lines),
            "\n\n@inline\ndef bounded(variable, value):",
            *_bounds(system),
            "    return value",
        ]
    )
    template = Path(__file__).with_name("kernel.py").read_text(encoding="utf-8")
    return re.sub(r"(?<=# <traced>\n).*(?=\n\n\n# </traced>)", lambda _: traced, template, flags=re.DOTALL)


def _bounds(system: rd.System) -> Iterator[str]:
    """The lines that put a value back on a bound. They keep a NaN."""
    for index, relation, bound in finite_bounds(system):
        yield f"    if variable == {index}:"
        yield f"        value = where(value {relation} {bound!r}, {bound!r}, value)"


def _print(node: Expr) -> str:
    """The Python source of a SymPy expression, in which every value is a vector."""
    if node.is_Symbol:
        return str(node.name)
    if node.is_Number:
        return f"lanes.full_like(xi, {float(node)!r})"
    if node is sympy.true:
        return "(lanes.full_like(xi, 0.0) == 0)"
    if node is sympy.false:
        return "(lanes.full_like(xi, 0.0) != 0)"
    if node.is_Add:
        return _print_sum(node.args)
    if node.is_Mul:
        return _print_product(node.args)
    if node.is_Pow:
        return _print_power(_print(node.base), node.exp)
    if isinstance(node, sympy.Piecewise):
        *cases, (otherwise, _) = node.args
        source = _print(otherwise)
        for value, condition in reversed(cases):
            source = f"where({_print(condition)}, {_print(value)}, {source})"
        return source
    if node.is_Relational:
        return f"({_print(node.lhs)} {node.rel_op} {_print(node.rhs)})"
    if isinstance(node, sympy.And):
        return f"({' & '.join(map(_print, node.args))})"
    if isinstance(node, sympy.Or):
        return f"({' | '.join(map(_print, node.args))})"
    if isinstance(node, sympy.Not):
        return f"({_print(node.args[0])} ^ 1)"
    return f"{_FUNCTIONS[type(node).__name__]}({', '.join(map(_print, node.args))})"


def _print_sum(terms: tuple[Expr, ...]) -> str:
    """The source of a sum, in which the negative terms are subtracted last."""
    added, subtracted = sympy.sift(terms, lambda term: not term.could_extract_minus_sign(), binary=True)
    source = " + ".join(map(_print, added)) or "0"
    for term in subtracted:
        source += f" - {_print(-term)}"
    return f"({source})"


def _print_product(factors: tuple[Expr, ...]) -> str:
    """The source of a product, in which the negative powers are divisions and come last."""
    below, above = sympy.sift(factors, lambda factor: factor.is_Pow and factor.exp.is_negative is True, binary=True)
    source = " * ".join(map(_print, above)) or "1"
    for factor in below:
        source += f" / ({_print(1 / factor)})"
    return source


def _print_power(base: str, exponent: Expr) -> str:
    """The source of a power. A small whole or half exponent needs only products and a square root."""
    if not (2 * exponent).is_Integer or abs(exponent) > _MAX_SMALL_EXPONENT:
        return f"elementary.power({base}, {_print(exponent)})"
    whole, half = divmod(int(2 * abs(exponent)), 2)
    power = f"elementary.small_power({base}, {whole}, {bool(half)})"
    return power if exponent > 0 else f"(1 / {power})"
