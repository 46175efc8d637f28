"""What befalls a store from outside: a rename, lost files, a power cut, a file system with no locks."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import xarray

import rdnoise as rd
from rdnoise.storage import locks
from rdnoise_models import Barkley
from rdnoise_reports.methods import methods
from workbench import arrays_of, small_study


@pytest.mark.usefixtures("one_run_at_a_time")
def test_a_store_that_is_renamed_stops_its_study_and_leaves_no_stub():
    def rename(task, done, total):
        if task == "Runs" and done == 2:
            Path("s.zarr").rename("moved.zarr")

    with pytest.raises(rd.RdnoiseError, match="was moved or removed"):
        small_study().run("s.zarr", progress=rename)
    assert not Path("s.zarr").exists()
    assert sum(level.runs for level in rd.load("moved.zarr").levels) == 2
    assert small_study().run("moved.zarr").slope == small_study().run("s.zarr").slope


@pytest.mark.parametrize(
    "file",
    ["unclear/c/0/0", "angle/c/1/0/0", "status/c/0/0", "run/c/0", "x/c/0", "time/c/0", "variable/c/0", "y/zarr.json"],
)
@pytest.mark.parametrize("left", [None, 9])
def test_the_same_study_mends_what_is_lost(file, left):
    small_study().run("s.zarr")
    whole = arrays_of("s.zarr")
    os.truncate(Path("s.zarr", file), left) if left else Path("s.zarr", file).unlink()
    small_study().run("s.zarr")
    assert arrays_of("s.zarr").identical(whole)
    assert xarray.open_zarr("s.zarr", consolidated=False).load().drop_attrs().identical(whole)


def test_a_lost_record_of_doubt_is_not_read_as_no_doubt():
    small_study().run("s.zarr")
    Path("s.zarr/unclear/c/0/0").unlink()
    with pytest.raises(rd.RdnoiseError, match=r"is damaged in unclear\. Run its study again"):
        rd.load("s.zarr")


def test_damage_that_only_xarray_would_meet_gets_a_note():
    small_study().run("s.zarr")
    Path("s.zarr/run/c/0").unlink()
    assert "damaged in run" in rd.load("s.zarr").notes[0]


def paths_of_keys(tree, depth):
    for key, value in tree.items():
        yield (key,)
        if isinstance(value, dict) and depth > 1:
            yield from ((key, *rest) for rest in paths_of_keys(value, depth - 1))


@pytest.mark.slow
def test_metadata_that_lacks_any_key_gives_a_result_or_a_message():
    study = small_study("temporal:additive", precision=0.5, max_runs=3)
    study.run("s.zarr")
    text = Path("s.zarr/zarr.json").read_text()
    whole = json.loads(text)
    paths = [("attributes", *path) for path in paths_of_keys(whole["attributes"], 2)]
    paths += [("consolidated_metadata", "metadata", name) for name in whole["consolidated_metadata"]["metadata"]]
    refused = 0
    for *parents, key in paths:
        part = metadata = json.loads(text)
        for parent in parents:
            part = part[parent]
        del part[key]
        Path("s.zarr/zarr.json").write_text(json.dumps(metadata))
        try:
            result = rd.load("s.zarr")
        except rd.RdnoiseError as error:
            assert "is damaged" in str(error)  # noqa: PT017
            refused += 1
        else:
            assert "barkley" in str(result)
            assert list(methods(result))
    assert 50 < refused < len(paths)


def test_all_but_the_runs_is_on_the_disk_before_it_takes_its_name(monkeypatch):
    synced, unsynced = set(), []
    fsync, replace = os.fsync, os.replace

    def recording_fsync(descriptor):
        synced.add(os.fstat(descriptor).st_ino)
        fsync(descriptor)

    def recording_replace(draft, path):
        inode = Path(draft).stat().st_ino
        if inode not in synced and ".zarr" in str(path):
            unsynced.append(Path(path))
        synced.discard(inode)
        replace(draft, path)

    monkeypatch.setattr(os, "fsync", recording_fsync)
    monkeypatch.setattr(os, "replace", recording_replace)
    small_study().run("s.zarr")
    arrays = {path.relative_to(Path.cwd()).parts[1] for path in unsynced}
    assert arrays == {"angle", "tip_x", "tip_y", "status", "tip_offset", "unclear", "slipped", "last_frame"}
    assert not any(path.name == "zarr.json" for path in unsynced)
    assert Path.cwd().stat().st_ino in synced


def test_a_models_new_name_and_units_reach_its_store():
    class Renamed(Barkley):
        name = "renamed"
        time_unit = "s"

    small_study().run("s.zarr")
    assert str(small_study(model=Renamed).run("s.zarr")).startswith("renamed under")
    assert "rad/s" in str(rd.load("s.zarr"))
    assert xarray.open_zarr("s.zarr").time.attrs == {"unit": "s"}


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_a_live_study_still_blocks_and_a_dead_one_does_not(code, monkeypatch):
    def unsupported(*arguments):
        raise OSError(code, os.strerror(code))

    holding = (
        "import fcntl, pathlib, sys\n"
        f"def unsupported(*arguments): raise OSError({code}, '')\n"
        "fcntl.flock = unsupported\n"
        "from rdnoise.storage.locks import lock\n"
        "with lock(pathlib.Path('s.zarr').resolve()): print(flush=True); sys.stdin.read()"
    )
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    path = Path("s.zarr").resolve()
    with subprocess.Popen([sys.executable, "-c", holding], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        with pytest.raises(rd.InputError, match=r"another study .* delete \S+/\.s\.zarr\.\w+\.$"), locks.lock(path):
            pass
        holder.kill()
    with locks.lock(path):
        pass
