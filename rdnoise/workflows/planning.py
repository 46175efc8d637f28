"""A dry run gives the complete options, and what they will cost."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from ..problem.problem import Problem
from ..runs import sigma_search
from ..runs.frames import step_seconds
from ..runs.protocol import Protocol
from ..runtime.machine import cores
from ..runtime.progress import Progress
from .axes import Axis
from .resolving import with_room
from .simulation import simulation_protocol
from .studies.placing import placed_study

_USUAL_TRIALS = 5
"""A search for the highest level usually tries this many values of σ."""

_DISK_BLOCK = 4096
"""On most disks, a file takes a whole number of blocks of this many bytes."""


@dataclass(frozen=True)
class Plan:
    """A plan holds a study's complete options, as `Study(**options)` takes them, and an estimate of the cost."""

    options: dict[str, Any]
    store: str | None
    runs: int
    workers: int
    seconds: float
    disk_bytes: int
    notes: tuple[str, ...]


@dataclass(frozen=True)
class SweepPlan:
    """This class holds the plans of a sweep's `points`, their whole cost, and the `options` that all points share."""

    options: dict[str, Any]
    parameter: str
    second_parameter: str | None
    points: tuple[Plan, ...]
    folder: str
    runs: int
    workers: int
    seconds: float
    disk_bytes: int
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        axes: Sequence[Axis],
        plans: Sequence[Plan],
        stimuli: Iterable[str],
        workers: int,
        folder: str,
        notes: Iterable[str],
    ) -> Self:
        """Combine the points' `plans`, each of which was made for one worker. The `stimuli` are as given."""
        first = plans[0].options
        shared = {name: value for name, value in first.items() if all(p.options.get(name) == value for p in plans)}
        varied = [axis.key for axis in axes if not (axis.option or axis.of_the_stimulus)]
        shared["parameters"] = {name: value for name, value in first["parameters"].items() if name not in varied}
        if any(axis.of_the_stimulus for axis in axes):
            shared["stimulus"] = list(stimuli)
        runs = sum(plan.runs for plan in plans)
        at_once = min(workers, cores(), runs)
        points = tuple(replace(plan, workers=workers, seconds=plan.seconds / at_once) for plan in plans)
        return cls(
            options=shared,
            parameter=axes[0].name,
            second_parameter=axes[1].name if axes[1:] else None,
            points=points,
            folder=folder,
            runs=runs,
            workers=workers,
            seconds=sum(plan.seconds for plan in points),
            disk_bytes=sum(plan.disk_bytes for plan in plans),
            notes=tuple(dict.fromkeys(notes)),
        )


def plan_study(problem: Problem, workers: int | None, progress: Progress) -> Plan:
    """Return the plan of a study that starts from an empty store."""
    setup, protocol, _, path = placed_study(problem, None, workers, progress)
    stored_runs = setup.level_count * setup.study.runs
    runs = stored_runs if setup.sigmas else stored_runs + _USUAL_TRIALS * sigma_search.RUNS
    run_seconds = _run_seconds(protocol, in_batches=True)
    series = 5 + len(protocol.observables)  # the angle, the tip, its offset and the noise
    blocks = series * math.ceil(8 * protocol.frames / _DISK_BLOCK) + 3  # and a few single numbers
    blocks += math.ceil(4 * len(protocol.probes) * len(protocol.probe_time) / _DISK_BLOCK)
    return Plan(
        options=setup.complete_options(protocol, setup.sigmas),
        store=str(path),
        runs=runs,
        workers=setup.workers,
        seconds=run_seconds * (1 + runs / min(setup.workers, cores(), runs)),
        disk_bytes=stored_runs * blocks * _DISK_BLOCK
        + (setup.level_count * protocol.system.grid.layers + 1) * protocol.spiral.fields.nbytes,
        notes=setup.notes,
    )


def plan_simulation(problem: Problem, progress: Progress) -> Plan:
    """Return the plan of one simulation. Noise or observables need a second run, beside the noise-free run."""
    problem.check_memory(runs_at_once=1)
    problem = with_room(problem, progress)
    protocol, notes = simulation_protocol(problem, progress)
    repeats = (
        2
        if protocol.is_steady and not protocol.system.grid.is_slab and (problem.noise or problem.options.observes)
        else 1
    )
    return Plan(problem.complete_options(), None, 1, 1, repeats * _run_seconds(protocol, in_batches=False), 0, notes)


def _run_seconds(protocol: Protocol, *, in_batches: bool) -> float:
    seconds = step_seconds(
        protocol.backend, protocol.system, protocol.spiral.start, protocol.dtype, in_batches=in_batches
    )
    return seconds * protocol.frame_steps * (protocol.frames - 1)
