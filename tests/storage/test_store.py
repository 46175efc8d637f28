import json
import os
import shutil
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import pytest
import xarray
import zarr

import rdnoise as rd
from rdnoise.runs.protocol import Protocol
from rdnoise.storage import locks, store
from rdnoise.storage.durable import DurableStore
from workbench import COMMAND, ROOT, SMALL, arrays_of, contents, invoke, small_study


def test_xarray_opens_a_store_with_no_warning():
    result = small_study().run("s.zarr")
    opened = xarray.open_zarr("s.zarr")
    assert {opened[name].dims for name in ("angle", "tip_x", "tip_y")} == {("sigma", "run", "time")}
    assert opened.status.dims == ("sigma", "run")
    assert opened.sigma.values.tolist() == [0.02, 0.04]
    assert opened.last_frame.sel(variable="u").notnull().all()
    assert opened.attrs["format_version"] == 1
    assert opened.attrs["versions"]["rdnoise"] == rd.__version__
    assert json.loads(Path("s.zarr/zarr.json").read_text())["zarr_format"] == 3
    assert rd.load("s.zarr").to_dict() == result.to_dict()
    assert rd.Study(**opened.attrs["study"]).run("again.zarr").slope == result.slope


def test_the_same_study_makes_no_run_again(monkeypatch):
    first = small_study().run()
    monkeypatch.delattr(Protocol, "run")
    assert small_study().run().to_dict() == first.to_dict()


def test_the_default_name_tells_studies_apart_but_not_their_runs_or_levels():
    variants = [{}, {"runs": 2, "sigma": 0.01}, {"seed": 1}, {"parameters": {"b": 0.04}}]
    base, extended, *others = (small_study(**options).plan().store for options in variants)
    assert base.startswith("barkley-spatial-additive-")
    assert base == extended
    assert len({base, *others}) == 3


def test_more_runs_and_levels_extend_a_store_and_change_nothing_in_it():
    study = small_study("temporal:multiplicative", sigma=[0.05, 0.1], runs=4)
    whole = study.run("whole.zarr")
    assert len(replace(study, sigma=0.1, runs=2).run("parts.zarr").levels) == 1
    assert study.run("parts.zarr").slope == whole.slope
    assert arrays_of("parts.zarr").sortby("sigma").identical(arrays_of("whole.zarr"))
    assert [level.runs for level in replace(study, sigma=0.05, runs=3).run("parts.zarr").levels] == [3]
    assert [level.runs for level in rd.load("parts.zarr").levels] == [3]
    assert "also holds σ = 0.1," in str(rd.load("parts.zarr"))
    assert rd.load("parts.zarr", everything=True).slope == whole.slope


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed is 0 there and 1 here"),
        ({"parameters": {"a": 0.75}}, "parameters.a is 0.8 there and 0.75 here"),
        ({"noise": "temporal:additive"}, "noise is spatial:additive there and temporal:additive here"),
        ({"scaling": "continuum"}, "scaling is lattice"),
        ({"size": 48}, "size is 64"),
        ({"dt": 0.001}, "dt is 0.002"),
        ({"duration": 20}, "duration is 10"),
        ({"dtype": "float64"}, "dtype is float32"),
        ({"tracker": "isoline"}, "tracker is phase-defect"),
        ({"follow": True}, "follow is"),
        ({"correlation_length": 1}, "correlation_length is absent"),
        ({"model": "oregonator", "dt": 1e-4}, "model is barkley there and oregonator here"),
    ],
    ids=str,
)
def test_a_different_study_is_refused_by_name_and_the_store_left_alone(change, named):
    small_study(runs=1).run("s.zarr")
    before = contents("s.zarr")
    with pytest.raises(rd.InputError, match=named):
        small_study(**change).run("s.zarr")
    assert contents("s.zarr") == before


def test_an_edited_model_file_is_a_different_study():
    source = (ROOT / "examples" / "my_model.py").read_text("utf-8")
    Path("mine.py").write_text(source, "utf-8")
    small_study(model="mine.py", runs=1).run("s.zarr")
    Path("mine.py").write_text(source.replace("u - v", "u - 1.01 * v"), "utf-8")
    with pytest.raises(rd.InputError, match=r"equations.v is u - v there and u - 1.01\*v here"):
        small_study(model="mine.py").run("s.zarr")
    Path("mine.py").unlink()
    assert rd.load("s.zarr").levels[0].runs == 1


