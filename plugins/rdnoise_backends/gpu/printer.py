"""Fills `kernels.h` with one system's traced expressions."""

import functools
import re
from importlib.resources import files

import sympy
from sympy.printing.c import C99CodePrinter

import rdnoise as rd

from ..tracing import Expr, step_of

BLOCK = 4
"""The steps whose numbers one call of the generator gives, and so the steps of one launch."""

TILE = 32


@functools.lru_cache(maxsize=64)
def source_of(system: rd.System, dtype: str, preamble: str) -> str:
    """The kernels of `system`, after the file `preamble`. They serve every grid and every form of noise."""
    step, c = step_of(system), _Printer().line
    lines = [f"const real u{index} = u[{index}];" for index in range(len(system.state))]
    lines += [f"const real c{index} = c[{index}];" for index in range(len(step.constants))]
    lines += [f"const real {name} = {c(value)};" for name, value in step.shared]
    lines += [f"u[{index}] += {c(change)};" for index, change in enumerate(step.increments)]
    diffusing = [f"(variable) == {index}" for index, variable in enumerate(system.variables) if variable.diffusion]
    traced = [
        f"typedef {'float' if dtype == 'float32' else 'double'} real;",
        f"#define NUMBER(digits) digits{'##f' * (dtype == 'float32')}",
        f"#define VARIABLES {len(system.state)}",
        f"#define COEFFICIENTS {len(system.state) + len(step.constants)}",
        f"#define DIFFUSES(variable) ({' || '.join(diffusing) or 0})",
        f"#define BLOCK {BLOCK}",
        f"#define TILE {TILE}",
        "#define REACT(u, xi, c) { \\\n" + "".join(f"    {line} \\\n" for line in lines) + "}",
    ]
    template = "".join(files(__package__).joinpath(name).read_text("utf-8") for name in (preamble, "kernels.h"))
    return re.sub(r"(?<=// <traced>\n).*(?=\n// </traced>)", lambda _: "\n".join(traced), template, flags=re.DOTALL)


class _Printer(C99CodePrinter):  # type: ignore[misc]
    """C in which every number has the type `real`, because a device may have no double."""

    def line(self, node: Expr) -> str:
        return " ".join(self._print(node).split())

    def _print(self, node: Expr, **options: object) -> str:
        if getattr(node, "is_Number", False):
            return f"NUMBER({float(node)!r})"
        if isinstance(node, sympy.logic.boolalg.BooleanAtom):
            return str(int(bool(node)))
        if isinstance(node, sympy.sign):
            return "(real)((({0}) > 0) - (({0}) < 0))".format(self._print(node.args[0]))
        if isinstance(node, sympy.Pow):
            return self._power(node)
        return str(super()._print(node, **options))

    def _power(self, node: Expr) -> str:
        base, exponent = self._print(node.base), node.exp
        if not (2 * exponent).is_Integer or abs(exponent) > 16:
            return f"pow({base}, {self._print(exponent)})"
        whole, half = divmod(int(2 * abs(exponent)), 2)
        product = " * ".join([f"power({base}, {whole})"] * bool(whole) + [f"sqrt({base})"] * half)
        return f"({product})" if exponent > 0 else f"(NUMBER(1.0) / ({product}))"
