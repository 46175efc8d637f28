"""This module fills `kernels.h` with one system's traced expressions."""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from importlib.resources import files
from typing import NamedTuple, Self

import sympy
from sympy.printing.c import C99CodePrinter

import rdnoise as rd

from ..planes import first_links, plane_count
from ..tracing import Expr, KernelStage, finite_bounds, split_exponent, step_of

BLOCK = 4
"""A launch takes a block of this many steps. One call of the generator gives a cell's numbers for a block."""

WIDEST_TILE = 32
_MANY_VARIABLES = 5


class Tiling(NamedTuple):
    """A group of threads takes up to `steps` steps in a square of `side` cells, which spoils a `rim` of them."""

    side: int
    rim: int
    steps: int

    @classmethod
    def of(cls, system: rd.System) -> Self:
        """Light kinetics wait for memory, and so take many steps at once. Heavy ones need a thread for each cell."""
        rings = 2 if system.step.sweeps and system.medium.directions == 4 else 1  # that one step spoils
        side, rim = (16, rings) if len(system.state) >= _MANY_VARIABLES else (WIDEST_TILE, BLOCK)
        rim = rings if system.grid.is_slab else rim
        return cls(side, rim, rim // rings)


@functools.lru_cache(maxsize=64)
def source_of(system: rd.System, dtype: str, preamble: str, drawn: int = 0) -> str:
    """Return the C source of the kernels of `system`, after the file `preamble`, for any grid and form of noise."""
    step, tiling = step_of(system), Tiling.of(system)
    diffusing = [f"(variable) == {index}" for index, variable in enumerate(system.variables) if variable.diffusion]
    bounds = [
        f"if (u[{index}] {relation} NUMBER({bound!r})) u[{index}] = NUMBER({bound!r});"
        for index, relation, bound in finite_bounds(system)
    ]
    lines = [f"const real s0_{index} = u[{index}];" for index in range(len(system.state))]
    lines += [f"const real m{index} = maps[{index} * stride];" for index in range(len(step.maps))]
    lines += [f"const real xi{index} = noises[{index} * apart];" for index in range(1, len(system.sources))]
    lines += [f"const real q{index} = signals[{index}];" for index in range(len(system.signal_symbols))]
    first_link = "".join(f"(variable) == {index} ? {first} : " for index, first in first_links(system).items())
    even, *odd = step.programs
    lines += ["if (odd) {", *_program(odd[0]), "} else {", *_program(even), "}"] if odd else _program(even)
    single = dtype == "float32"
    traced = [
        "typedef float real;" if single else "typedef double real;",
        "#define NUMBER(digits) digits##f" if single else "#define NUMBER(digits) digits",
        f"#define VARIABLES {len(system.state)}",
        f"#define COEFFICIENTS {2 * len(system.state) + len(step.constants)}",
        f"#define DIFFUSES(variable) ({' || '.join(diffusing) or 0})",
        f"#define SWEEPS {int(system.step.sweeps)}",
        f"#define SLAB {int(system.grid.is_slab)}",
        f"#define SIGNALS {len(system.signal_symbols)}",
        f"#define PLANES {plane_count(system)}",
        f"#define DIRECTIONS {system.medium.directions}",
        f"#define FIRST_LINK(variable) ({first_link}0)",
        f"#define BLOCK {BLOCK}",
        f"#define TILE {tiling.side}",
        f"#define RIM {tiling.rim}",
        f"#define STEPS {tiling.steps}",
        f"#define DRAWN {drawn}",
        f"#define BOUND(u) {{ {' '.join(bounds)} }}",
        "#define REACT(u, xi, noises, apart, c, maps, stride, signals, odd) { \\\n"
        + "".join(f"    {line} \\\n" for line in lines)
        + "}",
    ]
    template = "".join(files(__package__).joinpath(name).read_text("utf-8") for name in (preamble, "kernels.h"))
    return re.sub(r"(?<=// <traced>\n).*(?=\n// </traced>)", lambda _: "\n".join(traced), template, flags=re.DOTALL)


def _program(stages: Sequence[KernelStage]) -> Iterator[str]:
    """Yield the statements that leave the last stage's result in the array u."""
    to_c = _Printer().line
    for stage in stages:
        for name, value in stage.shared:  # OpenCL takes no real number as a condition
            yield f"const {'real' if isinstance(value, sympy.Expr) else 'int'} {name} = {to_c(value)};"
        yield from (f"u[{i}] = {start} + ({to_c(change)});" for i, (_, start, change) in enumerate(stage.updates))
        if stage is not stages[-1]:
            yield "BOUND(u)"
            yield from (f"const real {result} = u[{i}];" for i, (result, _, _) in enumerate(stage.updates))


class _Printer(C99CodePrinter):  # type: ignore[misc]
    """This printer writes C in which every number has the type `real`, because a device may have no double."""

    def line(self, node: Expr) -> str:
        """Return the C source of a SymPy expression, on one line."""
        return " ".join(self._print(node).split())

    def _print(self, node: Expr, **options: object) -> str:
        if getattr(node, "is_Number", False):
            return f"NUMBER({float(node)!r})"
        if getattr(node, "is_Symbol", False) and re.fullmatch(r"c\d+", node.name):
            return f"c[{node.name[1:]}]"
        if isinstance(node, sympy.logic.boolalg.BooleanAtom):
            return str(int(bool(node)))
        if isinstance(node, sympy.UnevaluatedExpr):
            return f"({self._print(node.args[0])})"
        if isinstance(node, sympy.sign):
            argument = self._print(node.args[0])
            return f"(real)((({argument}) > 0) - (({argument}) < 0))"
        if (name := type(node).__name__) in ("exp2", "exprel", "positive_part"):  # `kernels.h` has those that C lacks
            return f"{name}({self._print(node.args[0])})"
        if isinstance(node, sympy.Pow):
            return self._power(node)
        return str(super()._print(node, **options))

    def _power(self, node: Expr) -> str:
        """Return the source of a power. A small whole or half exponent needs only products and a square root."""
        base = self._print(node.base)
        if (parts := split_exponent(node.exp)) is None:
            return f"pow({base}, {self._print(node.exp)})"
        factors = f"power({base}, {parts[0]})", f"sqrt({base})"
        product = " * ".join(itertools.compress(factors, parts))
        return f"({product})" if node.exp > 0 else f"(NUMBER(1.0) / ({product}))"
