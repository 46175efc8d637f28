"""Runs side by side in a vector's lanes, against the same runs taken one by one."""

import os
import subprocess
import sys

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.equations.grid import nearest_inside
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise_backends.compiled.lanes import WIDTH
from rdnoise_backends.compiled.runs.stepper import RunStepper
from rdnoise_backends.compiled.stepper import CellStepper

SHOCK = "strength=2,at=0.004,lasting=0.01,where=x<0"
MEDIA = {
    "a disk with a band to spare": {"noise": "spatial:additive", "size": 25},
    "a disk too large for one step in a pass": {"noise": "spatial:additive", "size": 83},
    "a rectangle under a shock": {"noise": "temporal:additive", "width": 10.5, "height": 6.9, "stimulus": SHOCK},
    "sweeps": {"noise": "temporal:multiplicative", "size": 26, "scheme": "split"},
}


def both(medium):
    """Both kinds of stepper after some steps from random fields, with a lane to spare, and their grid."""
    system = Problem.of(Options("barkley", **MEDIA[medium])).system
    draws = [rd.Draw(0.1 + run % 3 / 50, run) for run in range(WIDTH - 1)]
    starts = np.random.default_rng(0).random((len(draws), 2, *system.grid.inside.shape))
    steppers = RunStepper(system, draws, "float32"), CellStepper(system, draws, "float32")
    for stepper in steppers:
        for run, start in enumerate(starts):
            stepper.write(run, start)
        stepper.advance(7)
        stepper.shift_medium(2, 3, -2, nearest_inside(system.grid))
        stepper.advance(10)
    return *steppers, system.grid


@pytest.mark.parametrize("medium", MEDIA)
@pytest.mark.slow
def test_runs_in_lanes_step_shift_and_read_as_they_do_alone(medium):
    together, alone, grid = both(medium)
    runs = np.array([2, 0, WIDTH - 2])
    wholes = dict.fromkeys(runs.tolist(), np.s_[:, :])
    np.testing.assert_array_equal(together.read_windows(wholes), alone.read_windows(wholes))
    for side in (3, 16, 19):
        corners = np.array([[0, 1], [grid.size - side, grid.rows - side], [2, 0]])
        np.testing.assert_array_equal(*(each.read_squares(runs, corners, side) for each in (together, alone)))
    limits = np.array([[-2.0, 3.0]] * 2)
    np.testing.assert_array_equal(together.read_halved(runs, limits), alone.read_halved(runs, limits))


@pytest.mark.slow
def test_a_value_beyond_the_limits_shows_in_the_halved_fields_of_its_own_run_alone():
    together, _, grid = both("a disk with a band to spare")
    fields = np.array(together.read(1))
    fields[1, -1, grid.size // 2] = 4
    together.write(1, fields)
    means = together.read_halved(np.arange(3), np.array([[-2.0, 3.0]] * 2))
    assert np.isnan(means).any(axis=(1, 2, 3)).tolist() == [False, True, False]


@pytest.mark.slow
def test_a_processor_of_the_other_width_steps_runs_alike_too(tmp_path):
    """Only 16 lanes have bands of three rows, and LLVM can fit either width to any processor."""
    script = f"""
from rdnoise_backends.compiled import lanes
lanes.WIDTH = {8 if WIDTH == 16 else 16}
import runpy
test = runpy.run_path({__file__!r})["test_runs_in_lanes_step_shift_and_read_as_they_do_alone"]
test("sweeps")
test("a disk too large for one step in a pass")
"""
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"RDNOISE_CACHE": str(tmp_path)}, check=True)
