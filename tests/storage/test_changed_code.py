"""A store takes more runs only from code that gives the runs that it has."""

import math
import sys
import types

import pytest

import rdnoise as rd
from rdnoise_trackers import Isoline
from workbench import contents, small_study


@pytest.fixture
def helper(monkeypatch):
    """A module that a plugin imports, and that its author edits."""
    module = types.ModuleType("helper")
    module.FACTOR = 1
    monkeypatch.setitem(sys.modules, "helper", module)
    return module


class Share(rd.Observable):
    name = "share"

    def measure(self, time, fields):
        if time < 13:  # it warms up for more than three turns
            return math.nan
        return sys.modules["helper"].FACTOR * float(fields[0][self.scene.inside].mean())


@pytest.mark.parametrize("installed", [False, True])
@pytest.mark.parametrize("runs", [3, 4])
def test_an_observable_whose_helper_was_edited_is_refused(helper, install, installed, runs):
    if installed:
        install(Share)
    observe = "share" if installed else Share
    small_study(duration=20, observe=observe).run("s.zarr")
    before = contents("s.zarr")
    helper.FACTOR = 100
    with pytest.raises(rd.InputError, match=r"made by other code.*another share"):
        small_study(duration=20, observe=observe, runs=runs).run("s.zarr")
    assert contents("s.zarr") == before
    helper.FACTOR = 1
    assert small_study(duration=20, observe=observe, runs=runs).run("s.zarr").levels[0].runs == runs


def test_a_change_to_the_steps_is_seen_and_another_backend_is_not(monkeypatch):
    small_study(tracker=Isoline.name, sigma=0.04).run("s.zarr")
    assert small_study(tracker=Isoline.name, sigma=0.04, runs=4, backend="numpy").run("s.zarr").levels[0].runs == 4
    stepper = rd.plugins().find("backend", "numba").stepper
    monkeypatch.setattr(
        rd.plugins().find("backend", "numba"),
        "stepper",
        lambda self, system, draws, dtype: stepper(self, system, [rd.Draw(0.06, each.run) for each in draws], dtype),
    )
    with pytest.raises(rd.InputError, match="another angle"):
        small_study(tracker=Isoline.name, sigma=0.04, runs=5).run("s.zarr")
