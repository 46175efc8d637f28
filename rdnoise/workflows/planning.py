"""What a study will do, and what it will cost."""

import time
from dataclasses import dataclass
from typing import Any, cast

from ..interfaces.backend import Draw
from ..problem.identity import digest_of, run_identity, store_name
from ..problem.limits import MOST_WORKERS, check_memory, cores, slices
from ..problem.problem import Problem
from ..runs import sigma_search
from ..runs.protocol import Protocol
from ..runs.start import protocol_for, starting_spiral
from ..runtime import checks
from ..runtime.progress import Progress
from .study import DEFAULT_LEVELS, Study, spaced_levels

_SEARCH_RUNGS = 5
_BLOCK = 4096  # the least that a file takes on most disks


@dataclass(frozen=True)
class Plan:
    """A study with nothing left open, as `Study(**options)` takes it, and an estimate of its cost."""

    options: dict[str, Any]
    store: str
    runs: int
    workers: int
    seconds: float
    disk_bytes: int


def plan(study: Study, workers: int | None, progress: Progress) -> Plan:
    problem = Problem.of(study)
    workers = checked_workers(workers, problem)
    protocol = protocol_for(problem, starting_spiral(problem, progress))
    sigmas = chosen_levels(study, problem)
    levels = level_count(study, problem)
    check_ensemble(study, problem, protocol, workers)
    stored = levels * study.runs
    runs = stored + (0 if sigmas else _SEARCH_RUNGS * sigma_search.RUNS)
    run_seconds = _step_seconds(protocol) * protocol.frame_steps * (protocol.frames - 1)
    disk_bytes = stored * (4 * _on_disk(8 * protocol.frames) + _BLOCK) + (levels + 1) * protocol.spiral.fields.nbytes
    name = store_name(problem, digest_of(run_identity(problem, protocol)))
    seconds = run_seconds * (1 + runs / min(workers, cores(), runs))
    return Plan(complete_options(problem, protocol, sigmas), name, runs, workers, seconds, disk_bytes)


def checked_workers(workers: int | None, problem: Problem) -> int:
    count = cores() if workers is None else checks.whole("workers", workers, 1, MOST_WORKERS)
    check_memory(problem.system.grid, len(problem.system.state), count)
    return count


def check_ensemble(study: Study, problem: Problem, protocol: Protocol, workers: int) -> None:
    frames = level_count(study, problem) * (study.max_runs or study.runs) * protocol.frames
    check_memory(problem.system.grid, len(problem.system.state), workers, frames)


def chosen_levels(study: Study, problem: Problem) -> tuple[float, ...]:
    """The levels that the study or its recipe gives. None at all means that they must be searched for."""
    source = study
    if not study.sigma and study.sigma_max is None and problem.match:
        source = problem.match.entry.study
    if sigmas := cast("tuple[float, ...]", source.sigma):
        return spaced_levels(max(sigmas), study.levels) if study.levels else sigmas
    if isinstance(source.sigma_max, float):
        return spaced_levels(source.sigma_max, study.levels or source.levels or DEFAULT_LEVELS)
    return ()


def level_count(study: Study, problem: Problem) -> int:
    return len(chosen_levels(study, problem)) or study.levels or DEFAULT_LEVELS


def complete_options(problem: Problem, protocol: Protocol, sigmas: tuple[float, ...]) -> dict[str, Any]:
    options = problem.options() | {"duration": run_identity(problem, protocol)["duration"]}
    count = options.pop("levels", DEFAULT_LEVELS)
    for name in ("sigma", "sigma_max"):
        options.pop(name, None)
    return options | ({"sigma": list(sigmas)} if sigmas else {"sigma_max": "auto", "levels": count})


def _step_seconds(protocol: Protocol) -> float:
    stepper = protocol.backend.stepper(protocol.system, [Draw(0.0)], protocol.dtype)
    stepper.write(0, protocol.spiral.fields)
    stepper.advance(1)
    steps = slices(protocol.frame_steps, protocol.system.grid)[0]
    began, taken = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - began) < 0.2 or not taken:
        stepper.advance(steps)
        taken += steps
    return elapsed / taken


def _on_disk(size: int) -> int:
    return -(-size // _BLOCK) * _BLOCK
