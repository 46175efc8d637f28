"""Conducts a study: opens or makes its store, and fills in the runs that are missing."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..analysis.fits import FEW_RUNS
from ..analysis.result import Result, analyse
from ..interfaces.backend import Draw
from ..interfaces.choosing import cpu_backend
from ..interfaces.fate import Fate
from ..interfaces.spiral import facts_of, spiral_from
from ..problem.identity import differences, digest_of, medium_identity, run_identity, store_name
from ..problem.problem import Problem
from ..runs import sigma_search
from ..runs.cluster import DaskPool, connect
from ..runs.protocol import Protocol, Run
from ..runs.start import lost_without_noise, noise_free_run, protocol_for, starting_spiral
from ..runs.workers import ThreadPool, WorkerPool, run_all
from ..runtime.errors import InputError
from ..runtime.files import writing
from ..runtime.progress import Progress
from ..storage.store import Store, is_vacant, lock
from .planning import check_ensemble, checked_workers, chosen_levels, complete_options, level_count
from .predicting import cheap_prediction
from .study import Study, spaced_levels

Place: TypeAlias = str | os.PathLike[str] | Callable[[str], Path] | None
"""A store's path, or a function from the hash of its identity to one, or None for the usual name."""


def run_study(study: Study, out: Place, workers: int | None, scheduler: Any, progress: Progress) -> Result:
    if scheduler is None:
        problem = Problem.of(study)
        count = checked_workers(workers, problem)
        return _run_study(study, problem, out, lambda protocol: ThreadPool(protocol, count), count, progress)
    if workers is not None:
        raise InputError("a cluster has workers of its own. Leave out --workers or --scheduler.")
    # The backend that was asked for is the workers' to find.
    problem = replace(Problem.of(replace(study, backend=cpu_backend().name, device=None)), experiment=study)
    with connect(scheduler) as client:
        return _run_study(
            study, problem, out, lambda protocol: DaskPool(client, study, protocol.system, progress), 1, progress
        )


def _run_study(
    study: Study,
    problem: Problem,
    out: Place,
    make_pool: Callable[[Protocol], WorkerPool],
    workers: int,
    progress: Progress,
) -> Result:
    if isinstance(out, str | os.PathLike) and not is_vacant(Path(out)):
        protocol = _resumed(problem, Store(Path(out)))
    else:
        protocol = protocol_for(problem, starting_spiral(problem, progress))
    check_ensemble(study, problem, protocol, workers)
    pool = make_pool(protocol)
    digest = digest_of(run_identity(problem, protocol))
    shown = Path(store_name(problem, digest) if out is None else out(digest) if callable(out) else out)
    path = shown.resolve()
    with writing(shown), lock(path):
        store = _create(path, problem, protocol, progress) if is_vacant(path) else Store(path, "r+")
        protocol = _resumed(problem, store)
        if damaged := store.drop_damaged():
            progress(f"Found {damaged} damaged run{'s' * (damaged > 1)}, to be made again", 0, 0)
        sigmas = chosen_levels(study, problem)
        if searched := not sigmas:
            sigmas = spaced_levels(_search(study, protocol, store, pool, progress), level_count(study, problem))
        options = complete_options(problem, protocol, sigmas)
        request = {"searched": searched, "backend": pool.backend, "published": _published(problem)}
        while True:
            store.extend(sigmas, study.runs)
            store.note(study=options | {"runs": study.runs}, **request)
            _fill(study, sigmas, protocol, store, pool, progress)
            if "prediction" not in store.attributes and (prediction := cheap_prediction(problem, progress)):
                store.note(prediction=prediction)
            result = analyse(store, problem.estimator)
            if (runs := _runs_wanted(study, result)) == study.runs:
                return replace(result, store=shown)
            study = replace(study, runs=runs)


def _runs_wanted(study: Study, result: Result) -> int:
    """The runs for the next round. An error is itself uncertain, so a round aims a little past the mark."""
    precision = result.precision
    hopeless = not any(level.sigma and level.runs > level.lost for level in result.levels)
    if precision is None or precision["met"] or precision["at_floor"] or hopeless:
        return study.runs
    shortfall = min(4.0, 1.1 * (precision["reached"] / precision["asked"]) ** 2)  # also 4 where it is NaN
    return min(int(precision["max_runs"]), max(math.ceil(study.runs * max(shortfall, 1.1)), FEW_RUNS))


