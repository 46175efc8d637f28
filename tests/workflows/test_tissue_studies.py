"""Studies in tissue: their stores, their errors and their pages."""

import csv
import math
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import rdnoise as rd
from rdnoise.analysis.fits import Shifts
from rdnoise.analysis.levels import correlation_of_means
from rdnoise.drawing.medium import SCAR_COLOUR
from workbench import COMMAND, SMALL, arrays_of, document, invoke, refusal, small_study

NOISE = "temporal:multiplicative"


def test_each_pattern_has_a_run_with_no_noise_and_the_slope_comes_from_the_differences():
    result = small_study(NOISE, fibrosis=0.1, sigma=[0.01], runs=4, duration=20).run("s.zarr")
    quiet, noisy = (np.array(level.speeds) for level in result.levels)
    assert (result.omega0, result.omega0_stderr) == pytest.approx((quiet.mean(), quiet.std(ddof=1) / 2))
    assert result.slope.value == pytest.approx((noisy - quiet).mean() / 0.01**2)
    assert result.slope.stderr == pytest.approx((noisy - quiet).std(ddof=1) / 2 / 0.01**2)
    assert result.omega_without_fibrosis == pytest.approx(1.8191, abs=2e-3)
    assert (result.published, result.prediction) == (None, None)
    assert "does not support tissue" in " ".join(result.notes)
    alone = small_study(None, fibrosis=0.1, sigma=(), runs=4, duration=20).run()
    np.testing.assert_allclose(alone.levels[0].speeds, quiet, rtol=1e-5)
    assert rd.load("s.zarr").to_dict() == result.to_dict()


def test_the_errors_allow_for_levels_that_share_patterns():
    random = np.random.default_rng(0)
    sigma = np.sqrt([1, 2, 3, 4])
    trials, runs = 1000, 16
    held = bent = 0
    for _ in range(trials):  # each pattern has a slope of its own
        samples = sigma[:, None] ** 2 * random.normal(-1, 1, runs) + random.normal(0, 0.7, (4, runs))
        errors = samples.std(axis=1, ddof=1) / math.sqrt(runs)
        shifts = Shifts(sigma, samples.mean(axis=1), errors, np.full(4, runs), 0, correlation_of_means(samples))
        low, high = shifts.slope_interval()
        held += low < -1 < high
        bent += not shifts.fit().linear
    assert abs(held / trials - 0.95) < 4 * math.sqrt(0.95 * 0.05 / trials)
    assert abs(bent / trials - 0.01) < 4 * math.sqrt(0.01 * 0.99 / trials)


@pytest.mark.parametrize("estimator", ["second-half", "state-variates"])
def test_a_capture_at_the_start_is_not_taken_for_an_effect_of_noise(estimator):
    options = {"scar": (0, 0, 1.5), "tip_at": (2.5, 0), "dx": 0.3, "duration": 50, "estimator": estimator}
    result = small_study(NOISE, sigma=[1e-4], **options).run()
    assert result.omega0 == pytest.approx(1.4312, rel=1e-3)
    assert result.levels[0].omega == pytest.approx(result.omega0, abs=1e-4)
    assert result.levels[0].anchored == 3


@pytest.mark.parametrize("out", [[], ["--out", "s.zarr"], ["--vary", "seed=0:1:2"]], ids=["found", "named", "sweep"])
@pytest.mark.slow
def test_a_store_reports_and_resumes_with_its_files_gone(out):
    picture = np.full((30, 30), 200, np.uint8)
    picture[5:9, 5:12] = 0
    Image.fromarray(picture).save("scar.png")
    np.save("a.npy", 0.8 + 0.02 * np.eye(8))
    command = ["study", "barkley", "--tissue", "scar.png", "-p", "a=a.npy", "--fibrosis", "0.05", "--dx", 0.3, *SMALL]

    def level(*more):
        found = document(*command, *more)
        return found.get("points", [found])[0]["levels"][0], found.get("points", [found])[0]["store"]

    whole, _ = level("--runs", 3, "--out", "elsewhere/a/whole.zarr")
    _, store = level("--runs", 2, *out)
    for file in ("scar.png", "a.npy"):
        Path(file).unlink()
    assert level("--runs", 3, *out) == (whole, store)
    assert rd.load(store).tissue(2)[48:53, 12:24].max() == 0
    assert "no file" in refusal(*command[:3], "other.png", *command[4:], *out)


