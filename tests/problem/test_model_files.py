from pathlib import Path

import numpy as np
import pytest

import rdnoise as rd
from workbench import ROOT, document, invoke, stepped

SOURCE = (ROOT / "examples" / "my_model.py").read_text("utf-8")
RATES = "return u * (1 - u) * (u - (v + self.b) / self.a) / self.eps, u - v"


def edited(old, new):
    assert old in SOURCE
    Path("mine.py").write_text(SOURCE.replace(old, new), "utf-8")
    return "mine.py"


@pytest.mark.parametrize(
    ("old", "new", "line", "remedy"),
    [
        (RATES, "return (u if u > 0.5 else 0), u - v", 22, "rd.where"),
        (RATES, "return max(u, 0), u - v", 22, "rd.maximum"),
        (RATES, "return (u > 0.5) * v, u - v", 22, "rd.where"),
        (RATES, "return v * (u >= 0.5), u - v", 22, "rd.where"),
        (RATES, "return (1 if u == 0 else u), u - v", 21, "rd.where"),
        (RATES, "return (u if self.a == 0.8 else -u), u - v", 21, "rd.where"),
        (RATES, "return __import__('numpy').exp(u), u - v", 22, "rd.exp"),
        (RATES, "return __import__('math').tanh(u), u - v", 22, "rd.tanh"),
        (RATES, "return rd.heaviside(u), u - v", 22, "rd.where"),
        (RATES, "return u ^ 3, u - v", 22, "**"),
        (RATES, "return u * a, u - v", 22, "self.a"),
        (RATES, "return u * self.alpha, u - v", 22, "alpha"),
        (RATES, "return u - v", 21, "2 rates"),
        (RATES, "u - v", 21, "2 rates"),
        (RATES, "return u, 'v'", 21, "no formula"),
        (RATES, "return u % 2, v", 21, "rd's functions"),
        (RATES, "return u * (1 - u, v", 22, "syntax"),
        ("(self, u, v)", "(self, v, u)", 21, "def reaction(self, u, v)"),
        ("(self, u, v)", "(self, u)", 21, "def reaction(self, u, v)"),
        ("import rdnoise as rd", "", 6, "import rdnoise as rd"),
        ("size=200", "size=-1", 8, "from 16 to 4096"),
        ("    grid = rd.Grid(size=200, dx=0.3, dt=0.002)", "", 6, "grid = rd.Grid("),
        ("def reaction", "def rates", 6, "no method reaction"),
        ("diffusion=1.0", "difusion=1.0", 17, "difusion"),
        ("diffusion=1.0", "diffusion=-1.0", 15, "cannot be negative"),
        ("excited=1.0", "excited=0.0", 15, "Make them differ"),
    ],
)
def test_a_mistake_is_reported_with_its_line_and_a_remedy(old, new, line, remedy):
    result = invoke("simulate", edited(old, new))
    assert result.exit_code == 2
    assert f"mine.py, line {line}:" in result.stderr
    assert remedy in result.stderr


def test_a_constant_without_annotation_says_how_to_become_a_parameter():
    assert "`b: float = …`" in invoke("simulate", edited("b: float =", "b ="), "-p", "b=0.04").stderr


def test_a_file_needs_exactly_one_model():
    Path("none.py").write_text("x = 1")
    assert "defines no model" in invoke("simulate", "none.py").stderr
    assert (
        "several models (MyBarkley, Other)"
        in invoke("simulate", edited(RATES, f"{RATES}\nclass Other(rd.Model): ...")).stderr
    )


def test_an_edit_takes_effect_at_once_and_prints_stay_out_of_the_json():
    first = document("simulate", edited("import rdnoise", "print('hello'); import rdnoise"), "--size", 64)
    second = document("simulate", edited("b: float = 0.05", "b: float = 0.04"), "--size", 64)
    assert second["omega"] > first["omega"] + 0.05


def test_any_python_name_may_be_a_variable_or_a_parameter(backend):
    class Awkward(rd.Model):
        grid = rd.Grid(16, 1, 0.1, "square")
        ε: float = 2.0
        load: float = 3.0
        kind: float = 5.0

        def variables(self):
            return {name: rd.Variable(diffusion=1, rest=0, excited=1) for name in ("xi", "exp")}

        def reaction(self, xi, exp):
            return self.ε * rd.exp(exp), self.load * xi + self.kind

    np.testing.assert_allclose(stepped(Awkward, None, 0, 1.0, 1, backend=backend)[0, :, 3, 3], [1 + 0.2 * np.e, 1.8])


@pytest.mark.parametrize(
    ("line", "words"), [("def __init__(self): pass", "has an __init__"), ('time_units = "ms"', "mean 'time_unit'")]
)
def test_a_habit_from_elsewhere_is_pointed_out(line, words):
    Path("m.py").write_text(f"{(ROOT / 'examples' / 'my_model.py').read_text('utf-8')}\n    {line}\n", "utf-8")
    with pytest.raises(rd.InputError, match=words):
        rd.Simulation("m.py").run()
