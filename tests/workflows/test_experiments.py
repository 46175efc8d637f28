"""Shocks, pacing, forcing, pairs and waves from rest, against an independent program's values and closed forms."""

import csv
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.stats import binomtest

import rdnoise as rd
from rdnoise.analysis.observed import dominant_frequency
from rdnoise.analysis.outcomes import dose_responses, share_interval
from rdnoise.equations.tissue import Tissue
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise_observables.maps import Ecg
from rdnoise_observables.patterns import Regularity, StructureFactor
from workbench import ROOT, arrays_of, document, invoke, protocol_of

SQUARE = {"size": 120, "shape": "square"}
PACING = "where=x<-16.5,lasting=0.2,strength=20*(1-u),every={}"
FROM_REST = {"start": "rest", "size": 64, "shape": "square"}


@pytest.mark.slow
def test_a_shock_of_4_leaves_the_spiral_and_one_of_5_ends_it_at_every_phase():
    study = rd.Study("barkley", stimulus="at=3,lasting=0.1,strength=1", duration=20, runs=3, **SQUARE)
    sweep = rd.Sweep(study, "stimulus.strength*", [4, 5]).run("shocks")
    (curve,) = sweep.to_dict()["dose_response"]
    assert (curve["share_ended"], curve["half_at"]) == ([0, 1], 4.5)
    weak, strong = (arrays_of(point["store"]) for point in sweep.points)
    assert np.ptp(weak.tip_x.values[0, :, 0]) > 0.5  # the runs begin at different places on the tip's circle
    assert strong.last_frame.sel(variable="u").max() < 0.01
    assert sweep.report("page").with_name("survival.csv").exists()


@pytest.mark.slow
def test_fast_pacing_expels_a_spiral_and_takes_over_the_rhythm():
    options = {"parameters": {"a": 0.57}, "stimulus": PACING.format(4.4), "duration": 130, **SQUARE}
    result = rd.Study("barkley", runs=4, probe=(10, -10), **options).run("s.zarr")
    tips = arrays_of("s.zarr").squeeze("sigma")
    at_the_edge = (np.maximum(abs(tips.tip_x), abs(tips.tip_y)) > 18 - 3).idxmax("time")
    # The reference's four phases gave 92 to 119. Quarters of a turn are quarters of the beat between the two rhythms.
    assert 92 < at_the_edge.mean() < 119
    assert np.ptp(at_the_edge.values) == pytest.approx(0.75 / (1 / 4.4 - 1 / 4.87), rel=0.1)
    (level,) = result.levels
    assert math.isnan(level.omega)
    assert level.probes[0].cycle_length.value == pytest.approx(4.4, rel=0.02)
    replayed = rd.replay("s.zarr", run=1)
    assert (replayed.to_dict()["omega"], replayed.spirals[0].overrun) == (None, True)
    assert not any("parts from" in note for note in replayed.notes)


@pytest.mark.slow
def test_slow_pacing_leaves_the_spiral_its_own_rhythm():
    result = rd.Simulation("barkley", parameters={"a": 0.57}, stimulus=PACING.format(5.4), duration=300, **SQUARE).run()
    assert result.ended is None
    assert result.period == pytest.approx(4.87, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "mobility"), [(0.004, 5.93), (0.008, 5.88)])
def test_forcing_at_its_own_frequency_drifts_the_spiral(alpha, mobility):
    result = rd.Simulation("barkley", stimulus=f"strength={alpha}*cos(1.8191*t)", duration=100, **SQUARE).run()
    assert result.drift["speed"] == pytest.approx(mobility * alpha, rel=0.02)
    moved = result.path[:, -1] - result.path[:, -1 - round(24 * result.period / result.frame_times[1])]
    assert result.drift["heading"] == pytest.approx(math.degrees(math.atan2(*moved[::-1])), abs=5)


@pytest.mark.slow
def test_noise_alone_excites_the_known_share_of_a_resting_medium():
    references = {0.2: (0, 0), 0.25: (0.027, 0.003), 0.3: (0.103, 0.004), 0.5: (0.2387, 0.0006)}
    study = rd.Study("barkley", "spatiotemporal:additive", sigma=list(references), duration=80, runs=12, **FROM_REST)
    result = study.run()
    for level, (share, error) in zip(result.levels, references.values(), strict=True):
        found = level.observed["activity"]
        assert abs(found.value - share) <= 3.5 * math.hypot(found.stderr, error)
    assert result.to_dict()["omega0"] is None
    assert "observed-regularity" in result.figures()


@pytest.mark.slow
def test_a_pair_turns_in_both_senses_and_a_start_of_two_is_not_a_break_up():
    pair = document("simulate", "barkley", "--start", "pair", "--size", 120, "--duration", 30, "--out", "pair.zarr")
    again = document("simulate", "barkley", "--start", "pair.zarr", "--size", 120, "--duration", 30)
    for spirals in (pair["spirals"], again["spirals"]):
        assert sorted(each["direction"] for each in spirals) == ["clockwise", "counter-clockwise"]
        assert [each["omega"] for each in spirals] == pytest.approx([1.8191] * 2, rel=0.005)
        assert [(each["born"], each["ended"]) for each in spirals] == [(0, None)] * 2


