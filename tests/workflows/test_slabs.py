"""Scroll waves, against the sheet, exact laws of a filament's motion, and an independent program's values."""

import math
import runpy
from dataclasses import replace

import numpy as np
import pytest
import xarray
from PIL import Image

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.runs.watchers.filaments import FilamentFinder
from rdnoise_backends.compiled import pipeline
from workbench import ROOT, arrays_of, document, invoke, protocol_of, refusal, small_study, stepped

SMALL = {"size": 64, "shape": "square", "thickness": 1.5}


def test_a_straight_scroll_under_temporal_noise_is_the_sheet():
    start = protocol_of(size=64).spiral.fields
    sheet = stepped("barkley", "temporal:multiplicative", 0.2, start, 300, size=64, backend="numba")
    slab = stepped(
        "barkley", "temporal:multiplicative", 0.2, start[:, None], 300, size=64, thickness=1.5, backend="numba"
    )
    assert slab.shape == (1, 2, 5, 64, 64)
    assert np.abs(slab - sheet[:, :, None]).max() < 1e-11


def test_white_noise_keeps_its_strength_in_a_volume_as_the_grid_changes():
    def kick_of_the_mean(dx):
        grid = {"dx": dx, "dt": 1e-4, "width": 6, "thickness": 0.6, "shape": "square", "backend": "numpy"}
        return stepped("barkley", "spatiotemporal:additive", 1.0, 0, 1, runs=200, **grid)[:, 0].mean(axis=(1, 2, 3))

    exact = math.sqrt(1e-4 / (20 * 20 * 2))  # of the mean over the cells of the model's own grid
    for dx in (0.3, 0.15):
        assert kick_of_the_mean(dx).std() == pytest.approx(exact, rel=4 / math.sqrt(2 * 200))


def test_correlated_noise_has_the_power_of_white_noise_in_long_waves():
    for length in (0, 0.05, 0.6):
        options = Options(
            "barkley", "spatial:additive", dx=0.15, size=32, thickness=1.5, correlation_length=length or None
        )
        process = Problem.of(options).system.sources[0].process
        white = Problem.of(replace(options, dx=0.3, correlation_length=None)).system.sources[0].process
        assert process.amplitude**2 * sum(process.weights) ** 6 * 0.15**3 == pytest.approx(white.amplitude**2 * 0.3**3)


def test_the_default_step_leaves_room_for_the_kinetics():
    assert Problem.of(Options("barkley", dx=0.11, width=14, thickness=2.2)).system.grid.dt < 0.86 * 0.11**2 / 6


def test_a_slabs_theory_is_that_of_its_sheet_whatever_it_records():
    study = small_study("temporal:additive", probe=(1, 1, 0.2), electrode=(0, 0, 5), **SMALL)
    assert not Problem.of(study).for_a_theory().system.grid.is_slab


def test_the_fields_are_the_same_for_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(pipeline, "_VALUES_AT_ONCE", 10)
    problem = Problem.of(Options("barkley", "spatiotemporal:additive", backend="numba", **SMALL))
    results = []
    for threads in (1, 2, 3):
        stepper = problem.backend.stepper(problem.system, [rd.Draw(0.3)], "float32")
        stepper.use_threads(threads)
        stepper.write(0, np.random.default_rng(0).random((2, 5, 64, 64)))
        for steps in (3, 40, 7):
            stepper.advance(steps)
        results.append(np.array(stepper.read(0)))
    assert np.array_equal(results[0], results[1])
    assert np.array_equal(results[0], results[2])


def filaments_where(first, second):
    """The filaments of fields whose two marks are 0 where these functions of x, y and z are."""
    protocol = protocol_of(size=64, shape="square", thickness=12)
    target, places = protocol.spiral.target, protocol.system.grid.coordinates
    marks = zip((first, second), target.levels, target.spans, strict=True)
    fields = np.array([level + span * np.tanh(each(*places)) for each, level, span in marks])
    return FilamentFinder(protocol.system.tissue(), protocol.spiral, is_noisy=False).filaments(fields)


@pytest.mark.parametrize("cells_at_once", [10**4, 10**6])
def test_filaments_of_known_shapes_have_their_length_and_roughness(cells_at_once, monkeypatch):
    monkeypatch.setattr("rdnoise.runs.watchers.filaments._CELLS_AT_ONCE", cells_at_once)
    (ring,) = filaments_where(lambda x, y, z: np.sqrt(x**2 + y**2 + z**2) - 4, lambda x, y, z: x + 2 * y + z)
    assert ring.length == pytest.approx(2 * math.pi * 4, rel=0.01)
    assert np.array_equal(ring.points[0], ring.points[-1])
    assert math.isnan(ring.roughness)
    (leaning,) = filaments_where(lambda x, y, z: x - z / 2, lambda x, y, z: y - 0.1)
    assert leaning.length == pytest.approx(12 * math.hypot(1, 0.5), rel=0.01)
    assert leaning.roughness == pytest.approx(6**2 / 12, rel=0.01)
    (lying,) = filaments_where(lambda x, y, z: z - 0.1, lambda x, y, z: y - 0.1)
    assert (lying.length, lying.spans_the_wall) == (pytest.approx(64 * 0.3), False)


