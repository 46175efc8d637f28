"""Finds a study's store, and the grid on which its runs are made. A store goes on as it began."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ...interfaces.spiral import Spiral
from ...problem.identity import Keys, differences
from ...problem.problem import Problem
from ...runs.protocol import Protocol
from ...runs.run_identity import run_identity, store_name
from ...runs.starts.plane_wave import plane_wave, size_for
from ...runs.starts.starting_spiral import starting_spiral
from ...runtime.digests import digest_of
from ...runtime.errors import RdnoiseError
from ...runtime.progress import Progress
from ...storage.groups import is_vacant
from ...storage.store import Store
from ...storage.store_format import is_from_0_2, read_attributes
from ..resolving import with_room
from .setup import StudySetup
from .stores import check_same_study, stored_spiral

Place: TypeAlias = str | os.PathLike[str] | Callable[[str], Path] | None
"""A store's path, or a function from the hash of its identity to one, or None for the usual name."""


class PlacedStudy(NamedTuple):
    """A study that is ready to run into the store at `path`."""

    setup: StudySetup
    protocol: Protocol
    identity: Keys
    path: Path


def placed_study(problem: Problem, out: Place, workers: int | None, progress: Progress) -> PlacedStudy:
    """The study as its store has it, if there is one, and else from a spiral that is settled now."""

    def from_spiral(setup: StudySetup, spiral: Spiral, path_for: Callable[[str], Path]) -> PlacedStudy:
        protocol = setup.protocol(spiral)
        identity = run_identity(setup.problem, protocol)
        return PlacedStudy(setup, protocol, identity, path_for(digest_of(identity)))

    def from_store(problem: Problem, store: Store) -> PlacedStudy:
        return from_spiral(StudySetup.of(problem, workers), stored_spiral(store, problem), lambda _: store.path)

    def path_for(digest: str) -> Path:
        return Path(store_name(problem, digest)) if out is None else out(digest) if callable(out) else Path(out)

    if isinstance(out, str | os.PathLike):
        if not is_vacant(Path(out)):
            store = Store(Path(out))
            study = from_store(_on_the_grid_of(problem, store.attributes), store)
            check_same_study(store, study.identity)  # before any lock is taken or worker awaited
            return study
    else:
        for path in sorted(path_for("*").parent.glob(path_for("*").name)):
            try:
                if is_from_0_2(read_attributes(path)):
                    study = from_store(_as_it_was(problem, progress), store := Store(path))
                    if not differences(store.attributes["identity"], study.identity):
                        return study
            except (RdnoiseError, OSError):  # it holds another study
                continue
    setup = StudySetup.of(problem, workers)  # which refuses what it can before a spiral is settled
    if (wider := with_room(problem, progress)) is not problem:
        setup = StudySetup.of(wider, workers)
    return from_spiral(setup, starting_spiral(wider, progress), path_for)


def _on_the_grid_of(problem: Problem, attributes: Mapping[str, Any]) -> Problem:
    """The problem, with what rdnoise chose for a store in place of what it would choose now."""
    asked, stored = problem.asked, attributes["study"]
    if not is_from_0_2(attributes):
        takes_its_size = problem.has_its_own_size and attributes["own_size"]
        takes_its_size &= stored["size"] != problem.system.grid.size
        return problem.but(size=stored["size"]) if takes_its_size else problem
    grid = {name: getattr(asked, name) or stored.get(name, "euler") for name in ("scheme", "dx", "dt")}
    size = stored["size"] if problem.has_its_own_size else asked.size
    return Problem.of(replace(asked, **grid, size=size), on_cluster=problem.on_cluster)


def _as_it_was(problem: Problem, progress: Progress) -> Problem:
    """The problem on the grid that 0.2.0 gave its options."""
    asked = problem.asked
    if problem.model.heart_cell and problem.has_its_own_size:
        cable = Problem.of(asked.in_an_even_medium(), on_cluster=True)
        asked = replace(asked, size=size_for(plane_wave(cable, progress), cable.system.grid.dx))
    return Problem.of(asked, on_cluster=problem.on_cluster)
