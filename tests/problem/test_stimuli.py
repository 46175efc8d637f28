"""How a stimulus is read, what it adds to the equations, and what is refused."""

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.problem.options import Options
from workbench import refusal, stepped


class Inert(rd.Model):
    grid = rd.Grid(size=16, dx=1, dt=0.01, shape="square")
    source: float = 0.0

    def variables(self):
        return {name: rd.Variable(diffusion=each, rest=0, excited=1) for name, each in {"u": 1, "v": 0}.items()}

    def reaction(self, u, v):
        return 0 * u, self.source + 0 * v


def after(time, dt, **options):
    return stepped(Inert, None, 0, 0, round(time / dt), backend="numpy", dt=dt, dx=1, **options)[0]


@pytest.mark.parametrize("scheme", ["euler", "split"])
@pytest.mark.parametrize("dt", [0.1, 0.03, 0.004])
def test_a_train_delivers_the_same_charge_whatever_dt_is(dt, scheme):
    fields = after(
        1.2, dt, scheme=scheme, stimulus="where=x<-4&y>0,at=0.013,lasting=0.017,strength=5,every=0.25,count=3"
    )
    assert fields[0].sum() == pytest.approx(4 * 8 * 3 * 0.017 * 5, rel=1e-5)
    assert fields[0, -1, 0] > 100 * fields[0, 0, -1]


def test_a_parameter_and_a_strength_follow_the_time_to_second_order():
    for options in ({"parameters": {"source": "cos(t)"}}, {"stimulus": "variable=v,strength=cos(t)"}):
        coarse, fine = (after(1, dt, **options)[1, 0, 0] - np.sin(1) for dt in (0.1, 0.05))
        assert coarse / fine == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(
    "spelt",
    [
        "AT = 5; Lasting=0.1; where='x < -3'",
        "where=x < -3 at=5 lasting=.1,",
        {"where": "x < -3", "at": 5, "lasting": 0.1},
    ],
)
def test_other_spellings_give_the_same_stimulus(spelt):
    assert Options("barkley", stimulus=spelt) == Options("barkley", stimulus="where=x < -3,at=5,lasting=0.1")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("simulate --stimulus strenght=3", "strength"),
        ("simulate --stimulus where=x<-99", "covers no cell"),
        ("simulate --stimulus lasting=3,every=2", "longer than its period"),
        ("simulate --stimulus at=50 --duration 20", "the run ends at 20"),
        ("simulate --stimulus count=3", "Add every="),
        ("simulate --stimulus variable=w,strength=1", "variable"),
        ("simulate --stimulus strength=9000*(1-u),lasting=1", "would overshoot"),
        ("simulate --stimulus at=1 --follow", "no spiral or several"),
        ("simulate --probe 99,0", "outside the tissue"),
        ("simulate --electrode 0,0,0", "touches the tissue"),
        ("simulate --start rest --tip-at 1,1", "has none"),
        ("study --start rest --noise temporal:additive", "Give the levels"),
        ("study --start rest --stimulus at=1", "runs that differ"),
        ("study --stimulus at=1 --vary stimulus.strength=1:2:2", "Add lasting="),
        ("study --stimulus at=1 --vary stimulus.where=1:2:2", "number of a stimulus"),
        ("simulate --vary stimulus.at=1:2:2", "Add --stimulus"),
    ],
)
def test_what_could_not_act_is_refused_before_any_work(arguments, words):
    command, *flags = arguments.split()
    message = refusal(command, "barkley", *flags)
    assert words in message
    assert "Settling" not in message