@pytest.mark.parametrize("kind", ["file", "folder", "other zarr"])
def test_anything_else_at_out_is_refused_and_left_alone(kind):
    if kind == "other zarr":
        zarr.create_group("out", attributes={"format_version": 1})
    else:
        (path := Path("out" if kind == "file" else "out/thesis.tex")).parent.mkdir(exist_ok=True)
        path.write_text("precious")
    before = contents(".")
    with pytest.raises(rd.InputError, match="not an rdnoise store"):
        small_study().run("out")
    assert contents(".") == before


def test_an_empty_folder_and_a_path_with_spaces_will_do():
    Path("mes études/vide").mkdir(parents=True)
    assert small_study().run("mes études/vide").slope == small_study().run("new/folder/s.zarr").slope


def test_the_working_folder_is_not_replaced():
    with pytest.raises(rd.InputError, match="Name one in it"):
        small_study().run(".")


def test_an_edited_coupling_of_a_plugin_is_a_different_study(monkeypatch):
    small_study(runs=1).run("s.zarr")
    monkeypatch.setitem(rd.Noise.couplings, "additive", lambda u: 5)
    with pytest.raises(rd.InputError, match="coupling is 1; 0 there and 5; 0 here"):
        small_study().run("s.zarr")


def test_a_subclass_is_not_stored_under_its_parents_name():
    class Changed(rd.plugins().find("model", "barkley")):
        b: float = 0.04

    attributes = small_study(model=Changed, runs=1).run().attributes
    assert (attributes["model"]["name"], attributes["study"]["model"]) == ("Changed", "<class Changed>")


def test_a_second_writer_is_refused():
    with locks.lock(Path("s.zarr").resolve()):
        result = invoke("study", "barkley", "--noise", "spatial:additive", *SMALL, "--out", "./s.zarr/")
    assert result.exit_code == 2
    assert "another study is writing" in result.stderr


def test_a_newer_format_is_refused():
    small_study(runs=1).run("s.zarr")
    zarr.open_group("s.zarr").update_attributes({"format_version": 99, "versions": {}})
    with pytest.raises(rd.InputError, match="Upgrade rdnoise"):
        rd.load("s.zarr")


