"""A scheduler and two workers on loopback, each in a process and a folder of its own."""

import asyncio
import contextlib
import json
import socket
import subprocess
import sys
import types
from pathlib import Path

import pytest

import rdnoise as rd
from rdnoise_dask import pool as dask_pool
from workbench import ENSEMBLES, ROOT, SMALL, arrays_of, document, invoke, shell, small_study

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cluster")]


@contextlib.contextmanager
def started(folder, workers):
    processes = []

    def start(*arguments):
        (home := folder / str(len(processes))).mkdir()
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", folder / "scheduler.json"]
        processes.append(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))

    def add_worker():
        start("worker", "--nthreads", "1", "--no-nanny")

    try:
        start("scheduler", "--port", "0")
        for _ in range(workers):
            add_worker()
        with distributed.Client(scheduler_file=folder / "scheduler.json", set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
            address = json.loads((folder / "scheduler.json").read_text())["address"]
            yield types.SimpleNamespace(
                client=client,
                address=address,
                scheduler=processes[0],
                workers=processes[1:],
                processes=processes,
                add_worker=add_worker,
            )
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with started(tmp_path_factory.mktemp("cluster"), workers=2) as running:
        yield running


def test_a_model_file_that_the_workers_cannot_see_gives_the_local_arrays(cluster):
    Path("m.py").write_bytes((ROOT / "examples" / "my_model.py").read_bytes())
    study = ["study", "m.py", "--noise", "spatiotemporal:exp(-u)", *SMALL, "--sigma", 0.1, "--runs", 6]
    remote = document(*study, "--scheduler", cluster.address, "--out", "remote.zarr")
    document(*study, "--out", "local.zarr")
    assert arrays_of("remote.zarr").identical(arrays_of("local.zarr"))
    assert (remote["backend"], remote["levels"][0]["runs"]) == ("numba", 6)


@pytest.mark.parametrize("name", ENSEMBLES)
def test_a_wave_and_a_convergence_give_the_local_answer(cluster, name):
    work = ENSEMBLES[name]()
    with distributed.get_task_stream(cluster.client) as stream:
        remote = work.run(scheduler=cluster.address)
    assert stream.data
    assert remote.to_dict() == work.run().to_dict()


def test_a_wave_names_the_backend_of_the_workers(cluster):
    assert ENSEMBLES["wave"](backend="numpy", duration=0.5).run(scheduler=cluster.address).backend == "numpy"


def test_the_backend_is_the_workers_to_find(cluster):
    with pytest.raises(rd.InputError, match="on a worker, no backend called 'numbaa'"):
        small_study(backend="numbaa").run("s.zarr", scheduler=cluster.client)
    assert not Path("s.zarr").exists()
    assert cluster.client.status == "running"


def test_a_worker_that_is_killed_half_way_loses_nothing(cluster):
    def kill_one(task, done, total):
        if task == "Runs" and done >= total // 3:
            cluster.workers[0].kill()

    study = small_study(runs=32)
    study.run("remote.zarr", scheduler=cluster.client, progress=kill_one)
    study.run("local.zarr")
    assert len(cluster.client.nthreads()) == 1
    assert arrays_of("remote.zarr").identical(arrays_of("local.zarr"))


def test_a_scheduler_that_dies_ends_the_study_with_its_finished_runs(tmp_path):
    def kill(task, done, total):
        if task == "Runs" and done >= 3:
            running.scheduler.kill()

    with started(tmp_path, workers=1) as running:
        running.client.close()
        with pytest.raises(rd.RdnoiseError, match="scheduler went away"):
            small_study(runs=50).run("s.zarr", scheduler=running.address, progress=kill)
    assert 3 <= sum(level.runs for level in rd.load("s.zarr").levels) < 100


def test_a_connection_that_breaks_during_a_fetch_is_laid_to_the_scheduler(cluster, monkeypatch):
    def broken(*arguments, **named):
        raise distributed.comm.CommClosedError

    monkeypatch.setattr(distributed.Future, "result", broken)
    with pytest.raises(rd.RdnoiseError, match="scheduler went away"):
        small_study().run("s.zarr", scheduler=cluster.client)


def test_workers_that_are_all_replaced_twice_give_the_local_arrays_and_none_at_all_end_the_study(tmp_path, monkeypatch):
    def replacing_at(*counts, by=1):
        due = list(counts)

        def replace(task, done, total):
            if task == "Runs" and due and done >= due[0]:
                due.pop(0)
                for worker in running.processes[1:]:
                    worker.kill()
                for _ in range(by):
                    running.add_worker()

        return replace

    study = small_study("spatiotemporal:additive", runs=12)
    with started(tmp_path, workers=1) as running:
        study.run("remote.zarr", scheduler=running.client, progress=replacing_at(3, 10))
        assert len(running.processes) == 4
        monkeypatch.setenv("RDNOISE_WORKER_WAIT", "1")
        monkeypatch.setattr(dask_pool, "_SECONDS_TO_FETCH", 3)
        with pytest.raises(rd.RdnoiseError, match="workers have gone, as they do at their wall time"):
            study.run("cut.zarr", scheduler=running.client, progress=replacing_at(2, by=0))
        with pytest.raises(rd.RdnoiseError, match="workers have gone"):
            study.run("cut.zarr", scheduler=running.client)
    assert 2 <= sum(level.runs for level in rd.load("cut.zarr").levels) < 24
    study.run("local.zarr")
    assert arrays_of("remote.zarr").identical(arrays_of("local.zarr"))


def test_a_result_that_cannot_be_fetched_ends_the_study(tmp_path, monkeypatch):
    def stop_answering(dask_worker):
        dask_worker.handlers["get_data"] = lambda *arguments, **named: asyncio.sleep(1000)

    monkeypatch.setattr(dask_pool, "_SECONDS_TO_FETCH", 1)
    with started(tmp_path, workers=1) as running:
        running.client.run(stop_answering)
        with pytest.raises(rd.RdnoiseError, match="cannot be fetched"):
            small_study().run("s.zarr", scheduler=running.client)


def test_workers_need_not_reach_each_other_and_the_scheduler_is_left_clean(tmp_path):
    def refuse_peers(dask_worker):
        answer = dask_worker.handlers["get_data"]

        async def get_data(comm, who=None, **named):
            if who is not None:
                raise OSError("refused")
            return await answer(comm, **named)

        dask_worker.handlers["get_data"] = get_data

    with started(tmp_path, workers=2) as running:
        running.client.run(refuse_peers)
        result = small_study("spatiotemporal:additive", runs=6).run("s.zarr", scheduler=running.client)
        left = running.client.get_metadata([])
    assert {value for name, value in left.items() if name.startswith("rdnoise")} == {None}
    assert [level.runs for level in result.levels] == [6, 6]


def test_a_fast_sweep_leaves_the_backend_to_the_workers(cluster):
    with pytest.raises(rd.InputError, match="on a worker, no backend called 'numbaa'"):
        rd.Sweep(small_study(backend="numbaa", fast=True), "a", [0.8, 0.82]).run("sweep", scheduler=cluster.client)


@pytest.mark.filterwarnings("ignore")  # Dask's, about its own sockets and clocks
def test_an_adaptive_cluster_grows_to_its_maximum_for_short_runs_and_a_sweep_connects_once(monkeypatch):
    sizes, clients = [], []
    connect = distributed.Client.__init__
    monkeypatch.setattr(
        distributed.Client, "__init__", lambda *given, **named: clients.append(connect(*given, **named))
    )
    settings = {"n_workers": 0, "threads_per_worker": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings, silence_logs=100) as cluster:
        cluster.adapt(maximum=3, interval="100ms", target_duration="200ms")
        sweep = rd.Sweep(small_study("spatiotemporal:additive", runs=24), "a", [0.8, 0.82])
        result = sweep.run("sweep", scheduler=cluster, progress=lambda *news: sizes.append(len(cluster.workers)))
    assert (max(sizes), len(clients)) == (3, 1)
    assert [point["measured"] for point in result.points] == [True, True]


def test_an_address_with_no_scheduler_fails_with_one_message(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = shell("study", "barkley", "--noise", "spatial:additive", "--scheduler", address, timeout=60)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert f"no Dask scheduler answers at {address}" in result.stderr
    assert not list(tmp_path.iterdir())


def test_an_empty_address_and_workers_beside_a_scheduler_are_refused():
    study = ["study", "barkley", "--noise", "spatial:additive", "--scheduler"]
    assert "is empty" in invoke(*study, "").stderr
    assert "workers of its own" in invoke(*study, "tcp://127.0.0.1:1", "--workers", 2).stderr
