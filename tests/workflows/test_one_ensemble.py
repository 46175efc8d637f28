"""`wave` and `converge` resume and are swept as a study is. `tests/runs/test_cluster.py` has them on a cluster."""

from pathlib import Path

import pytest

import rdnoise as rd
from workbench import ENSEMBLES, ROOT, document


def run_counts(work, stop_after=None):
    """Run it, and return its JSON with each count of finished runs that it reported."""
    counts = []

    def progress(task, done, total):
        if task.endswith("Runs"):
            counts.append(done)
            if done == stop_after:
                raise KeyboardInterrupt

    return work.run(workers=1, progress=progress).to_dict(), counts


@pytest.mark.usefixtures("one_run_at_a_time")
@pytest.mark.parametrize("name", ["wave", pytest.param("converge", marks=pytest.mark.slow)])
def test_an_interrupted_ensemble_goes_on_from_its_finished_runs_to_the_same_answer(name):
    work = ENSEMBLES[name](seed=41)
    whole, counts = run_counts(work)
    assert counts[:4] == [0, 1, 2, 3]
    with pytest.raises(KeyboardInterrupt):
        run_counts(work, stop_after=2)
    assert run_counts(ENSEMBLES[name](seed=41, sigma=0.011))[1][0] == 0
    resumed, counts = run_counts(work)
    assert (resumed, counts[:2]) == (whole, [2, 3])


@pytest.mark.usefixtures("one_run_at_a_time")
def test_runs_of_a_plugin_with_no_package_are_not_resumed_since_what_it_imports_may_have_changed():
    work = rd.Wave("barkley", f"{ROOT}/examples/shot_noise.py:additive", size=64, sigma=0.01, runs=3)
    with pytest.raises(KeyboardInterrupt):
        run_counts(work, stop_after=2)
    assert run_counts(work)[1][0] == 0


@pytest.mark.slow
def test_a_point_of_a_swept_wave_is_that_wave_alone():
    flags = ["wave", "barkley", "--size", 64, "--noise", "temporal:additive", "--sigma", 0.01, "--runs", 2]
    first, last = document(*flags, "--vary", "a=0.7:0.8:2", "--out", "sweep", report=True)["points"]
    assert Path("sweep/sweep.png").is_file()
    alone = document(*flags, "-p", "a=0.7")
    assert (first["speed"], first["levels"]) == (alone["speed"], alone["levels"])
    assert last["speed"] > first["speed"]  # a lower threshold


@pytest.mark.slow
def test_a_point_of_a_swept_convergence_is_that_convergence_alone():
    work = ENSEMBLES["converge"]()
    (point,) = rd.Sweep(work, "a", [0.8]).run("sweep").points
    assert point["omega0"] == work.run().to_dict()["omega0"]