@pytest.mark.usefixtures("one_run_at_a_time")
@pytest.mark.parametrize("chunk", ["angle/c/0/1/0", "status/c/0/1", "reference_angle/c/0", "sigma/c/0"])
def test_a_damaged_chunk_is_not_read_as_data(chunk):
    small_study().run("s.zarr")
    content = bytearray((path := Path("s.zarr", chunk)).read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    with pytest.raises(rd.RdnoiseError, match="is damaged"):
        rd.load("s.zarr")


@pytest.mark.usefixtures("one_run_at_a_time")
@pytest.mark.parametrize("chunk", ["angle/c/0/1/0", "status/c/1/2", "last_frame/c/1/0/0/0"])
@pytest.mark.parametrize("left", [None, 9])
def test_the_same_study_makes_a_damaged_run_again_and_no_other(chunk, left, monkeypatch):
    small_study().run("s.zarr")
    whole, made, run = arrays_of("s.zarr"), [], Protocol.run
    os.truncate(Path("s.zarr", chunk), left) if left else Path("s.zarr", chunk).unlink()
    monkeypatch.setattr(Protocol, "run", lambda self, draws, *rest: made.extend(draws) or run(self, draws, *rest))
    small_study().run("s.zarr")
    assert len(made) == 2  # the other is the beginning of a sound run, which checks the code
    assert arrays_of("s.zarr").identical(whole)


@pytest.mark.usefixtures("one_run_at_a_time")
def test_a_damaged_run_that_is_not_asked_for_no_longer_spoils_the_rest():
    small_study().run("s.zarr")
    os.truncate("s.zarr/angle/c/1/0/0", 9)
    small_study(sigma=0.02).run("s.zarr")
    assert [level.runs for level in rd.load("s.zarr", everything=True).levels] == [3, 2]


def test_damaged_metadata_is_called_that():
    small_study(runs=1).run("s.zarr")
    os.truncate("s.zarr/zarr.json", 100)
    with pytest.raises(rd.RdnoiseError, match=r"is damaged in zarr\.json"):
        small_study().run("s.zarr")


def test_a_store_whose_plugins_are_gone_opens_and_says_so():
    result = small_study().run("s.zarr")
    gone = {"model": "lost", "noise": "lost:additive", "tracker": "lost", "backend": "lost", "estimator": "lost"}
    store.Store(Path("s.zarr"), "r+").set_attributes(study=result.attributes["study"] | gone)
    assert rd.load("s.zarr").slope == result.slope
    assert "estimator lost is not installed" in rd.load("s.zarr").notes[0]


@pytest.mark.usefixtures("one_run_at_a_time")
def test_a_missing_track_is_not_read_as_data():
    small_study().run("s.zarr")
    Path("s.zarr/angle/c/0/1/0").unlink()
    with pytest.raises(rd.RdnoiseError, match="is damaged in angle"):
        rd.load("s.zarr")


@pytest.mark.slow
def test_a_stop_at_any_write_of_a_growing_store_leaves_it_sound(monkeypatch):
    small, large = small_study(sigma=0.04, runs=1), small_study(runs=2)
    small.run("small.zarr")
    shutil.copytree("small.zarr", "whole.zarr")
    large.run("whole.zarr")
    write, writes_left = DurableStore.put, [0]

    def mortal(self, *arguments, **named):
        writes_left[0] -= 1
        if writes_left[0] < 0:
            raise OSError(28, "No space left on device")
        write(self, *arguments, **named)

    for allowed in range(1, 100, 3):
        shutil.copytree("small.zarr", out := f"{allowed}.zarr")
        writes_left[0] = allowed
        with monkeypatch.context() as patch:
            patch.setattr(DurableStore, "put", mortal)
            try:
                large.run(out)
                break
            except rd.RdnoiseError:
                pass
        assert rd.load(out).levels[-1].runs >= 1
        assert arrays_of(out).status.sum() >= 1
        if allowed % 2 == 1:  # what comes next need not be what was cut short
            assert small_study(sigma=0.04, runs=2).run(out).levels[0].runs == 2
            assert arrays_of(out).sigma.notnull().all()
        large.run(out)
        assert arrays_of(out).identical(arrays_of("whole.zarr"))
    assert 15 < allowed < 99


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
@pytest.mark.slow
@pytest.mark.parametrize(("noise", "runs"), [("spatiotemporal:additive", 12), ("spatial:additive", 130)])
def test_a_study_that_is_killed_again_and_again_ends_with_the_same_arrays(noise, runs):
    arguments = ["study", "barkley", "--noise", noise, *SMALL, "--runs", str(runs), "--out"]
    assert invoke(*arguments, "alone.zarr").exit_code == 0

    def finished():  # files, which hold one run or a shard
        return len(list(Path("killed.zarr").glob("status/c/*/*")))

    moments = [Path(".killed.zarr.partial").exists, Path("killed.zarr").exists]
    for reached in moments + [lambda count=count: finished() >= count for count in (1, 13, 20)]:
        with subprocess.Popen(
            [*COMMAND, *arguments, "killed.zarr"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            while not reached() and process.poll() is None:
                time.sleep(0.002)
            process.kill()
    assert 0 < (arrays_of("killed.zarr").status > 0).sum() < 4 * runs
    assert "unfinished" in rd.load("killed.zarr").notes[0]
    assert invoke(*arguments, "killed.zarr").exit_code == 0
    assert arrays_of("killed.zarr").identical(arrays_of("alone.zarr"))


@pytest.mark.usefixtures("one_run_at_a_time")
def test_a_plugin_that_raises_in_a_worker_loses_no_finished_run(monkeypatch):
    run = Protocol.run
    monkeypatch.setattr(
        Protocol,
        "run",
        lambda self, draws, *rest, **named: run(self, draws, *rest, **named) if draws[0].run < 2 else 1 / 0,
    )
    with pytest.raises(rd.RdnoiseError, match="a run failed with ZeroDivisionError"):
        small_study().run("s.zarr", workers=1)
    assert [level.runs for level in rd.load("s.zarr").levels] == [2, 2]
