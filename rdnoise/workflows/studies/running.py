"""This module runs a study: it opens or makes the store, and fills in the runs that are missing."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.estimation import analyse
from ...analysis.fits import FEW_RUNS
from ...analysis.results.study import Result
from ...interfaces.backend import Draw
from ...interfaces.fate import Fate
from ...interfaces.spiral import placed
from ...loading.choosing import Choice
from ...problem.medium.media import start_in_cells
from ...problem.problem import Problem
from ...runs import sigma_search
from ...runs.cables.grid_error import speed_error
from ...runs.protocol import Protocol
from ...runs.starts.starting_spiral import starting_spiral
from ...runs.workers.ensemble import Ensemble
from ...runs.workers.pools import Workers
from ...runs.workers.sinks import StoreSink
from ...runtime.errors import NoSpiralError
from ...runtime.files import check_output, is_vacant, writing
from ...runtime.jsonable import jsonable
from ...runtime.progress import Progress
from ...runtime.words import counted
from ...storage.locks import lock
from ...storage.store import Store
from ..predicting import asked_prediction, cheap_prediction, run_variates
from .placing import Place, placed_study
from .same_runs import check_same_runs
from .setup import StudySetup
from .stores import create_store, reopen_store, stored_spiral


def run_study(problem: Problem, out: Place, workers: Workers, progress: Progress) -> Result:
    """Make the runs that the store lacks, and analyse them."""
    with _opened(problem, out, workers, progress) as (study, shown):
        return replace(study.complete(), store=shown)


def highest_level(problem: Problem, out: Place, workers: Workers, progress: Progress) -> float:
    """Return the highest σ that the study would have. Runs are made only if a search is needed."""
    if sigmas := StudySetup.of(problem, 1).sigmas:
        return max(sigmas)
    with _opened(problem, out, workers, progress) as (study, _):
        return max(study.levels())


@contextlib.contextmanager
def _opened(problem: Problem, out: Place, workers: Workers, progress: Progress) -> Iterator[tuple["_OpenStudy", Path]]:
    """Yield the study with its store made or opened, and locked, and the store's path as the user would give it."""
    if not callable(out):
        check_output(Path(out or ""))
    setup, protocol, identity, shown = placed_study(problem, out, workers.runs_here, progress)
    ensemble = Ensemble(setup.problem, protocol, workers, progress)
    path = shown.resolve()
    with writing(shown), lock(path):
        if is_vacant(path):
            store = create_store(path, setup, protocol, identity, progress)
        else:
            store = reopen_store(path, setup.problem, protocol, identity)
        # All of a store's runs start from its own spiral, even where this machine would round otherwise.
        protocol = replace(protocol, spiral=stored_spiral(store, setup.problem))
        yield _OpenStudy(setup, protocol, store, ensemble, progress), shown


