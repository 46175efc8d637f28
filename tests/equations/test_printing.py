"""`printed-by-0.1.0.json` pairs seeded random expressions with the text that 0.1.0 gave them on SymPy 1.14."""

import json
from pathlib import Path

import pytest
import sympy
from sympy.printing.str import StrPrinter

import rdnoise as rd
from rdnoise.equations import symbolic
from rdnoise.equations.printing import text

NAMES = {name: symbolic.symbol(name) for name in ("u", "v", "w", "a", "B", "tau_1", "eps")}
NAMES |= {name: getattr(symbolic, name) for name in ("exp", "log", "sqrt", "tanh", "sin", "cos", "where")}
NAMES |= {"S": sympy.Integer, "F": sympy.Float, "pi": sympy.pi, "minimum": rd.minimum, "maximum": rd.maximum}


@pytest.fixture(scope="module")
def expressions():
    recorded = json.loads(Path(__file__).with_name("printed-by-0.1.0.json").read_text("utf-8"))
    return {printed: eval(source, dict(NAMES)) for source, printed in recorded.items()}


def test_expressions_read_as_in_format_1(expressions):
    assert [text(expression) for expression in expressions.values()] == list(expressions)


def test_the_text_does_not_depend_on_how_sympy_prints_or_orders(expressions, monkeypatch):
    for method in ("_print_Add", "_print_Mul", "_print_Pow", "_print_Function", "_print_Relational", "_print_Float"):
        monkeypatch.setattr(StrPrinter, method, lambda *arguments, **named: "?")
    monkeypatch.setattr(sympy.Expr, "as_ordered_terms", lambda self, **named: list(sympy.Add.make_args(self))[::-1])
    monkeypatch.setattr(sympy.Mul, "as_ordered_factors", lambda self, **named: list(self.args)[::-1])
    assert [text(expression) for expression in expressions.values()] == list(expressions)