@pytest.mark.slow
def test_a_ring_shrinks_at_the_rate_of_diffusion():
    slab = {"width": 72, "thickness": 24, "dx": 0.4, "scheme": "split", "shape": "square"}
    result = rd.Simulation("barkley", parameters={"delta": 1}, start="ring", duration=36, **slab).run()
    time, radius = result.frame_times, result.filament_series["length"] / (2 * math.pi)
    late = time > 6
    turning = np.exp(1j * result.omega * np.outer(time[late], [1, 2]))  # the tip circles as the ring shrinks
    terms = np.column_stack([time[late], np.ones(late.sum()), turning.real, turning.imag])
    assert np.linalg.lstsq(terms, radius[late] ** 2)[0][0] == pytest.approx(-2, rel=0.03)
    assert result.filament["count"] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "expected"), [({}, (1.518, 0.507)), ({"delta": 0.2}, (0.788, 0.832)), ({"delta": 1}, (1, 0))]
)
def test_the_tension_from_the_adjoints(given, expected):
    found = rd.Theory("barkley", "temporal:additive", parameters=given, thickness=3).run().to_dict()
    assert (found["filament_tension"], found["filament_precession"]) == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
def test_a_study_in_a_slab_is_stored_extended_replayed_and_reported():
    study = small_study("spatiotemporal:multiplicative", sigma=[0.85], runs=2, probe=(3, 3, 0.5), **SMALL)
    study.run("s.zarr")
    result = replace(study, runs=3).run("s.zarr")
    replace(study, runs=3).run("whole.zarr")
    stored = arrays_of("s.zarr")
    xarray.testing.assert_identical(stored.filament_length, arrays_of("whole.zarr").filament_length)
    assert stored.last_frame.dims == ("sigma", "variable", "z", "y", "x")
    filament = result.levels[0].filament
    assert (filament["count"].value, filament["length"].value) == (1, pytest.approx(1.5, rel=0.02))
    assert 0 < filament["roughness"].value < 0.01
    assert np.array_equal(rd.replay("s.zarr", run=0).fields, stored.last_frame[0])
    assert result.report("page").exists()


@pytest.mark.slow
def test_a_wall_of_tissue_is_drawn_filmed_saved_and_taken_as_a_start():
    slab = ["barkley", "--size", 64, "--shape", "square", "--dx", 0.3, "--thickness", 1.5, "--duration", 8]
    wall = ["--fibres", "20*z", "--anisotropy", 2, "--fibrosis", 0.05, "--scar", "7,7,1", "-p", "b=0.05+0.005*z"]
    files = ["--out", "run.zarr", "--movie", "run.gif", "--snapshot", "run.png"]
    assert invoke("simulate", *slab, *wall, *files, report=True).exit_code == 0
    fields = arrays_of("run.zarr").fields
    assert fields.dims == ("time", "variable", "z", "y", "x")
    assert fields.sel(x=7, y=7, method="nearest").isnull().all()
    assert (fields.isel(z=0).isnull() != fields.isel(z=1).isnull()).any()
    with Image.open("run.gif") as movie:
        assert movie.n_frames > 20
    assert document("simulate", *slab, "--start", "run.zarr")["filament"]["count"] == 1


@pytest.mark.slow
def test_niederers_block_conducts_along_its_fibres_as_a_cable_does():
    example = runpy.run_path(str(ROOT / "examples" / "niederer.py"))
    whole_end = "where=x<-8.5,lasting=2,strength=35.714"
    bar = example["benchmark"](0.1, height=1.6, thickness=0.2, stimulus=whole_end, probe=[(-5, 0), (5, 0)], duration=30)
    first, second = example["arrivals"](bar.run())
    cable = rd.Wave(bar.model, parameters=bar.parameters, dx=0.1, dt=0.005).run()
    assert 10 / (second - first) == pytest.approx(cable.speed, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--start", "ring"], "Add --thickness"),
        (["--probe", "1,1,1"], "add --thickness"),
        (["--thickness", 1.5, "--probe", "1,1,4"], "outside the tissue"),
        (["--thickness", 1e6], "at most"),
        (["--thickness", 3, "--dt", 0.02], "--dt"),
        (["--thickness", 9, "--start", "ring", "--follow"], "--follow"),
    ],
)
def test_a_slab_that_cannot_be_is_refused(arguments, words):
    assert words in refusal("simulate", "barkley", *arguments)
