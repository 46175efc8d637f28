"""This module rewrites a system's step in a kernel's own names, with the constant parts computed beforehand.

Only numbers and names made here reach a kernel's source. A user's names never do.
"""

import functools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

import rdnoise as rd

Expr = Any
Symbols = tuple[Expr, ...]

_MAX_SMALL_EXPONENT = 16


class exp2(sympy.Function):  # type: ignore[misc]  # noqa: N801
    """This function is 2ˣ. A processor computes exp x as that of x/ln 2, and the constants of x can take the factor."""


@dataclass(frozen=True)
class KernelStage:
    """This class holds a stage in the kernel's names. Variable i is s0_{i} at first, and s{k}_{i} after stage k."""

    shared: tuple[tuple[Expr, Expr], ...]
    """Each subexpression that is used more than once is a pair of a symbol and its value."""

    updates: tuple[tuple[Expr, Expr, Expr], ...]
    """Each variable has the symbol of its result, the symbol that it starts from, and its change."""


@dataclass(frozen=True)
class KernelStep:
    """This class holds a step's work in one cell, with the noises xi, xi1, …, signals q0, … and constants c0, …."""

    programs: tuple[tuple[KernelStage, ...], ...]
    """One list of stages serves every step, or else one serves even steps and another serves odd steps."""

    constants: tuple[Expr, ...]
    """These are the values of c0, c1, …, in terms of the keys of `System.constants`."""

    maps: tuple[Expr, ...]
    """These are the values of the constants m0, m1, …, which differ from cell to cell."""


class _Constants:
    """This class names the parts of a step that stay the same throughout a run."""

    def __init__(self, varying: tuple[Expr, ...]) -> None:
        self.numbers: dict[Expr, Expr] = {}
        self.maps: dict[Expr, Expr] = {}
        self.hoisted: dict[Expr, Expr] = {}  # a cell's rates use the same parts again and again
        self._varying = varying

    def name(self, node: Expr) -> Expr:
        known, letter = (self.maps, "m") if _holds(node, self._varying) else (self.numbers, "c")
        return known.setdefault(node, sympy.Symbol(f"{letter}{len(known)}"))


@functools.lru_cache(maxsize=64)
def step_of(system: rd.System) -> KernelStep:
    """Return the step of `system`, in the kernel's names."""
    return _step(system.step.stages, system.state, system.noise_symbols, system.signal_symbols, tuple(system.maps))


@functools.lru_cache(maxsize=64)
def _step(by_parity: Any, variables: Symbols, noises: Symbols, signals: Symbols, maps: Symbols) -> KernelStep:
    """Systems that differ only in their grid or their parameters' values share this work."""
    constants = _Constants(maps)
    temporaries = sympy.numbered_symbols("t")
    programs = []
    for stages in dict.fromkeys(by_parity):
        states = [variables, *(stage.result for stage in stages)]
        names = {u: sympy.Symbol(f"s{k}_{i}") for k, state in enumerate(states) for i, u in enumerate(state)}
        names |= {xi: sympy.Symbol(f"xi{index or ''}") for index, xi in enumerate(noises)}
        names |= {signal: sympy.Symbol(f"q{index}") for index, signal in enumerate(signals)}
        program = []
        constants.hoisted.clear()
        for stage in stages:
            changes = [_hoist(change, names, constants) if change != 0 else sympy.S.Zero for change in stage.changes]
            shared, changes = sympy.cse(changes, temporaries, order="none")
            updates = zip(map(names.get, stage.result), map(names.get, stage.start), changes, strict=True)
            program.append(KernelStage(tuple(shared), tuple(updates)))
        programs.append(tuple(program))
    return KernelStep(tuple(programs), tuple(constants.numbers), tuple(constants.maps))


def finite_bounds(system: rd.System) -> list[tuple[int, str, float]]:
    """Return each finite bound as its variable's index, "<" for a lower or ">" for an upper bound, and its value."""
    return [
        (index, relation, bound)
        for index, variable in enumerate(system.variables)
        for relation, bound in zip("<>", variable.bounds or (), strict=False)
        if math.isfinite(bound)
    ]


def split_exponent(exponent: Expr) -> tuple[int, int] | None:
    """Return the number of whole factors and of square roots in a power, or None for a large or a general exponent."""
    is_small = (2 * exponent).is_Integer and abs(exponent) <= _MAX_SMALL_EXPONENT
    return divmod(int(2 * abs(exponent)), 2) if is_small else None