@pytest.mark.slow
def test_an_exported_pattern_gives_that_run_again():
    study = document("study", "barkley", "--fibrosis", "10%", "--runs", 2, "--out", "s.zarr", *SMALL)
    for file in ("p.png", "p.npy"):
        document("tissue", "s.zarr", "--run", 1, "--out", file)
        document("simulate", "barkley", "--tissue", file, "--out", f"{file}.zarr", "--dx", 0.3, *SMALL)
        again = arrays_of(f"{file}.zarr")
        np.testing.assert_allclose(again.angle, arrays_of("s.zarr").angle[0, 1], atol=1e-3)
        assert np.array_equal(again.fields[-1, 0].notnull(), rd.load("s.zarr").tissue(1) > 0)
    assert study["noise"] is None
    assert "from 0 to 1" in refusal("tissue", "s.zarr", "--run", 2)


def test_a_sweep_along_fibrosis_takes_its_changes_within_patterns():
    sweep = document("study", "barkley", "--vary", "fibrosis=0:0.1:3", "--runs", 3, *SMALL)
    speeds = np.array([point["levels"][0]["speeds"] for point in sweep["points"]])
    assert np.ptp(speeds[0]) < 1e-14
    change = speeds[2] - speeds[1]
    assert sweep["omega0_changes"][2] == pytest.approx({"value": change.mean(), "stderr": change.std(ddof=1) / 3**0.5})
    assert document("study", "barkley", "--vary", "fibrosis=0:0.05:2", "--runs", 3, *SMALL)["folder"] == sweep["folder"]


@pytest.mark.slow
def test_a_study_file_repeats_a_study_in_tissue():
    tissue = ["--scar", "3,-2,1", "--anisotropy", 2, "--fibrosis", 0.1, "-p", "a=a+x/900", "--tip-at", "-1,0"]
    arguments = ["study", "barkley", *tissue, "--preset", "meander-outward", "--backend", "numba", *SMALL, "--dry-run"]
    Path("s.toml").write_text(invoke(*arguments).stdout, "utf-8")
    assert document("study", "s.toml", "--dry-run")["store"] == document(*arguments)["store"]


@pytest.mark.slow
def test_the_page_and_the_movie_show_the_medium():
    def has_scars(path):
        with Image.open(path) as image:
            return (np.asarray(image.convert("RGB")) == SCAR_COLOUR).all(axis=2).sum() > 100

    page = Path(document("study", "barkley", "--fibrosis", 0.1, "--runs", 2, *SMALL, report=True)["report"])
    assert "10% diffuse fibrosis" in page.read_text("utf-8")
    assert [has_scars(page.with_name(f"{name}.png")) for name in ("rotors", "spirals", "patterns")] == [
        True,
        True,
        False,
    ]
    with page.with_name("runs.csv").open() as file:
        assert all(1 < float(row["omega"]) < 2 for row in csv.DictReader(file))
    files = ["--movie", "m.gif", "--snapshot", "s.png"]
    document("simulate", "barkley", "--scar", "0,0,2", "--anisotropy", 2, *files, *SMALL)
    assert has_scars("m.gif")
    assert has_scars("s.png")


@pytest.mark.slow
def test_a_killed_fibrosis_study_resumes_to_the_same_arrays():
    arguments = [
        "study",
        "barkley",
        "--fibrosis",
        "0.1",
        "--noise",
        "spatiotemporal:additive",
        "--sigma",
        "0.2",
        *SMALL,
    ]
    arguments += ["--runs", "12", "--workers", "1", "--out"]
    with subprocess.Popen([*COMMAND, *arguments, "killed.zarr"], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not Path("killed.zarr/status/c/1/1").exists():
            time.sleep(0.005)
        process.kill()
    assert 0 < (arrays_of("killed.zarr").status > 0).sum() < 24
    assert document(*arguments, "killed.zarr")["slope"] == document(*arguments, "whole.zarr")["slope"]
    assert arrays_of("killed.zarr").identical(arrays_of("whole.zarr"))


@pytest.mark.slow
def test_rotors_that_come_loose_from_a_scar_have_a_speed_of_their_own_and_there_is_no_law():
    options = {"scar": (0, 0, 0.45), "dx": 0.3, "size": 100, "duration": 40, "runs": 8}
    result = small_study("temporal:additive", sigma=[0.005, 0.06], **options).run()
    weak, strong = result.levels
    assert (weak.anchored, weak.omega_free) == (8, None)
    kept = strong.runs - strong.lost
    assert 0 < strong.anchored < kept
    both = strong.anchored * strong.omega_anchored.value + (kept - strong.anchored) * strong.omega_free.value
    assert both / kept == pytest.approx(strong.omega)
    assert (result.law, result.to_dict()["slope"]["value"], result.verdict) == (None, None, None)
    assert "no one law holds" in str(result)
