import math
import runpy
import shutil
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.problem.problem import Problem
from rdnoise_estimators.second_half import SecondHalf
from rdnoise_trackers.isoline import Isoline
from workbench import ROOT, SMALL, arrays_of, document, invoke, refusal, small_study, stepped

SHOT, PATCH = (ROOT / "examples" / f"{name}_noise.py" for name in ("shot", "patch"))
STUDY = ["study", "barkley", *SMALL, "--sigma", 0.02, "--runs", 2]


@pytest.mark.parametrize("file", [SHOT, PATCH], ids=lambda file: file.stem)
def test_the_manuals_noises_are_short_and_pass_the_kit(file):
    assert len(file.read_text("utf-8").splitlines()) <= 25
    assert [row["passed"] for row in document("plugins", "--check", file)["checks"]] == [True] * 5


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (" - mean) /", ") /", "its signal's mean is"),
        ("np.sqrt(mean)", "mean", "variance"),
        ("default_rng(key)", "default_rng()", "from the key"),
        ("random.poisson", "random.fish", "line 20"),
        ("while True", "for _ in range(1)", "ends after 4096 steps"),
    ],
)
def test_the_kit_finds_a_fault_and_shows_a_line_of_the_file(old, new, words):
    Path("mine.py").write_text(SHOT.read_text("utf-8").replace(old, new), "utf-8")
    result = invoke("plugins", "--check", "mine.py")
    assert result.exit_code == 1
    assert words in result.stdout
    assert "mine.py, line" in result.stdout


@pytest.mark.slow
def test_a_patch_has_the_usual_noise_inside_and_none_outside(backend):
    quiet, usual, patch = (
        stepped("barkley", noise, 0.1, 0.2, 1, size=40, backend=backend)[0, 0]
        for noise in (None, "spatiotemporal:additive", f"{PATCH}:additive")
    )
    axis = (np.arange(40) - 19.5) * 0.3
    assert patch == pytest.approx(np.where(np.hypot(axis, axis[:, None]) < 3, usual, quiet))


def test_a_field_alone_is_all_of_the_noise_and_each_run_has_its_own(backend):
    class Slope(rd.Noise):
        name = "slope"

        def process(self, setting):
            return rd.Process(weights=None, memory=math.inf, field=lambda key, x, y: x * (key[0] % 1000))

    quiet = stepped("barkley", None, 0, 0.2, 1, size=40, shape="square", backend=backend)[0, 0]
    added = stepped("barkley", Slope, 1e-3, 0.2, 1, runs=2, size=40, shape="square", backend=backend)[:, 0] - quiet
    x = (np.arange(40) - 19.5) * 0.3
    for run, each in enumerate(added):
        assert each == pytest.approx(np.tile(1e-3 * 0.002 * x * (rd.Draw(1e-3, run).key_of(0)[0] % 1000), (40, 1)))


@pytest.mark.slow
def test_a_file_a_class_and_an_instance_give_the_same_runs_and_an_edit_another_study():
    Path("c++").mkdir()
    file = Path(shutil.copy(SHOT, "c++/mine.py"))
    first = document(*STUDY, "--noise", "c++/mine.py:additive")
    origins = {each["kind"]: (each["package"], each["version"]) for each in first["plugins"]}
    assert (first["noise"], origins["noise"][0]) == ("shot:additive", str(file.resolve()))
    assert origins["tracker"] == ("rdnoise", version("rdnoise"))
    assert rd.replay(first["store"]).omega == first["levels"][0]["speeds"][0]
    shot = runpy.run_path(str(file))["Shot"]
    for noise in (shot, (shot(), "additive")):
        result = small_study(noise, sigma=0.02, runs=2, noise_option={"rate": 5}).run()
        assert result.slope.value == first["slope"]["value"]
    file.write_text(SHOT.read_text("utf-8").replace("yield (", "yield -("), "utf-8")
    assert "different study" in refusal(*STUDY, "--noise", f"{file}:additive", "--out", first["store"])


def test_plugins_that_differ_only_in_a_value_that_they_hold_are_different_studies():
    def above(level):
        class Above(rd.Observable):
            name = "above"

            def measure(self, time, fields):
                return (fields[0] > level).mean()

        return Above

    class Rare(rd.Noise):
        name = "rare"

        def __init__(self, share):
            self.share = share

        def process(self, setting):
            return rd.Process(weights=None, memory=math.inf, field=lambda key, x, y: x * (key[0] < self.share * 2**32))

    def identity(**options):
        return str(Problem.of(small_study(**options)).identity.runs)

    assert len({identity(observe=above(each)) for each in (0.1, 0.1, 0.9)}) == 2
    assert len({identity(noise=Rare(each)) for each in (1e-4, 1e-4, 2e-4)}) == 2


@pytest.mark.slow
def test_a_models_file_may_hold_its_noise_and_a_study_file_finds_both():
    Path("work").mkdir()
    sources = [each.read_text("utf-8") for each in (ROOT / "examples" / "my_model.py", SHOT)]
    Path("work/both.py").write_text("\n".join(sources), "utf-8")
    Path("work/two.py").write_text("\n".join([*sources, PATCH.read_text("utf-8")]), "utf-8")
    assert rd.replay(document("study", "work/two.py", *STUDY[2:], "--noise", "shot:additive")["store"]).fate == "kept"
    by_name = document("study", "work/both.py", *STUDY[2:], "--noise", "shot:additive")
    Path("work/s.toml").write_text('model = "both.py"\nnoise = "both.py:additive"\n')
    assert document("study", "work/s.toml", *STUDY[2:])["store"] == by_name["store"]


@pytest.mark.slow
def test_a_tracker_and_an_estimator_need_no_package_and_a_store_runs_neither():
    class Mine(Isoline):
        name = "mine"

    class Scaled(SecondHalf):
        name = "scaled"

        def __init__(self, factor=1):
            self.factor = factor

        def estimate(self, tracks):
            return {**super().estimate(tracks), "factor": rd.Estimate(self.factor, 0)}

    result = small_study(tracker=Mine, estimator=Scaled(7), backend=rd.plugins().find("backend", "numba")).run("s.zarr")
    small_study(tracker="isoline").run("usual.zarr")
    assert arrays_of("s.zarr").angle.identical(arrays_of("usual.zarr").angle)
    assert result.levels[0].estimates["factor"].value == 7
    assert "is not installed" in rd.load("s.zarr").notes[0]
    with pytest.raises(rd.InputError, match="given as a class"):
        rd.replay("s.zarr", 0.02)
    assert rd.replay("s.zarr", 0.02, tracker=Mine).fate == "kept"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--noise", f"{SHOT}:multiplicative", "--scheme", "split"], "may jump"),
        (["--noise", f"{PATCH}:additive", "--follow"], "fixed in space"),
        (["--noise", "temporal:additive", "--tracker", SHOT], "defines no tracker"),
        (["--noise", "missing.py:additive"], "cannot read"),
        (["--noise", SHOT], "needs a coupling"),
    ],
)
def test_a_mistake_is_refused(options, words):
    assert words in refusal(*STUDY, *options)
