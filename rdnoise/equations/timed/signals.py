"""A signal is a part of a step that depends on the time alone. It is computed once, in float64, for all cells."""

import functools
from collections.abc import Mapping
from dataclasses import replace

import sympy

from ..step import Step
from ..symbolic import Expr, substituted, symbol, symbols_in

TIME = symbol("run time")
"""This symbol is t in a formula. It counts from the run's start, and a step takes its value in the step's middle."""


def with_signals(step: Step, parameters: Mapping[Expr, Expr]) -> tuple[Step, dict[Expr, Expr]]:
    """Return the step with the formulas of these `parameters`, and a symbol in place of each function of the time.

    The second result gives each such symbol's function.
    """
    symbols: dict[Expr, Expr] = {}

    @functools.cache
    def named(node: Expr) -> Expr:
        if TIME not in symbols_in(node):
            return node
        if isinstance(node, sympy.Expr) and symbols_in(node) == {TIME}:
            return symbols.setdefault(node, symbol(f"time signal {len(symbols)}"))
        return node.func(*map(named, node.args))

    even, odd = (
        tuple(replace(each, changes=tuple(map(named, substituted(each.changes, parameters)))) for each in stages)
        for stages in step.stages
    )
    return replace(step, stages=(even, odd)), {name: function for function, name in symbols.items()}