def coefficients(system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> rd.Array:
    """Return a row for each run, with the weights of diffusion on even and on odd steps, and the step's constants."""
    diffusion = [*system.step.weights[0], *system.step.weights[1]]
    by_sigma = {draw.sigma: draw for draw in draws}  # only maps depend on more of a draw
    rows = {key: diffusion + constant_values(system, step_of(system).constants, each) for key, each in by_sigma.items()}
    with np.errstate(over="ignore"):  # a constant such as 1e100 stands for infinity
        return np.array([rows[draw.sigma] for draw in draws], dtype)


def constant_values(system: rd.System, expressions: tuple[Expr, ...], draw: rd.Draw) -> list[Any]:
    """Return the values in one run of a step's `constants` or `maps`."""
    known = system.constants(draw.sigma) | system.noise_fields(draw.key_of)
    with np.errstate(all="ignore"):  # a branch that is never taken may be undefined
        return system.numeric(tuple(known), expressions)(*(np.asarray(each, float) for each in known.values()))


def _holds(node: Expr, symbols: Collection[Expr]) -> bool:
    return not _symbols_in(node).isdisjoint(symbols)


@functools.lru_cache(maxsize=2**16)
def _symbols_in(node: Expr) -> frozenset[Expr]:
    """Return a node's symbols. SymPy's own search visits a shared part once for each use."""
    return frozenset([node]) if node.is_Symbol else frozenset().union(*map(_symbols_in, node.args))


def _hoist(node: Expr, names: dict[Expr, Expr], constants: _Constants) -> Expr:
    """Return `node` in the kernel's names, with each part that is the same in all steps moved to `constants`."""
    if node not in constants.hoisted:
        constants.hoisted[node] = _hoisted(node, names, constants)
    return constants.hoisted[node]


def _hoisted(node: Expr, names: dict[Expr, Expr], constants: _Constants) -> Expr:
    if node in names:
        return names[node]
    if isinstance(node, sympy.Expr) and not _holds(node, names):
        return constants.name(node)
    parts = node.args
    if type(node).__name__ == "exp" and _is_affine(parts[0], names) and parts[0] not in names:
        return exp2(
            _hoist(sympy.Add(*(term / sympy.log(2) for term in sympy.Add.make_args(parts[0]))), names, constants)
        )
    if node.is_Pow and (2 * node.exp).is_Number and float(2 * node.exp).is_integer():
        # A whole or half exponent stays a number, so that the printers can use products and a square root.
        return sympy.Pow(_hoist(node.base, names, constants), sympy.Rational(int(2 * node.exp), 2))
    if node.is_Mul and any(part in names and names[part].name[0] == "q" for part in node.args):
        # A stimulus's electrode stays one map, and is not multiplied into each term of the strength.
        fixed, varying = sympy.sift(node.args, lambda part: not _holds(part, names), binary=True)
        factors = [sympy.Mul(*fixed), *varying] if fixed else varying
        return sympy.Mul(*(_hoist(part, names, constants) for part in factors))
    if node.is_Mul and (of_noise := _factors_of_noise(node, names)):
        # A factor that varies only with the noise is kept whole, so that uniform noise computes it once a row.
        rest = sympy.Mul(*(part for part in parts if part not in of_noise))
        factor = sympy.UnevaluatedExpr(_hoist(sympy.Mul(*of_noise), names, constants))
        return factor * _hoist(rest, names, constants)
    if node.is_Mul and (folded := _folded(node, names)) is not None:
        return _hoisted_product(folded, names, constants)
    if node.is_Add and _is_affine(node, names):
        slopes = {symbol: node.diff(symbol) for symbol in sorted(_symbols_in(node) & names.keys(), key=str)}
        terms = [node.xreplace(dict.fromkeys(slopes, 0)), *(slope * symbol for symbol, slope in slopes.items())]
        return sympy.Add(*(_hoist(term, names, constants) for term in terms if term != 0))
    if node.is_Add or node.is_Mul:
        fixed, varying = sympy.sift(parts, lambda part: not _holds(part, names), binary=True)
        if node.is_Mul and fixed == [-1]:
            return -_hoist(node.func(*varying), names, constants)
        parts = [node.func(*fixed), *varying] if fixed else varying
    if not parts:
        return node
    return node.func(*(_hoist(part, names, constants) for part in parts))


def _hoisted_product(factors: list[Expr], names: dict[Expr, Expr], constants: _Constants) -> Expr:
    """Return the product of these factors, in which u·(1 − u) is written u − u·u, to take one instruction."""
    for u in factors:
        if u in names and 1 - u in factors:
            others = [_hoist(part, names, constants) for part in factors if part not in (u, 1 - u)]
            return sympy.Mul(sympy.UnevaluatedExpr(names[u] - names[u] ** 2), *others)
    return sympy.Mul(*(_hoist(part, names, constants) for part in factors))


def _is_affine(node: Expr, names: dict[Expr, Expr]) -> bool:
    """Return whether `node` is a constant plus constant multiples of the named symbols, at one instruction each."""
    if not _holds(node, names) or node in names:
        return True
    varying = [part for part in node.args if _holds(part, names)]
    is_linear = node.is_Add or (node.is_Mul and len(varying) == 1)
    return bool(is_linear and all(_is_affine(part, names) for part in varying))


def _folded(product: Expr, names: dict[Expr, Expr]) -> list[Expr] | None:
    """Return a product's factors, with its constant moved into an affine factor that has a constant term, or None."""
    fixed, varying = sympy.sift(product.args, lambda part: not _holds(part, names), binary=True)
    if fixed in ([], [-1]) or len(varying) < 2:
        return None
    for part in sorted(varying, key=lambda part: -len(_symbols_in(part))):
        if part.is_Add and _is_affine(part, names) and part.xreplace(dict.fromkeys(names, 0)) != 0:
            scaled = sympy.Add(*(sympy.Mul(*fixed) * term for term in part.args))
            return [scaled, *(other for other in varying if other != part)]
    return None


def _factors_of_noise(product: Expr, names: dict[Expr, Expr]) -> list[Expr]:
    """Return the factors that hold no variable, if one of them holds the noise and another factor holds a variable."""
    xi = next(symbol for symbol, name in names.items() if name.name == "xi")
    variables = names.keys() - {xi}
    with_variables, others = sympy.sift(product.args, lambda part: _holds(part, variables), binary=True)
    return others if with_variables and len(others) > 1 and any(_holds(part, [xi]) for part in others) else []
