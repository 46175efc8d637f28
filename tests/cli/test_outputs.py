"""No command writes over an input or over data, and each checks where it will write before it works."""

import errno
import os
import tempfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import rdnoise as rd
from rdnoise.runtime import files
from workbench import SMALL, contents, document, invoke, refusal, small_study

SWEEP = ["study", "barkley", *SMALL, "--sigma", 0.1, "--runs", 2, "--out", "folder"]


@pytest.mark.parametrize(
    "arguments",
    [
        "--tissue x.png --snapshot x.png",
        "-p a=x.png --snapshot ./link.png",
        "--tissue x.gif --movie x.gif",
        "--movie x.gif",
        "--tissue x.png --vary a=0.7:0.8:2 --snapshot x.png",
    ],
)
def test_a_simulation_leaves_its_inputs_and_other_peoples_movies(arguments):
    for name in ("x.png", "x.gif"):
        Image.new("L", (9, 9), 200).save(name)
    Path("link.png").symlink_to("x.png")
    before = contents(".")
    assert "was left as it is" in refusal("simulate", "barkley", *SMALL, *arguments.split())
    assert contents(".") == before


@pytest.mark.parametrize("name", ["m.gif", "m.mp4"])
def test_a_simulation_replaces_its_own_movie(name):
    pytest.importorskip("av")
    sizes = []
    for duration in (10, 12):
        rd.Simulation("barkley", size=64, duration=duration).run(movie=name)
        sizes.append(Path(name).stat().st_size)
    assert sizes[0] < sizes[1]


def test_a_saved_pattern_is_data():
    small_study(None, sigma=(), fibrosis=0.05, runs=2).run("s.zarr")
    for _ in range(2):
        document("tissue", "s.zarr", "--out", "p.png")
    before = Path("p.png").read_bytes()
    assert "was left as it is" in refusal("tissue", "s.zarr", "--run", 1, "--out", "p.png")
    assert Path("p.png").read_bytes() == before


def test_a_report_leaves_nothing_of_the_one_before_and_never_replaces_its_own_input():
    np.savetxt("s.csv", [[0.1, 2.4], [0.2, 2.3], [0.3, 2.1]], header="sigma omega")
    tips = np.exp(0.3j * np.arange(200))
    np.savetxt("t.csv", np.c_[np.arange(200), tips.real, tips.imag])
    document("track", "t.csv", "--out", "report", report=True)
    Path("report/mine.txt").touch()
    again = invoke("track", "report/track.csv", "--out", "report", report=True)
    assert (again.exit_code, "is an input" in again.stderr) == (2, True)
    document("extrapolate", "s.csv", "--out", "report", report=True)
    assert not list(Path("report").glob("track*"))
    assert Path("report/mine.txt").exists()


@pytest.mark.slow
def test_a_sweep_goes_on_in_its_own_folder_and_keeps_out_of_anothers():
    document(*SWEEP, "--noise", "temporal:u", "--vary", "a=0.8:0.8:1")
    before = contents("folder")
    for other in (
        ["--noise", "temporal:u", "--vary", "b=0.05:0.05:1"],
        ["--noise", "temporal:v", "--vary", "a=0.8:0.8:1"],
    ):
        assert "another sweep" in refusal(*SWEEP, *other)
    assert contents("folder") == before
    Path("folder/.sweep").unlink()  # as in a folder of 0.2.0
    assert "another sweep" in refusal(*SWEEP, "--noise", "temporal:u", "--vary", "b=0.05:0.05:1")
    assert len(document(*SWEEP, "--noise", "temporal:u", "--vary", "a=0.79:0.8:2")["points"]) == 2


@pytest.mark.parametrize(
    "arguments",
    [
        "converge barkley",
        "converge barkley --out deep/er",
        "wave barkley",
        "simulate barkley",
        "simulate barkley --no-report --movie m.gif",
        "simulate barkley --vary a=0.7:0.8:2",
        "study barkley --noise temporal:additive --no-report",
        "study barkley --noise temporal:additive --vary a=0.7:0.8:2",
        "theory barkley --out t.zarr",
        "theory barkley --noise temporal:additive --spectrum",
        "reproduce paper",
        "track t.csv",
        "extrapolate t.csv",
    ],
)
def test_a_folder_that_cannot_be_written_is_found_before_any_step(arguments, monkeypatch):
    def read_only(dir):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    monkeypatch.setattr(tempfile, "TemporaryFile", read_only)
    monkeypatch.delattr(rd.plugins().find("backend", "numba"), "stepper")
    result = invoke(*arguments.split(), report=True)
    assert (result.exit_code, "Read-only file system" in result.stderr) == (1, True)


def test_a_file_that_windows_holds_for_a_moment_is_replaced_at_a_later_try(monkeypatch):
    busy = PermissionError()
    busy.winerror, failures, replace = 32, [busy, busy], os.replace

    def once_it_is_free(*paths):
        if failures:
            raise failures.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", once_it_is_free)
    with files.replacing(Path("a")) as draft:
        draft.write_text("new")
    assert (Path("a").read_text(), failures) == ("new", [])


@pytest.mark.parametrize("name", ["start.png", "start.py", "start.npy"])
def test_a_start_that_is_no_array_gets_no_advice_to_load_pickles(name):
    Path(name).write_text("import numpy\n" * 20)
    message = refusal("simulate", "barkley", "--start", name)
    assert ("pickle" in message, name in message) == (False, True)
