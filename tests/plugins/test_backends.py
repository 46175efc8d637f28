"""The backends for the CPU, against each other and against NumPy's functions."""

import os
import subprocess
import sys

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise_backends import Numba
from rdnoise_backends.compiled import loader
from workbench import NINE, protocol_of, stepped


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-10), ("float32", 5e-5)])
@pytest.mark.parametrize("noise", NINE)
def test_numpy_and_numba_give_the_same_fields_under_the_nine_noises(noise, dtype, tolerance):
    start = protocol_of().spiral.fields
    plain = stepped("barkley", noise, NINE[noise], start, 100, backend="numpy", dtype=dtype)
    compiled = stepped("barkley", noise, NINE[noise], start, 100, backend="numba", dtype=dtype)
    quiet = stepped("barkley", noise, 0, start, 100, backend="numba", dtype=dtype)
    assert np.abs(compiled - plain).max() < tolerance
    assert np.abs(compiled - quiet).max() > 0.01


@pytest.mark.parametrize("size", [16, 31, 47, 48])
@pytest.mark.parametrize("shape", ["disk", "square"])
def test_nothing_flows_across_the_edge(backend, size, shape):
    class Heat(rd.Model):
        grid = rd.Grid(size, 1, 0.2, shape)

        def variables(self):
            return {name: rd.Variable(diffusion=1, rest=0, excited=1) for name in "uv"}

        def reaction(self, u, v):
            return 0, 0

    start = np.random.default_rng(0).random((2, size, size)) * Heat.grid.inside
    (end,) = stepped(Heat, None, 0, start, 201, backend=backend)
    np.testing.assert_allclose(end.sum(axis=(1, 2)), start.sum(axis=(1, 2)), rtol=1e-12)
    assert end[:, Heat.grid.inside].std() < 0.05
    assert not end[:, ~Heat.grid.inside].any()


FUNCTIONS = [
    rd.exp,
    rd.log,
    rd.tanh,
    rd.sqrt,
    lambda x: abs(x) ** 0.3,
    lambda x: (1 + x) ** -1.5,
    lambda x: ((rd.tanh(x) ** 4 / 2 + 0.1) ** 3 + 1) ** -2,
    lambda x: 1 / (1 + rd.exp(-100.0 * (x - 1.0))),
    lambda x: rd.where(rd.maximum(x, -x) > 2, rd.minimum(x, 5), rd.where(~((x > 0) & (x < 1)), 1, 2)),
]


class Table(rd.Model):
    """After one step of length 1, each variable but the first two holds a function of the first."""

    grid = rd.Grid(64, 10, 1, "square")

    def variables(self):
        names = ["x", "y", *(f"f{index}" for index in range(len(FUNCTIONS)))]
        return {name: rd.Variable(diffusion=1.0 if name == "y" else 0.0, rest=1, excited=2) for name in names}

    def reaction(self, x, *others):
        return 0, 0, *(function(x) for function in FUNCTIONS)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_kernels_functions_are_numpys_to_rounding(dtype):
    random = np.random.default_rng(0)
    x = np.concatenate(
        [random.uniform(-3, 3, 2000), 10 ** random.uniform(-20, 1.9, 2090), [0, -80, 1e3, -1e3, 1e30, np.nan]]
    )
    start = np.zeros((2 + len(FUNCTIONS), 64, 64), dtype)
    start[0] = x.reshape(64, 64)
    (end,) = stepped(Table, None, 0, start, 1, dtype=dtype, backend="numba")
    with np.errstate(all="ignore"):
        exact = np.array([function(start[0].astype(float)) for function in FUNCTIONS]).astype(dtype)
    # A function magnifies the rounding of its argument, here by up to the 100 in the sigmoid.
    np.testing.assert_allclose(end[2:], exact, rtol=200 * np.finfo(dtype).eps, atol=1e-30)


def test_other_parameters_and_another_sigma_need_no_new_kernel():
    stepped("barkley", "temporal:multiplicative", 0.1, 0.5, 1, size=64, backend="numba")
    before = loader._load.cache_info().misses
    parameters = {"a": 1, "b": 0, "delta": 0.5}
    stepped(
        "barkley", "temporal:multiplicative", 0.3, 0.5, 1, size=64, backend="numba", dt=0.001, parameters=parameters
    )
    assert loader._load.cache_info().misses == before


def test_the_callers_floating_point_mode_is_left_as_it_was():
    stepped("barkley", None, 0, 0.5, 5, size=64, backend="numba")
    assert np.float32(1e-37) / np.float32(100) > 0


@pytest.mark.parametrize("width", [4, 16])
@pytest.mark.slow
def test_the_kernel_is_right_at_other_processors_widths(width, tmp_path):
    script = f"""
from rdnoise_backends.compiled import lanes
lanes.WIDTH = {width}
from rdnoise.testing import backends
from rdnoise_backends import Numba
backends._PROCESSES = backends._PROCESSES[3:9:5] + backends._PROCESSES[5:6]
backends.moves_one_run_through_its_noise(Numba)
"""
    caches = {"RDNOISE_CACHE": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.run([sys.executable, "-c", script], env=os.environ | caches).returncode == 0


@pytest.mark.parametrize(
    ("noise", "scheme", "size"), [("temporal:multiplicative", "split", 64), ("spatial:additive", "euler", 64)]
)
@pytest.mark.slow
def test_a_run_has_the_same_bits_alone_and_in_the_lanes_of_a_full_or_partial_batch(noise, scheme, size):
    system = Problem.of(Options("barkley", noise, scheme=scheme, size=size)).system
    backend = Numba()
    lanes = backend.batch(system)
    start = np.random.default_rng(0).random((2, size, size))
    ends = {}
    for count in (1, lanes - 1, lanes):
        stepper = backend.stepper(system, [rd.Draw(0.1 + run / 50, run) for run in reversed(range(count))], "float32")
        for index in range(count):
            stepper.write(index, start if index == count - 1 else np.full_like(start, np.nan))
        stepper.advance(7)
        stepper.move(count - 1, 3, -5)
        stepper.advance(3000)
        ends[count] = type(stepper), np.array(stepper.read(count - 1))
    assert ends[1][0] is not ends[lanes][0]
    assert all(np.array_equal(fields, ends[1][1]) for _, fields in ends.values())
