import csv
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rdnoise as rd
from rdnoise_trackers.isoline import Isoline
from workbench import ROOT, SMALL, arrays_of, document, refusal, small_study

EXCITED = ROOT / "examples" / "excited.py"
CATALYSIS = ROOT / "examples" / "rdnoise-catalysis" / "rdnoise_catalysis.py"


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


@pytest.mark.slow
def test_a_curve_matches_a_count_from_the_csv_and_a_level_with_no_kept_run_answers():
    result = small_study("temporal:additive", sigma=[0.1, 0.5], runs=8, duration=30).run()
    result.report("report")
    runs, curves = rows_of("report/runs.csv"), rows_of("report/lifetimes.csv")
    assert 0 < result.levels[0].lost < 8 == result.levels[1].lost
    for level in result.levels:
        ends = np.array([float(row["lost_at"] or "inf") for row in runs if float(row["sigma"]) == level.sigma])
        points = [row for row in curves if float(row["sigma"]) == level.sigma][1:]
        assert len(points) >= len(set(ends))
        assert [float(row["surviving"]) for row in points] == pytest.approx(
            [(ends > float(row["time"])).mean() for row in points]
        )
        assert level.loss_rate.value == pytest.approx(level.lost / np.minimum(ends, 30).sum())
    assert result.levels[1].median_lifetime == np.sort(ends)[3]


def test_going_on_changes_no_track_and_no_speed():
    options = {"sigma": [0.15], "runs": 4, "duration": 30}
    plain = small_study("temporal:additive", **options).run("plain.zarr")
    going = small_study("temporal:additive", keep_going=True, **options).run("going.zarr")
    before, after = arrays_of("plain.zarr"), arrays_of("going.zarr")
    assert plain.levels[0].lost
    assert all(before[name].identical(after[name]) for name in ("angle", "tip_x", "status", "lost_at"))
    assert going.levels[0].omega == plain.levels[0].omega
    by_run = after.observed_tips[0, :, after.sizes["time"] // 2 :].mean("time", skipna=False).values
    assert going.levels[0].observed["tips"].value == pytest.approx(by_run.mean())
    assert going.levels[0].observed["tips"].stderr == pytest.approx(by_run.std(ddof=1) / 2)


@pytest.mark.slow
def test_past_break_up_the_tips_level_off_at_a_number_that_grows_with_the_area():
    small, large = (
        rd.Simulation(CATALYSIS, parameters={"eps": 0.08}, size=size, keep_going=True, duration=600).run()
        for size in (120, 170)
    )
    assert large.observed["tips"].value / small.observed["tips"].value == pytest.approx(2, rel=0.3)
    _, _, third, fourth = map(np.mean, np.array_split(large.series["tips"], 4))
    assert fourth == pytest.approx(third, rel=0.25)
    study = "--noise", "temporal:additive", "--sigma", 0.001, "--runs", 2, "--duration", 60
    answer = document("study", CATALYSIS, "-p", "eps=0.08", *study, "--keep-going", report=True)
    assert (answer["omega0"], answer["slope"]["value"]) == (None, None)
    assert answer["levels"][0]["observed"]["tips"]["value"] > 2


@pytest.mark.slow
def test_the_manuals_observable_reaches_the_store_the_json_the_csv_and_the_page():
    assert document("plugins", "--check", EXCITED)["checks"]
    options = "--noise", "spatial:additive", "--sigma", 0.02, "--runs", 2, "--observe", EXCITED, "--out", "s.zarr"
    value = document("study", "barkley", *SMALL, *options, report=True)["levels"][0]["observed"]["excited"]["value"]
    arrays = arrays_of("s.zarr")
    inside = rd.Grid(size=64, dx=0.3, dt=0.002).inside
    assert arrays.observed_excited[0, 0, -1] == pytest.approx(
        (arrays.last_frame.values[0, 0][inside] > 0.5).mean(), 0.1
    )
    assert np.mean([float(row["excited"]) for row in rows_of("s-report/runs.csv")]) == pytest.approx(value)
    assert "The share of the tissue that is excited" in Path("s-report/index.html").read_text("utf-8")


@pytest.mark.slow
def test_a_tracker_that_slips_is_found_out_and_an_honest_one_is_not_accused(install):
    class Hasty(Isoline):
        name = "hasty"
        priority = -1

        def follow(self, frame, last):
            sighting = super().follow(frame, last)
            is_noisy = frame.fields[0].min() < -0.01
            slips = is_noisy and last.angle // (2 * math.pi) < sighting.angle // (2 * math.pi)
            return replace(sighting, angle=sighting.angle + 2 * math.pi * slips)

    install(Hasty)
    honest, hasty = (
        small_study(sigma=0.04, size=100, duration=40, tracker=name).run() for name in ("isoline", "hasty")
    )
    assert (honest.levels[0].slipped, hasty.levels[0].slipped) == (0, 3)
    assert hasty.levels[0].omega == pytest.approx(honest.levels[0].omega, rel=0.1)  # it counted each turn twice


def test_a_store_of_the_first_release_has_null_for_what_it_never_recorded():
    shutil.unpack_archive(ROOT / "tests" / "promises" / "format-1.zip", "old.zarr")
    extended = rd.Study(**rd.load("old.zarr").attributes["study"] | {"runs": 5})
    for result in (rd.load("old.zarr"), extended.run("old.zarr")):
        none_lost, one_lost = result.to_dict()["levels"]
        assert (none_lost["loss_rate"]["value"], none_lost["observed"]) == (0, {})
        assert (one_lost["loss_rate"]["value"], one_lost["median_lifetime"]) == (None, None)
        assert "lacks the time of a loss" in " ".join(result.notes)


@pytest.mark.slow
def test_a_thin_pulse_about_a_wide_core_is_not_missed():
    run = rd.Simulation("barkley", parameters={"a": 0.5}, observe="cycle-length", duration=60).run()
    assert run.observed["cycle-length"].value == pytest.approx(run.period, rel=0.002)


@pytest.mark.slow
def test_a_medium_full_of_tips_is_lost_or_flagged():
    options = {"noise": "spatiotemporal:additive", "size": 80, "duration": 20, "runs": 4}
    even = small_study(**options, sigma=[0.5, 1.3], tracker="isoline").run()
    assert [level.crowded for level in even.levels] == [0, even.levels[1].runs - even.levels[1].lost]
    assert "may be fibrillation" in " ".join(even.notes)
    quiet, noisy = small_study(**options, sigma=1.6, fibrosis=0.1).run().levels
    assert (quiet.lost, noisy.lost) == (0, 4)


@pytest.mark.slow
def test_a_divergence_is_dated_to_half_a_turn():
    options = {"size": 80, "duration": 20, "runs": 6, "sigma": 0.1, "fibrosis": 0.1, "observe": "tips"}
    small_study("spatiotemporal:additive", **options).run("s.zarr")
    arrays = arrays_of("s.zarr").sel(sigma=0.1)
    diverged = arrays.isel(run=arrays.status == 5)
    last_sound = diverged.time.where(diverged.observed_tips.notnull()).max("time")
    assert len(last_sound)
    assert (abs(diverged.lost_at - last_sound) <= 2).all()


def test_an_observable_may_not_take_a_columns_name():
    class Slope(rd.Observable):
        name = "slope"

        def measure(self, time, fields):
            return 1

    with pytest.raises(rd.InputError, match="own columns"):
        small_study(observe=Slope).run()


def test_an_unknown_observable_is_refused():
    assert "Did you mean 'tips'?" in refusal("simulate", "barkley", "--observe", "tip")
