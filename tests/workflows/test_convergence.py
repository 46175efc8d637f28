"""`rdnoise converge`: the grids, the extrapolation, and its errors."""

import math
from pathlib import Path

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.analysis import richardson
from rdnoise.analysis.grid_slopes import GridRuns, limits
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.workflows.finer_grids import grids_for
from rdnoise_estimators import SecondHalf
from workbench import document, refusal

DX = np.array([1, 0.5**0.5, 0.5])
TIME = np.arange(201) / 2


@pytest.mark.parametrize("order", [1, 2, 4])
def test_a_power_law_gives_its_order_and_its_limit(order):
    values = [rd.Estimate(3 - 0.1 * dx**order, 1e-9) for dx in DX]
    assert richardson.fitted_order(values) == pytest.approx(order)
    assert richardson.limit(values, order).value == pytest.approx(3)


@pytest.mark.parametrize("numbers", [(1.0, 1.2, 1.1), (1.0, 1.1, 1.3), (1.0, 1.2, 1.2001)])
def test_values_that_do_not_close_in_get_no_order_and_their_range_as_the_error(numbers):
    values = [rd.Estimate(number, 0.001) for number in numbers]
    order = richardson.fitted_order(values)
    assert math.isnan(order)
    limit = richardson.limit(values, order)
    assert (limit.value, limit.stderr) == pytest.approx((numbers[-1], np.ptp(numbers)), rel=0.01)


@pytest.mark.parametrize("paired", [True, False])
def test_the_errors_of_the_limit_and_of_the_first_grids_excess_are_their_true_spread(paired):
    """Random walks whose slope is −2 − 0.02 dx⁴, and whose response to the noise depends on dx too."""
    random = np.random.default_rng(0)

    def tracks(angle):
        return rd.Tracks(TIME[:41], angle[:, :41], 0 * angle[:, :41], 0 * angle[:, :41])

    def slopes():
        shared = random.standard_normal((16, len(TIME))).cumsum(axis=1)
        grids = []
        for dx in DX:
            walks = shared if paired else random.standard_normal(shared.shape).cumsum(axis=1)
            angle = (2 - (2 + 0.02 * dx**4) * 0.01) * TIME + 0.01 * (1 + 0.1 * dx**4) * walks
            grids.append(GridRuns(tracks(2 * TIME[None]), {0.1: tracks(angle)}))
        return limits(grids, SecondHalf(), 4, 16 if paired else None)[0]

    trials = [slopes() for _ in range(150)]
    for name, truth in (("limit", -2), ("excess", -0.02)):
        scores = np.array([(getattr(each, name).value - truth) / getattr(each, name).stderr for each in trials])
        assert abs(scores.mean()) < 4 / math.sqrt(len(trials))
        assert scores.std() == pytest.approx(1.07, abs=4 / math.sqrt(2 * len(trials)))  # Student's t, from 16 runs


@pytest.mark.parametrize(
    ("model", "options", "count"),
    [
        ("barkley", {}, 4),
        ("barkley", {"scheme": "split"}, 3),
        ("barkley", {"dx": 0.09, "dt": 0.0017}, 4),
        ("fenton-karma", {}, 4),
    ],
)
def test_each_grid_halves_dx_squared_and_dt_and_all_steps_are_multiples_of_one(model, options, count):
    given = Problem.of(Options(model, "temporal:additive", **options))
    sequence = grids_for(given, width=20)
    grids = [each.problem.system.grid for each in sequence]
    assert (len(sequence), grids[0]) == (count, given.system.grid)
    assert [grid.dx / grids[-3].dx for grid in grids[-3:]] == pytest.approx(DX)
    assert [grid.dt / grids[-3].dt for grid in grids[-3:]] == pytest.approx(DX**2)
    assert grids[-1].dx <= grids[0].dx
    assert np.ptp([grid.dt / each.substeps for grid, each in zip(grids, sequence, strict=True)]) < 1e-12


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--noise spatial:additive", "--correlation-length 0.6"),
        ("--noise spatiotemporal:additive --correlation-time 1 --sigma 1", "white in space has no limit"),
        ("--noise spatial:additive --correlation-length 0.03", "within one cell"),
        ("--follow-width 20 --noise spatial:additive", "white in space"),
        ("--noise temporal:u*u", "Add --sigma"),
        ("--noise temporal:additive --sigma 0", "Add --sigma"),
        ("--sigma 0.1", "Add --noise"),
    ],
)
def test_what_has_no_limit_or_no_level_is_refused_at_once(arguments, words):
    assert words in refusal("converge", "barkley", *arguments.split())


@pytest.mark.slow
def test_barkleys_limits_are_those_of_the_adjoints_and_the_papers_grid_is_a_per_cent_low():
    lines = 'model = "barkley"', 'noise = "temporal:multiplicative"', "sigma = 0.02", "width = 17", "precision = 0.1"
    Path("s.toml").write_text("\n".join(lines))
    result = document("converge", "s.toml", "--runs", 16, "--duration", 60)
    omega0, slope = (rd.Estimate.from_dict(result[key]) for key in ("omega0", "slope"))
    assert abs(omega0.value - 1.83816) < 3 * omega0.stderr < 5e-4
    assert abs(slope.value + 1.96) < 3 * slope.stderr < 0.5
    assert result["order"] == pytest.approx(4, abs=0.3)
    assert result["grid_error"]["slope"] == pytest.approx(0.11, abs=3 * result["grid_error"]["slope_stderr"])
    assert result["grid_error"]["slope_stderr"] < 0.05
    assert result["grid_error"]["omega0"] == pytest.approx(-0.0104, abs=2e-4)
    assert [grid["dx"] for grid in result["grids"]] == pytest.approx([0.3, *(0.24 * DX)])
    assert (Path(result["report"]).parent / "convergence.pdf").is_file()
