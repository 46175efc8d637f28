"""This module writes a kernel's source, by filling the template with one system's traced expressions."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import sympy

import rdnoise as rd

from ..planes import first_links, plane_count
from ..tracing import Expr, KernelStage, finite_bounds, split_exponent, step_of

_FUNCTIONS = {
    "exp": "elementary.exp",
    "exp2": "elementary.exp2",
    "exprel": "elementary.exprel",
    "positive_part": "elementary.positive_part",
    "log": "elementary.log",
    "tanh": "elementary.tanh",
    "sign": "elementary.sign",
    "atan": "elementary.atan",
    "floor": "lanes.floor",
    "sin": "lanes.sin",
    "cos": "lanes.cos",
    "Abs": "lanes.absolute",
    "ITE": "where",
}
_IMPORT_OF_TRACED = re.compile(r"from \S+\.traced import \(.*?\)\n", re.DOTALL)


@functools.lru_cache(maxsize=64)
def source_for_cells(system: rd.System, vectors: int, noise_form: str) -> str:
    """Return the source of the kernel for one run, whose rows have so many `vectors`."""
    size = system.grid.size if noise_form == "drawn" else 0  # only that noise needs it
    constants = f"SIZE = {size}", f"VECTORS = {vectors}", "STRIDE = VECTORS * WIDTH"
    return _filled("kernel.py", system, noise_form, constants)


@functools.lru_cache(maxsize=64)
def source_for_runs(system: rd.System, noise_form: str) -> str:
    """Return the source of the kernel for runs side by side, in a medium of any size."""
    return _filled("runs/kernel.py", system, noise_form, ["STRIDE = WIDTH"])


def _filled(template: str, system: rd.System, noise_form: str, constants: Iterable[str]) -> str:
    """Return a template with the system's own `traced.py`."""
    lines = [
        "from rdnoise_backends.compiled import elementary, lanes",
        "from rdnoise_backends.compiled.lanes import fma, full_like, store, where",
        "Values = tuple",
        f"SLAB = {system.grid.is_slab}",
        f"VARIABLES = {len(system.state)}",
        f"PLANES = {plane_count(system)}",
        f"DIRECTIONS = {system.medium.directions}",
        f"SWEEPS = {system.step.sweeps}",
        f"NOISE = {noise_form!r}",
        *constants,
    ]
    for signature, body in _functions(system).items():
        lines += ["\n\n@inline", f"def {signature}:", *(f"    {line}" for line in body)]
    text = (Path(__file__).parent / template).read_text(encoding="utf-8")
    return _IMPORT_OF_TRACED.sub(lambda _: "\n".join(lines) + "\n\n", text)


def _functions(system: rd.System) -> dict[str, list[str]]:
    """Return the lines of each function of `traced.py`, by its signature."""
    every = range(len(system.state))
    diffusing = [index for index in every if system.variables[index].diffusion]
    constants = range(len(step_of(system).constants))

    def for_each(form: str, indices: Iterable[int] = every) -> list[str]:
        return [form.format(i=index) for index in indices]

    def returning(form: str, indices: Iterable[int] = every) -> list[str]:
        return [f"return {_tuple(for_each(form, indices))}"]

    maps = range(len(step_of(system).maps))
    further = range(1, len(system.sources))
    signals = range(len(system.signal_symbols))
    firsts = first_links(system)
    links = [f"load(planes, at + ({firsts.get(i, 0)} + direction) * STRIDE)" for i in every]
    flows, inflows = for_each("start[{i}]"), for_each("start[{i}]")
    for i in diffusing:
        inflows[i] = f"fma(weights[{i}], inflow[{i}], start[{i}])"
        flows[i] = f"fma(weights[{i}], fma(count, centre[{i}], around[{i}]), start[{i}])"
    within = for_each("values[{i}]")
    for i, relation, bound in finite_bounds(system):
        within[i] = f"where(values[{i}] {relation} {bound!r}, {bound!r}, {within[i]})"
    weights = _tuple(for_each("load(table, (odd * VARIABLES + {i}) * WIDTH)"))
    others = _tuple(for_each("load(table, (2 * VARIABLES + {i}) * WIDTH)", constants))
    storing = "store(cells, at + {i} * STRIDE, values[{i}])"
    return {
        "load_all(cells, at)": returning("load(cells, at + {i} * STRIDE)"),
        "store_all(cells, at, values)": for_each(storing),
        "store_diffusing(cells, at, values)": for_each(storing, diffusing) or ["pass"],
        "load_coefficients(table, odd)": [f"return {weights}, {others}"],
        "load_maps(planes, at)": returning("load(planes, at + {i} * STRIDE)", maps),
        "load_further_noises(noise, at, stride)": returning("load(noise, at + {i} * stride)", further),
        "load_signals(signals, like)": returning("full_like(like, signals[{i}])", signals),
        "load_links(planes, at, direction)": [f"return {_tuple(links)}"],
        "zeroed(values, inside)": returning("where(inside, values[{i}], 0.0)"),
        "bounded(values)": [f"return {_tuple(within)}"],
        "added(first, second)": returning("first[{i}] + second[{i}]"),
        "subtracted(first, second)": returning("first[{i}] - second[{i}]"),
        "multiply_added(a, b, c)": returning("fma(a[{i}], b[{i}], c[{i}])"),
        "flowed(start, inflow, weights)": [f"return {_tuple(inflows)}"],
        "diffused(start, centre, around, count, weights)": [f"return {_tuple(flows)}"],
        "react(values, xi, known, odd)": [
            *for_each("s0_{i} = values[{i}]"),
            *for_each("c{i} = known[0][{i}]", constants),
            *for_each("m{i} = known[1][{i}]", maps),
            *for_each("xi{i} = known[2][{i} - 1]", further),
            *for_each("q{i} = known[3][{i}]", signals),
            *_reaction(system),
        ],
    }