@dataclass(frozen=True)
class _OpenStudy:
    """This study has its store open, and holds the store's lock."""

    setup: StudySetup
    protocol: Protocol
    store: Store
    ensemble: Ensemble
    progress: Progress

    def levels(self) -> tuple[float, ...]:
        """Return the levels that were given, or else levels up to the highest σ that the spiral survives."""
        return self.setup.sigmas or self.setup.levels_up_to(
            sigma_search.highest_sigma(self.setup.problem.model, self.protocol, self._count_lost_to_noise)
        )

    def complete(self) -> Result:
        """Make the missing runs, in several rounds if a precision is asked for, and return the result."""
        setup = self.setup
        store = self.store
        if damaged := store.drop_damaged():
            self.progress(f"Found {counted(damaged, 'damaged run')}, to be made again", 0, 0)
        sigmas = self.levels()
        if self._may_have_changed(sigmas):
            check_same_runs(store, self.protocol, setup.study.seed, self.ensemble)
        options = setup.complete_options(self.protocol, sigmas)
        backend = self.ensemble.backend
        request: dict[str, Any] = {
            "searched": not setup.sigmas,
            "backend": backend,
            "published": setup.published(),
            "grid_error": jsonable({"speed": speed_error(setup.problem, self.progress)}),
            "plugins": [
                each for each in setup.problem.origins() if each["kind"] != "backend" or each["name"] == backend
            ],
        }
        runs = setup.study.runs
        while True:
            store.extend(sigmas, runs)
            store.set_attributes(study=options | {"runs": runs}, **request)
            # Draws go file by file, not level by level, so that a study that is cut short has something at every level.
            draws = [Draw(sigma, run, setup.study.seed) for sigma in sigmas for run in range(runs)]
            draws.sort(key=lambda draw: draw.run // store.runs_in_a_file)
            self.ensemble.fill(StoreSink(store), self.protocol, draws)
            self._explain_divergence(sigmas, runs)
            if setup.problem.estimator.uses_predictions:
                self._predict_each_run(sigmas, runs)
            if runs == setup.study.runs:
                self._add_prediction_and_notes()
            result = analyse(store, setup.problem.estimator)
            wanted = _runs_wanted(result, runs)
            if wanted == runs:
                return result
            runs = wanted

    def _may_have_changed(self, sigmas: tuple[float, ...]) -> bool:
        """Return whether runs may be added to the store, or its runs came from code that users can edit."""
        store, study = self.store, self.setup.study
        is_whole = study.runs <= store.length("run") and all(
            sigma in store.sigmas and Fate.PENDING not in store.status(sigma, study.runs) for sigma in sigmas
        )
        plugins = (each for each in self.setup.problem.origins() if each["kind"] not in ("model", "estimator"))
        return not is_whole or study.precision is not None or any(each["package"] != "rdnoise" for each in plugins)

    def _explain_divergence(self, sigmas: tuple[float, ...], runs: int) -> None:
        """Keep in the store how the first diverged run of the lowest level went wrong."""
        diverged = np.argwhere([self.store.status(sigma, runs) == Fate.DIVERGED for sigma in sigmas])
        if not len(diverged):
            return
        draw = Draw(sigmas[diverged[0, 0]], int(diverged[0, 1]), self.setup.study.seed)
        known = self.store.attributes.get("divergence", {})
        is_known = (known.get("sigma"), known.get("run")) == (draw.sigma, draw.run) and "cause" in known["fault"]
        if not is_known and (fault := self.protocol.divergence(draw)):
            self.store.set_attributes(divergence={"sigma": draw.sigma, "run": draw.run, "fault": asdict(fault)})

    def _predict_each_run(self, sigmas: tuple[float, ...], runs: int) -> None:
        """Save what the theory predicts of each kept run's own speed, where the store lacks it."""
        store, problem = self.store, self.setup.problem.for_a_theory()
        draws = [
            Draw(sigma, int(run), self.setup.study.seed)
            for sigma in filter(None, sigmas)
            for run in np.flatnonzero(
                (store.status(sigma, runs) == Fate.KEPT) & np.isnan(store.if_known("predicted", sigma, runs))
            )
        ]
        if not (draws and self.protocol.is_steady):
            return
        self.progress("Predicting each run", 0, 0)
        spiral = starting_spiral(problem, self.progress)  # the runs' spiral may have been cut to a followed disk
        if problem.options.tip_at:
            spiral = placed(spiral, problem.system.grid.sheet, start_in_cells(problem.options, problem.system.grid))
        values = run_variates(problem, spiral, draws, float(self.protocol.time[-1]))
        if values is not None:
            store.add_missing_arrays()
            for sigma, level in itertools.groupby(zip(draws, values, strict=True), lambda pair: pair[0].sigma):
                store.save(sigma, {draw.run: {"predicted": value} for draw, value in level})

    def _count_lost_to_noise(self, sigma: float) -> int:
        """Count how many more of the search's runs are lost at this σ than fibrosis alone loses."""
        if not (self.store.has_patterns or self.store.reference_lasted):
            raise NoSpiralError(
                "the spiral is lost even with no noise, so there is no highest σ that it survives. Give the levels "
                "with --sigma or --sigma-max."
            )
        anyway = self._count_lost(0.0) if self.store.has_patterns else 0
        if anyway >= sigma_search.RUNS - sigma_search.MAX_LOST:
            raise NoSpiralError(
                f"with no noise, {anyway} of {sigma_search.RUNS} patterns lose their spiral, so the highest σ cannot "
                "be found. Use less --fibrosis, or give the levels with --sigma."
            )
        return self._count_lost(sigma) - anyway

    def _count_lost(self, sigma: float) -> int:
        """Count the search's runs that are lost at this σ. The store remembers each σ that was tried."""
        trials = self.store.attributes.get("search", [])
        for trial in trials:
            if trial["sigma"] == sigma:
                return int(trial["lost"])
        draws = [Draw(sigma, run, self.setup.study.seed) for run in range(sigma_search.RUNS)]
        fates = [run.fate for run in self.ensemble.runs(self.protocol.unobserved(), draws, f"Trying σ = {sigma:g}")]
        lost = len(fates) - fates.count(Fate.KEPT)
        self.store.set_attributes(search=[*trials, {"sigma": sigma, "runs": len(fates), "lost": lost}])
        return lost

    def _add_prediction_and_notes(self) -> None:
        store = self.store
        notes = self.protocol.notes + self.setup.notes + self.ensemble.notes
        problem, asked = self.setup.problem.for_a_theory(), self.setup.study.predictor
        found: Choice[dict[str, Any] | None] = Choice(None)
        has_one_spiral = not self.protocol.follows_all_spirals and (store.reference_lasted or store.has_patterns)
        if problem.noise and (has_one_spiral or (asked is not None and store.reference_lasted)):
            if asked is not None:
                found = asked_prediction(problem, asked, self.progress)
            elif not store.attributes.get("prediction"):
                found = cheap_prediction(problem, self.progress)
        notes += found.notes
        if found.chosen or (asked is not None and store.attributes.get("prediction")):
            store.set_attributes(prediction=found.chosen)
        if list(notes) != store.attributes.get("notes", []):
            store.set_attributes(notes=list(notes))


def _runs_wanted(result: Result, runs: int) -> int:
    """Return the number of runs for the next round. An error is itself uncertain, so a round aims a little high."""
    precision = result.precision
    all_lost = not any(level.sigma and level.timed for level in result.levels)
    if precision is None or precision["met"] or precision["at_floor"] or all_lost or result.is_mixed:
        return runs
    growth = 1.1 * (precision["reached"] / precision["asked"]) ** 2
    growth = 4.0 if math.isnan(growth) else min(max(growth, 1.1), 4.0)
    return min(int(precision["max_runs"]), max(math.ceil(runs * growth), FEW_RUNS))
