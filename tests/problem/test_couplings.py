import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import rdnoise as rd
from rdnoise.equations.formulas import parse_formulas
from rdnoise.equations.symbolic import symbol
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem

u, v, a, b, eps = map(symbol, ["u", "v", "a", "b", "eps"])


def coupling(text, model="barkley"):
    return Problem.of(Options(model, f"temporal:{text}")).system.sources[0].coupling


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("additive", (1, 0)),
        ("multiplicative", (u, 0)),
        ("attenuating", (1 - u, 0)),
        ("u*(1-u)", (u * (1 - u), 0)),
        ("a * u^2", (a * u**2, 0)),
        ("v=1", (0, 1)),
        ("u=-v, v=u", (-v, u)),
        ("v=where(u > b, u, 0),u=abs(v)", (abs(v), sympy.Piecewise((u, u > b), (0, True)))),
        ("parameter=b", (-u * (1 - u) / (a * eps), 0)),
    ],
)
def test_a_coupling_means_what_it_says(text, expected):
    assert coupling(text) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("aditive", "Did you mean 'additive'"),
        ("u*w", "no variable or parameter called 'w'"),
        ("w=1", "no variable called 'w'"),
        ("u=1,u=2", "one for each variable"),
        ("u,v", "one for each variable"),
        ("0", "adds no noise"),
        ("1/u", "undefined"),
        ("1/0", "not a finite"),
        ("sqrt(-1)", "not a finite"),
        ("1e999", "not a finite"),
        ("9**9**9", "at most 16"),
        ("((((2*u)**16)**16)**16)**16", "ordinary size"),
        ("exp(exp(exp(exp(99))))", "undefined"),
        ("u+" * 300 + "u", "500 characters"),
        ("-" * 60 + "u", "nest 40 deep"),
        ("u)+(v", "cannot read"),
        ("u #", "cannot read"),
        ("u.real", "no variable or parameter"),
        ("__import__('os').mkdir('made')", "not allowed"),
        ("open('made', 'w')", "no function called 'open'"),
        ("where(u, 1, 0)", "needs a comparison"),
        ("parameter=c", "no parameter called 'c'"),
        ("parameter=delta", "sets a diffusivity"),
    ],
)
def test_a_bad_coupling_is_refused_and_nothing_is_run(text, words, tmp_path):
    with pytest.raises(rd.InputError, match=words):
        coupling(text)
    assert not list(tmp_path.iterdir())


def test_white_noise_cannot_move_a_threshold():
    with pytest.raises(rd.InputError, match="moves a threshold"):
        coupling("parameter=u_c", "fenton-karma")


def joined(parts):
    (left, x), sign, (right, y) = parts
    return f"({left}) {sign} ({right})", {"+": x + y, "-": x - y, "*": x * y}[sign]


FORMULAS = st.recursive(
    st.sampled_from([("u", 0.3), ("v", -1.7), ("2", 2.0), ("0.25", 0.25)]),
    lambda inner: (
        st.tuples(inner, st.sampled_from("+-*"), inner).map(joined)
        | inner.map(lambda part: (f"tanh({part[0]})", np.tanh(part[1])))
    ),
    max_leaves=8,
)


@given(FORMULAS)
def test_a_formula_has_the_value_that_arithmetic_gives(formula):
    ((_, expression),) = parse_formulas(formula[0], {"u": u, "v": v})
    assert float(expression.subs({u: 0.3, v: -1.7})) == pytest.approx(formula[1], abs=1e-12)


@given(
    st.lists(st.sampled_from([*"uv01.9e()+-*/^=,<> \n\0'[", "exp(", "log(", "sqrt(", "where("]), max_size=12).map(
        "".join
    )
)
def test_any_text_is_read_or_refused(text):
    try:
        parts = parse_formulas(text, {"u": u, "v": v})
    except rd.InputError:
        return
    assert all(expression.free_symbols <= {u, v} for _, expression in parts)
