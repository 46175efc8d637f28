import math
from dataclasses import replace
from pathlib import Path

import pytest

import rdnoise as rd
from rdnoise import testing
from rdnoise_backends import Cuda, NumPy, OpenCL
from rdnoise_estimators import SecondHalf
from rdnoise_models import FitzHughNagumo
from rdnoise_noise import Spatiotemporal
from rdnoise_paper import Paper
from rdnoise_trackers import Isoline
from workbench import ROOT, invoke

SLOW_KINDS = ("model", "backend", "predictor")


@pytest.mark.parametrize(
    "plugin",
    [
        pytest.param(entry.plugin, marks=[pytest.mark.slow] if entry.plugin.kind in SLOW_KINDS else [])
        for entry in rd.plugins().entries
        if entry.package == "rdnoise" and entry.plugin not in (Cuda, OpenCL)
    ],
    ids=lambda plugin: plugin.name,
)
def test_every_built_in_plugin_conforms(plugin):
    testing.assert_conforms(plugin)


class Inert(FitzHughNagumo):
    beta: float = 1.9


class Coarse(FitzHughNagumo):
    grid = rd.Grid(size=60, dx=1.0, dt=0.15)


class GridBound(Spatiotemporal):
    def process(self, setting):
        return replace(super().process(setting), amplitude=1.0)


class Deaf(Spatiotemporal):
    def process(self, setting):
        return super().process(replace(setting, correlation_time=None))


class OneKey(NumPy):
    def stepper(self, system, draws, dtype):
        return super().stepper(system, [replace(draw, run=0) for draw in draws], dtype)


class AlwaysSingle(NumPy):
    def stepper(self, system, draws, dtype):
        return super().stepper(system, draws, "float32")


class OneWay(Isoline):
    def __init__(self, target):
        super().__init__(replace(target, direction=1))


class Transposed(Isoline):
    def tips(self, frame):
        return [rd.Tip(tip.y, tip.x, tip.chirality) for tip in super().tips(frame)]


class Overconfident(SecondHalf):
    def estimate(self, tracks):
        omega = super().estimate(tracks)["omega"]
        return {"omega": replace(omega, stderr=omega.stderr / 2)}


class Hertz(SecondHalf):
    def estimate(self, tracks):
        return super().estimate(replace(tracks, angle=tracks.angle / (2 * math.pi)))


class Exact(rd.Predictor):
    name, sign = "exact", 1

    def predict(self, system, spiral, backend):
        slope = rd.Estimate(self.sign * spiral.omega / 2)
        return rd.Prediction({"omega0": rd.Estimate(spiral.omega), "slope": slope}, stable=True)


class Flipped(Exact):
    sign = -1


class Misspelt(Paper):
    def studies(self):
        return [rd.RecipeStudy(rd.Study("barkly", "spatial:additive"))]


class Unfinished(rd.Tracker):
    name = "unfinished"


@pytest.mark.parametrize(
    ("plugin", "words"),
    [
        (Inert, "there is no spiral"),
        (Coarse, "Use a smaller dt"),
        (GridBound, "halving dx multiplies its power by 0.25"),
        (Deaf, "correlation_time is among its options"),
        (OneKey, "its own noise"),
        (AlwaysSingle, "read gives float32"),
        (OneWay, "direction -1"),
        (Transposed, "should be at"),
        (Overconfident, "times the true one"),
        (Hertz, "not 2.0"),
        (Flipped, "the slope is -"),
        (Misspelt, "no model called 'barkly'"),
        (Unfinished, "must define follow and reach and tips"),
    ],
)
@pytest.mark.slow
def test_a_broken_plugin_is_caught(plugin, words):
    with pytest.raises(AssertionError, match=words):
        testing.assert_conforms(plugin)


def test_a_sound_predictor_passes():
    assert [check.problem for check in testing.check(Exact)] == [None]


@pytest.mark.slow
def test_the_command_exits_with_1_if_a_check_fails():
    assert invoke("plugins", "--check", "spatio-temporal").exit_code == 0
    Path("dead.py").write_text((ROOT / "examples" / "my_model.py").read_text("utf-8").replace("0.05", "0.3"), "utf-8")
    result = invoke("plugins", "--check", "dead.py")
    assert result.exit_code == 1
    assert "FAILED  the model my-barkley keeps a spiral" in result.stdout
    assert invoke("plugins", "--check", "nothing").exit_code == 2
