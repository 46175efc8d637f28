"""Runs that are made in batches share files."""

import os
from pathlib import Path

import pytest
import xarray

import rdnoise as rd
from rdnoise.runs.protocol import Protocol
from rdnoise.storage.durable import DurableStore
from workbench import arrays_of, small_study


@pytest.mark.slow
def test_a_store_with_shards_grows_to_the_arrays_of_one_without(monkeypatch):
    for runs in (3, 18):
        small_study(sigma=0.02, runs=runs).run("shards.zarr")
    monkeypatch.setattr("rdnoise_backends.Numba.batch", lambda self, system: 1)
    small_study(sigma=0.02, runs=18).run("files.zarr")
    assert [len(list(Path(each).glob("angle/c/0/*"))) for each in ("shards.zarr", "files.zarr")] == [2, 18]
    assert xarray.open_zarr("shards.zarr").load().drop_attrs().identical(arrays_of("files.zarr"))


@pytest.mark.slow
def test_a_flipped_bit_costs_one_run_of_its_shard(monkeypatch):
    small_study().run("s.zarr")
    whole, made, run = arrays_of("s.zarr"), [], Protocol.run
    content = bytearray((path := Path("s.zarr/angle/c/1/0/0")).read_bytes())
    content[20] ^= 1
    path.write_bytes(content)
    with pytest.raises(rd.RdnoiseError, match="is damaged in angle"):
        rd.load("s.zarr")
    monkeypatch.setattr(Protocol, "run", lambda self, draws, *rest: made.extend(draws) or run(self, draws, *rest))
    small_study().run("s.zarr")
    assert len(made) == 2  # the other is the beginning of a sound run, which checks the code
    assert arrays_of("s.zarr").identical(whole)


def test_a_shard_with_finished_runs_is_replaced_only_by_a_file_that_is_on_the_disk(monkeypatch):
    small_study(sigma=0.02, runs=1).run("s.zarr")
    synced, fsync = set(), os.fsync
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino) or fsync(descriptor))
    small_study(sigma=0.02, runs=2).run("s.zarr")
    assert Path("s.zarr/angle/c/0/0/0").stat().st_ino in synced


@pytest.mark.slow
def test_a_repair_that_is_cut_short_leaves_no_run_that_lacks_a_number(monkeypatch):
    small_study(sigma=0.02).run("s.zarr")
    whole, remove = arrays_of("s.zarr"), DurableStore.remove
    os.truncate("s.zarr/slipped/c/0/0", 9)

    def dying(self, key):
        remove(self, key)
        if key.startswith("slipped"):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(DurableStore, "remove", dying)
        with pytest.raises(KeyboardInterrupt):
            small_study(sigma=0.02).run("s.zarr")
    small_study(sigma=0.02).run("s.zarr")
    assert arrays_of("s.zarr").identical(whole)


@pytest.mark.slow
def test_full_batches_write_each_shard_once(monkeypatch):
    keys, put = [], DurableStore.put
    monkeypatch.setattr("rdnoise_backends.Numba.batch", lambda self, system: 16)
    monkeypatch.setattr(
        DurableStore, "put", lambda self, key, *rest, **named: keys.append(key) or put(self, key, *rest, **named)
    )
    small_study(runs=32).run("s.zarr")
    assert len([key for key in keys if key.startswith("angle/c/")]) == 4