def _resumed(problem: Problem, store: Store) -> Protocol:
    """The protocol with the store's own spiral, so that all its runs start alike. Refuses another study's store."""
    stored, medium = store.attributes["identity"], medium_identity(problem)
    # The medium first: the store's spiral gives the timing, and suits no other.
    if not (found := differences({key: stored.get(key) for key in medium}, medium)):
        protocol = protocol_for(problem, spiral_from(store.complete("start"), store.attributes["spiral"]))
        if not (found := differences(stored, run_identity(problem, protocol))):
            return protocol
    elif (name := store.attributes["model"]["name"]) != problem.model_name:
        found = [f"the model is {name} there and {problem.model_name} here"]
    raise InputError(
        f"{store.path} holds a different study: {'; '.join(found[:5])}. It was left as it is; use another --out."
    )


def _create(path: Path, problem: Problem, protocol: Protocol, progress: Progress) -> Store:
    # One run cannot fill a device.
    run = noise_free_run(
        replace(protocol, backend=cpu_backend()) if protocol.backend.accelerated else protocol, progress
    )
    reference = run.tracks.while_tracked()
    if len(reference.time) < protocol.frames:
        raise lost_without_noise(run)
    attributes = {
        "versions": {name: version(name) for name in ("rdnoise", "numpy", "numba", "sympy", "zarr")},
        "model": {
            "name": problem.model_name,
            "variables": [symbol.name for symbol in problem.system.state],
            "time_unit": problem.model.time_unit,
            "length_unit": problem.model.length_unit,
        },
        "noise": _noise_facts(problem),
        "spiral": facts_of(protocol.spiral),
        "identity": run_identity(problem, protocol),
        "study": complete_options(problem, protocol, ()),
        "backend": problem.backend.name,
    }
    return Store.create(path, attributes, protocol.time, protocol.system.grid.axis, protocol.spiral.fields, reference)


def _noise_facts(problem: Problem) -> dict[str, Any]:
    forcing = problem.system.forcing
    assert forcing is not None
    process, parameter = forcing.process, forcing.parameter
    return {
        "reference_length": problem.setting.length,
        "reference_time": problem.setting.time,
        "uniform": process.uniform,
        "memory": "white" if process.white else "frozen" if process.frozen else "decaying",
        "parameter": parameter.name if parameter is not None else None,
        "amplitude": 1.0 if parameter is not None else process.amplitude,
    }


def _published(problem: Problem) -> dict[str, Any] | None:
    match = problem.match
    if not (match and match.same_grid and match.entry.published):
        return None
    levels = chosen_levels(match.entry.study, problem)
    return {**match.entry.published, "sigma_max": max(levels, default=None), "source": match.source}


def _search(study: Study, protocol: Protocol, store: Store, pool: WorkerPool, progress: Progress) -> float:
    def count_lost(sigma: float) -> int:
        tried = store.attributes.get("search", [])
        if known := [trial["lost"] for trial in tried if trial["sigma"] == sigma]:
            return int(known[0])
        fates: list[Fate] = []

        def receive(run: Run) -> None:
            fates.append(run.fate)
            progress(task, len(fates), sigma_search.RUNS)

        progress(task := f"Trying σ = {sigma:g}", 0, sigma_search.RUNS)
        run_all(protocol, [Draw(sigma, run, study.seed) for run in range(sigma_search.RUNS)], pool, receive)
        lost = len(fates) - fates.count(Fate.KEPT)
        store.note(search=[*tried, {"sigma": sigma, "runs": len(fates), "lost": lost}])
        return lost

    return sigma_search.highest_sigma(protocol, count_lost)


def _fill(
    study: Study, sigmas: tuple[float, ...], protocol: Protocol, store: Store, pool: WorkerPool, progress: Progress
) -> None:
    status = np.array([store.read("status", store.sigmas.index(sigma), slice(study.runs)) for sigma in sigmas])
    # Run by run, not level by level, so that a study that is cut short has something at every level.
    missing = np.argwhere(status.T == Fate.PENDING)
    done = status.size - len(missing)

    def receive(run: Run) -> None:
        nonlocal done
        store.save(run.draw.sigma, run.draw.run, run.fate, run.tracks, run.unclear, run.fields)
        done += 1
        progress("Runs", done, status.size)

    progress("Runs", done, status.size)
    run_all(protocol, [Draw(sigmas[level], int(run), study.seed) for run, level in missing], pool, receive)
