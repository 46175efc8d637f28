"""Fills the kernel's template with one system's traced expressions."""

import functools
import re
from pathlib import Path

import sympy

import rdnoise as rd

from ..tracing import Expr, step_of

_FUNCTIONS = {
    **{name: f"elementary.{name}" for name in ("exp", "log", "tanh", "sign")},
    "sin": "lanes.sin",
    "cos": "lanes.cos",
    "Abs": "lanes.absolute",
}


@functools.lru_cache(maxsize=64)
def source_of(system: rd.System, pitch: int, noise: str) -> str:
    """The kernel of `system`. `noise` names the way in which ξ reaches it."""
    step = step_of(system)
    lines = [f"u{index} = load(cells, {index} * PITCH)" for index in range(len(system.state))]
    lines += [f"c{index} = lanes.full_like(xi, constants[{index}])" for index in range(len(step.constants))]
    lines += [f"{name} = {_print(value)}" for name, value in step.shared]
    lines += ["return (", *(f"    u{index} + {_print(change)}," for index, change in enumerate(step.increments)), ")"]
    traced = "\n".join(
        [
            f"SIZE, PITCH = {system.grid.size}, {pitch}",
            f"NOISE = {noise}",
            f"DIFFUSES = {tuple(variable.diffusion > 0 for variable in system.variables)}",
            "\n\n@inline\ndef react(cells, xi, constants):",
            *(f"    {line}" for line in lines),
        ]
    )
    template = Path(__file__).with_name("kernel.py").read_text(encoding="utf-8")
    return re.sub(r"(?<=# <traced>\n).*(?=\n\n\n# </traced>)", lambda _: traced, template, flags=re.DOTALL)


def _print(node: Expr) -> str:
    """Python source for a node, in which every value is a vector."""
    if node.is_Symbol:
        return str(node.name)
    if node.is_Number:
        return f"lanes.full_like(xi, {float(node)!r})"
    if node in (sympy.true, sympy.false):
        return f"(lanes.full_like(xi, 0.0) {'==' if node else '!='} 0)"
    if node.is_Add:
        added, taken = sympy.sift(node.args, lambda term: not term.could_extract_minus_sign(), binary=True)
        return "(" + " - ".join([" + ".join(map(_print, added)) or "0", *(_print(-term) for term in taken)]) + ")"
    if node.is_Mul:
        below, above = sympy.sift(
            node.args, lambda factor: factor.is_Pow and factor.exp.is_negative is True, binary=True
        )
        return " / ".join([" * ".join(map(_print, above)) or "1", *(f"({_print(1 / factor)})" for factor in below)])
    if node.is_Pow:
        return _print_power(_print(node.base), node.exp)
    if isinstance(node, sympy.Piecewise):
        *cases, (otherwise, _) = node.args
        opened = "".join(f"where({_print(condition)}, {_print(value)}, " for value, condition in cases)
        return opened + _print(otherwise) + ")" * len(cases)
    if node.is_Relational:
        return f"({_print(node.lhs)} {node.rel_op} {_print(node.rhs)})"
    if isinstance(node, sympy.And | sympy.Or):
        return "(" + (" & " if isinstance(node, sympy.And) else " | ").join(map(_print, node.args)) + ")"
    if isinstance(node, sympy.Not):
        return f"({_print(node.args[0])} ^ 1)"
    name = "where" if isinstance(node, sympy.ITE) else _FUNCTIONS[type(node).__name__]
    return f"{name}({', '.join(map(_print, node.args))})"


def _print_power(base: str, exponent: Expr) -> str:
    if not (2 * exponent).is_Integer or abs(exponent) > 16:
        return f"elementary.power({base}, {_print(exponent)})"
    whole, half = divmod(int(2 * abs(exponent)), 2)
    power = f"elementary.small_power({base}, {whole}, {bool(half)})"
    return power if exponent > 0 else f"(1 / {power})"
