"""A recorded quantity, a start, a figure and a format of files each take one file or class, and no other change."""

import csv
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import xarray
from PIL import Image

import rdnoise as rd
from rdnoise import testing
from rdnoise.problem.map_files import Map
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from workbench import ROOT, SMALL, document, invoke, refusal, small_study

EXAMPLES = ROOT / "examples"


class Ramp(rd.Observable):
    """The time, times 1, 2 and 3."""

    name = "ramp"

    def measure(self, time, fields):
        return time * np.arange(1, 4)

    def axes(self):
        return {"factor": np.arange(1, 4)}


class LastRamp(Ramp):
    name = "last-ramp"
    cumulative = True


class Growing(rd.Observable):
    name = "growing"

    def measure(self, time, fields):
        return np.zeros(2 + (time > 1))


class Plain(rd.Reader):
    """Rows of numbers."""

    name = "plain"
    suffixes = (".rows",)

    def open(self, request):
        return rd.FileArray.of(np.loadtxt(self.path))


@pytest.mark.slow
@pytest.mark.parametrize("file", ["excited_map.py", "mirrored_start.py", "run_speeds.py"])
def test_the_example_conforms(file):
    checks = document("plugins", "--check", EXAMPLES / file)["checks"]
    assert checks
    assert [row for row in checks if not row["passed"]] == []


def test_an_array_reaches_the_store_the_json_and_python_as_its_late_mean_or_its_last_value():
    result = small_study(sigma=0.02, runs=2, observe=[Ramp, LastRamp]).run("s.zarr")
    arrays = xarray.open_zarr("s.zarr", chunks=None)
    assert arrays.attrs["format_version"] == 3
    time = arrays.time.values
    expected = {"ramp": time[len(time) // 2 :].mean() * np.arange(1, 4), "last-ramp": time[-1] * np.arange(1, 4)}
    for name, values in expected.items():
        np.testing.assert_allclose(arrays[f"observed_{name}"][0], [values] * 2)
        np.testing.assert_allclose(result.levels[0].observed_arrays[name].value, values)
        in_json = document("report", "s.zarr")["levels"][0]["observed_arrays"][name] if name == "ramp" else None
        assert in_json is None or in_json["value"] == pytest.approx(values)
    with Path("s-report/observed-ramp.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["factor"]) for row in csv.DictReader(file)] == [1, 2, 3]


def test_a_maps_mean_is_the_number_that_another_observable_gives():
    files = [EXAMPLES / "excited.py", EXAMPLES / "excited_map.py"]
    result = rd.Simulation("barkley", size=64, duration=10, observe=files).run("fields.zarr")
    saved = xarray.open_zarr("fields.zarr", chunks=None)
    np.testing.assert_array_equal(saved["observed_excited-map"], result.observed_arrays["excited-map"])
    np.testing.assert_allclose(
        saved.observed_excited, (saved.fields[:, 0] > 0.5).sum(("x", "y")) / saved.fields[0, 0].count()
    )
    assert np.nanmean(result.observed_arrays["excited-map"]) == pytest.approx(result.observed["excited"].value)
    assert "excited-map" in [axes.get_ylabel() for axes in result.plot("snapshot").axes]


def test_an_array_that_changes_its_shape_is_refused_with_the_remedy():
    with pytest.raises(rd.RdnoiseError, match="Fill an array with NaN"):
        rd.Simulation("barkley", size=64, duration=10, observe=Growing).run()


def test_a_start_in_a_mirror_turns_the_other_way_at_the_same_speed():
    own = document("simulate", "barkley", *SMALL)
    mirrored = document("simulate", "barkley", *SMALL, "--start", EXAMPLES / "mirrored_start.py")
    assert (own["direction"], mirrored["direction"]) == ("counter-clockwise", "clockwise")
    assert mirrored["omega"] == pytest.approx(own["omega"], abs=0.01)


def test_a_start_with_a_mistake_names_its_line():
    Path("bad.py").write_text((EXAMPLES / "mirrored_start.py").read_text("utf-8").replace("-x, y", "-z, y"), "utf-8")
    message = refusal("simulate", "barkley", *SMALL, "--start", "bad.py")
    assert "bad.py" in message
    assert "-z, y" in message


def test_a_figure_in_a_file_joins_the_page_and_shows_the_runs():
    result = small_study().run("s.zarr")
    lines = result.plot(EXAMPLES / "run_speeds.py").axes[0].lines
    assert [line.get_ydata().mean() for line in lines] == pytest.approx([level.omega for level in result.levels])
    assert invoke("report", "s.zarr", "--figure", EXAMPLES / "run_speeds.py").exit_code == 0
    assert Path("s-report/run-speeds.pdf").is_file()
    assert "The speed of each run that kept its spiral." in Path("s-report/index.html").read_text("utf-8")


def test_a_new_reader_gives_the_map_that_the_same_array_gives(install):
    install(Plain)
    values = np.tile(np.linspace(0.78, 0.82, 64), (64, 1))
    np.savetxt("a.rows", values)
    np.save("a.npy", values)
    ours, usual = (document("simulate", "barkley", *SMALL, "-p", f"a=a.{suffix}") for suffix in ("rows", "npy"))
    assert ours["omega"] == usual["omega"] != document("simulate", "barkley", *SMALL)["omega"]


def test_two_settings_of_an_installed_start_are_two_studies(install):
    class Late(rd.Start):
        name = "late"
        needs_a_pulse = True

        def __init__(self, delay=1.0):
            self.delay = delay

        def fields(self, setting):
            return [self.delay, 0]

    install(Late)
    first, second = (Problem.of(Options("barkley", start=Late(delay))).identity for delay in (0.8, 1.3))
    assert first != second


@pytest.mark.parametrize("name", ["row.npz", "beside.mat", "grey.tga"])
def test_a_map_is_read_however_it_was_saved(name):
    values = np.arange(30, dtype=np.uint8)[None]
    np.savez("row.npz", values=values)
    scipy.io.savemat("beside.mat", {"values": np.tile(values, (2, 1)), "settings": {"other": np.ones((3, 3))}})
    Image.fromarray(values).save("grey.tga")
    assert np.array_equal(Map.of(name).values[0], values[0])


@pytest.mark.parametrize("fields", ["[x.T, x.T]", "{'U': x, 'v': x}", "None"])
def test_a_start_that_returns_the_wrong_thing_is_told_what_to_return(fields):
    Path("bad.py").write_text(
        (EXAMPLES / "mirrored_start.py").read_text("utf-8").replace("setting.model.start(-x, y)", fields)
    )
    message = refusal("simulate", "barkley", "--width", 18, "--height", 30, "--start", "bad.py")
    assert "u, v. Each is a number or an array of the shape (100, 60)" in message


def test_a_readers_own_mistake_is_not_laid_to_the_file():
    class Typo(Plain):
        def open(self, request):
            return rd.FileArray.of(np.loadtext(self.path))

    assert any("loadtext" in (check.problem or "") for check in testing.check(Typo))


def test_a_log_axis_has_plain_numbers():
    with rd.drawing.canvas() as (figure, (axes,)):
        axes.loglog([1, 1000], [1, 1000])
    figure.draw_without_rendering()
    assert "100" in [label.get_text() for label in axes.get_yticklabels()]