@pytest.mark.slow
def test_an_oscillatory_medium_gets_a_spiral_with_the_period_of_its_waves():
    result = rd.Simulation(ROOT / "examples" / "brusselator.py", probe=(20, 0), duration=100).run()
    assert (result.motion, result.circles["radius"] < 3) == ("rigid", True)
    assert result.period == pytest.approx(result.probes[0].cycle_length, rel=0.005)


@pytest.mark.slow
def test_a_shock_frees_a_rotor_from_its_scar_or_ends_it():
    study = rd.Study("barkley", scar=(0, 0, 1.5), stimulus="at=20,lasting=1", size=80, dx=0.3, duration=30, runs=2)
    (level,) = study.run().levels
    assert (level.share_ended.value, level.anchored) == (1, 0)
    assert level.median_time_anchored == pytest.approx(20, abs=1)


def test_probes_and_the_activation_map_time_a_plane_wave():
    flags = ["--start", "rest", "--size", 64, "--shape", "square", "--stimulus", "where=x<-8,at=1", "--duration", 7]
    flags += ["--probe", "-3,0", "--probe", "6,0", "--observe", "activation", "--out", "f.zarr", "--snapshot", "s.png"]
    result = document("simulate", "barkley", *flags, "--movie", "m.gif", report=True)
    first, second = (each["first_upstroke"] for each in result["probes"])
    assert 9 / (second - first) == pytest.approx(rd.Wave("barkley", dx=0.3).run().speed, rel=0.005)
    assert (result["omega"], result["spirals"], result["probes"][0]["cycle_length"]) == (None, [], None)
    saved = arrays_of("f.zarr")
    assert saved.observed_activation.interp(activation_axis_0=0, activation_axis_1=6) == pytest.approx(second, abs=0.05)
    rows = list(csv.reader(Path("s-probes.csv").read_text("utf-8").splitlines()))
    np.testing.assert_allclose(np.array(rows[1:], float)[:, 1:].T, saved.probes, rtol=1e-6)
    with Image.open("m.gif") as movie:
        greens = []
        for frame in range(movie.n_frames):
            movie.seek(frame)
            greens.append((np.asarray(movie.convert("RGB")) == (0, 158, 115)).all(axis=2).any())
    assert np.abs(saved.time.values[greens] - 1.1).max() < 0.4


def scene_on(grid, **given):
    links = Tissue(grid, rd.Medium()).links("u")
    start, target = np.zeros((2, *grid.inside.shape)), rd.Target(levels=(0.5, 0.5), spans=(1, 1), wavelength=20)
    return rd.Scene(
        variables=("u", "v"),
        start=start,
        inside=grid.inside,
        dx=grid.dx,
        target=target,
        tips=list,
        conductances=lambda: 0.7 * links,
        **given,
    )


@pytest.mark.parametrize(("ahead", "height"), [(30, 0), (4, 3), (-12, 5)])
def test_the_ecg_of_a_straight_front_has_its_closed_form(ahead, height):
    """A step of height 1 over the width 2b gives 2Db·a / (r²·√(r² + b²)) at a distance r from it, a of that ahead."""
    grid = rd.Grid(100, 0.2, 0.01, "square")
    front = np.array([0.5 - 0.5 * np.tanh(grid.coordinates[0] / 0.2)])
    r = math.hypot(ahead, height)
    exact = 2 * 0.7 * 10 * ahead / (r**2 * math.hypot(r, 10))
    assert Ecg(scene_on(grid, electrode=(ahead, 0, height))).measure(0, front) == pytest.approx(exact, rel=0.005)


def test_the_structure_factor_peaks_at_the_wavenumber_and_holds_the_variance():
    grid = rd.Grid(128, 0.5, 0.01, "square")
    x, y = grid.coordinates
    wavenumber = 2 * np.pi * 10 / 64
    stripes = np.array([0.5 + np.cos(wavenumber * (0.6 * x + 0.8 * y))])
    observable = StructureFactor(scene_on(grid))
    factor, k = observable.measure(0, stripes), observable.axes()["k"]
    assert k[factor.argmax()] == pytest.approx(wavenumber)
    assert (factor * k).sum() * k[0] / (2 * np.pi) == pytest.approx(0.5, rel=0.15)  # a ring has about 2πk modes
    regularity = Regularity(scene_on(grid))
    assert (
        regularity.measure(0, stripes)
        > 0.7
        > 0.02
        > regularity.measure(0, np.random.default_rng(0).random((1, 128, 128)))
    )