def _reaction(system: rd.System) -> Iterator[str]:
    even, *odd = step_of(system).programs
    if odd:
        yield "if odd:"
        yield from (f"    {line}" for line in _program(odd[0]))
    yield from _program(even)


def _program(stages: Sequence[KernelStage]) -> Iterator[str]:
    for stage in stages:
        yield from (f"{name} = {_print(value)}" for name, value in stage.shared)
        values = _tuple(_plus(str(start), change) for _, start, change in stage.updates)
        results = _tuple(str(result) for result, _, _ in stage.updates)
        yield f"return {values}" if stage is stages[-1] else f"{results} = bounded({values})"


def _tuple(items: Iterable[str]) -> str:
    return "(" + "".join(f"{item}, " for item in items) + ")"


def _print(node: Expr) -> str:
    """Return the Python source of a SymPy expression, in which every value is a vector."""
    if node.is_Symbol:
        return str(node.name)
    if isinstance(node, sympy.UnevaluatedExpr):
        return f"({_print(node.args[0])})"
    if node.is_Number:
        return f"full_like(xi, {float(node)!r})"
    if node is sympy.true:
        return "(full_like(xi, 0.0) == 0)"
    if node is sympy.false:
        return "(full_like(xi, 0.0) != 0)"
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
    if isinstance(node, sympy.And | sympy.Or):
        joint = " & " if isinstance(node, sympy.And) else " | "
        return f"({joint.join(map(_print, node.args))})"
    if isinstance(node, sympy.Not):
        return f"({_print(node.args[0])} ^ 1)"
    return f"{_FUNCTIONS[type(node).__name__]}({', '.join(map(_print, node.args))})"


def _print_sum(terms: tuple[Expr, ...]) -> str:
    """Return the source of a sum. A term that is no product comes first, so that every product can be fused."""
    first, *rest = sorted(terms, key=lambda term: (term.is_Mul, term.could_extract_minus_sign()))
    return functools.reduce(_plus, rest, _print(first))


def _plus(total: str, term: Expr) -> str:
    """Return the source of `total` plus a term."""
    if term == 0:
        return total
    sign = "-" if term.is_Mul and term.could_extract_minus_sign() else ""
    term = -term if sign else term
    if term.is_Pow and term.exp == 2:
        return f"fma({sign}({_print(term.base)}), {_print(term.base)}, {total})"
    if term.is_Mul and not any(map(_is_a_divisor, term.args)):
        *others, last = term.args
        return f"fma({sign}({_print_product(tuple(others))}), {_print(last)}, {total})"
    return f"({total} {sign or '+'} {_print(term)})"


def _is_a_divisor(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_negative)


def _print_product(factors: tuple[Expr, ...]) -> str:
    """Return the source of a product, in which the negative powers are divisions and come last."""
    below, above = sympy.sift(factors, _is_a_divisor, binary=True)
    source = " * ".join(map(_print, above)) or "1"
    for factor in below:
        source += f" / ({_print(1 / factor)})"
    return source


def _print_power(base: str, exponent: Expr) -> str:
    """Return the source of a power. A small whole or half exponent needs only products and a square root."""
    if (parts := split_exponent(exponent)) is None:
        return f"elementary.power({base}, {_print(exponent)})"
    whole, half = parts
    power = f"elementary.small_power({base}, {whole}, {bool(half)})"
    return power if exponent > 0 else f"(1 / {power})"