def test_a_dominant_frequency_needs_a_rhythm_that_lasts():
    time = 0.25 * np.arange(400)
    series = np.sin(2 * np.pi * 0.29 * time) + 0.5 * np.sin(2 * np.pi * 0.58 * time)
    assert dominant_frequency(series, 0.25) == pytest.approx(0.29, rel=1e-3)
    assert math.isnan(dominant_frequency(series * (time < 90), 0.25))


def test_the_interval_of_the_dose_that_ends_half_holds_the_truth():
    assert share_interval(3, 16) == pytest.approx(tuple(binomtest(3, 16).proportion_ci()))
    random, doses, missed = np.random.default_rng(0), np.linspace(0, 2, 9), 0
    for _ in range(400):
        counts = random.binomial(16, 1 / (1 + np.exp(-6 * (doses - 0.93))))
        levels = (
            {"sigma": 0, "share_ended": {"value": n / 16}, "share_ended_interval": share_interval(n, 16)}
            for n in counts
        )
        ((low, high),) = (
            each["half_interval"] for each in dose_responses(doses, [{"levels": [each]} for each in levels])
        )
        missed += not low <= 0.93 <= high
    assert missed <= 0.05 * 400


@pytest.mark.slow
def test_a_stimulated_study_resumes_with_the_same_arrays_even_after_its_mask_has_gone():
    np.save("mask.npy", np.arange(64) * np.ones((64, 1)) < 4)
    Path("folder").mkdir()
    shutil.copy("mask.npy", "folder/mask.npy")
    Path("folder/s.toml").write_text(
        'model = "barkley"\nnoise = "temporal:additive"\nsigma = 0.01\nsize = 64\nshape = "square"\nduration = 12\n'
        'probe = ["3,3"]\nobserve = ["ecg"]\nruns = 5\n[[stimulus]]\nwhere = "mask.npy"\nevery = 5\n'
    )
    whole = document("study", "folder/s.toml", "--out", "whole.zarr", report=True)
    assert invoke("study", "folder/s.toml", "--runs", 2, "--out", "parts.zarr").exit_code == 0
    Path("parts.zarr/probes/c/1/0/0/0").unlink()
    Path("folder/mask.npy").unlink()
    assert document("study", "folder/s.toml", "--out", "parts.zarr")["levels"] == whole["levels"]
    assert arrays_of("parts.zarr").identical(arrays_of("whole.zarr"))
    assert rd.load("whole.zarr").to_xarray().probes.shape == (2, 5, 1, 1501)


SMALL_SQUARE = {"size": 64, "shape": "square"}


def test_a_speed_is_measured_after_the_last_pulse_or_not_at_all():
    def shocked(duration):
        return rd.Simulation("barkley", stimulus="at=20,lasting=0.1,strength=3.5", duration=duration, **SMALL_SQUARE)

    assert shocked(38).run().omega == pytest.approx(1.819, abs=0.01)
    brief = shocked(27).run()
    assert math.isnan(brief.omega)
    assert "too late to measure a speed" in " ".join(brief.notes)
    with pytest.raises(rd.InputError, match="too late to tell"):
        shocked(21).run()


def test_a_train_that_does_nothing_has_not_overrun_the_spiral():
    result = rd.Simulation(
        "barkley", stimulus="every=1.73,lasting=0.1,strength=1e-6", duration=25, **SMALL_SQUARE
    ).run()
    assert result.omega == pytest.approx(1.819, abs=0.003)


@pytest.mark.parametrize(
    ("strength", "charge"), [("exp(-(t-90)/0.1)", 0.1 * (1 - math.exp(-2))), ("sqrt(t-90)", 0.2**1.5 / 1.5)]
)
def test_a_strength_need_only_have_a_value_during_its_pulse(strength, charge):
    system = Problem.of(Options("barkley", stimulus=f"at=90,lasting=0.2,strength={strength}", **SMALL_SQUARE)).system
    signals = system.signals(0, 50_000).astype(np.float32)
    assert signals.prod(axis=1).sum() * system.grid.dt == pytest.approx(charge, rel=0.002)


@pytest.mark.slow
def test_runs_on_a_scar_begin_all_round_it():
    protocol = protocol_of(dx=0.3, scar=(0, 0, 4), stimulus="at=20", duration=60, **SMALL_SQUARE)
    undisturbed = rd.Simulation("barkley", dx=0.3, scar=(0, 0, 4), duration=60, **SMALL_SQUARE).run()
    assert protocol.turn == pytest.approx(undisturbed.period, rel=0.02)
    assert protocol.turn > 2 * protocol.spiral.period


@pytest.mark.parametrize(
    ("doses", "shares", "half"), [([1, 2, 3], [0.5, 0.8, 1], 1), ([-6, -4, -2, 1], [1, 1, 0, 0], -3)]
)
def test_the_half_dose_may_be_the_first_or_negative(doses, shares, half):
    points = [
        {"levels": [{"sigma": 0, "share_ended": {"value": each}, "share_ended_interval": (0, 1)}]} for each in shares
    ]
    assert dose_responses(doses, points)[0]["half_at"] == half
