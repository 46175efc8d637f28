"""This module finds a study's store, and the grid for its runs. An existing store keeps the grid that it began with.

A store's identity consists of the traced equations, parameters, grid, medium, start, noise, stimuli, probes, seed,
duration, frame interval, tracker, dtype, observables, `--follow` and `--keep-going`. A request for an existing store is
treated as follows:

- For the same command, only the missing runs are made.
- For more `--runs`, other levels, or another estimator or backend, the store grows as needed. The fit uses only the
  runs and levels that you asked for.
- A study whose plugins, or rdnoise itself, now give other runs is refused, and the message names what has
  changed.
- A study with another identity and the same `--out` is refused, and the message names the difference.
- An `--out` that holds anything other than a store is refused, and left as it is. An empty folder is accepted.
- A second study on a store that is in use is refused. The message names the lock, which is a file beside the
  store.
- For the model with another `name` or unit, and the same `--out`, the store takes over that name or unit.

Mishaps have these consequences:

- If the study is killed, or the disk is full, only the runs under way are lost.
- If the power is cut, the last runs may be lost too. Everything else is synced to disk before it replaces older data.
- If the store is renamed or removed during a study, the study stops. After a renaming, pass that name as `--out` to
  continue.
- If a study dies on a file system without `flock`, a marker file stands in for the lock. A study on the same machine
  takes it over. From another machine, delete it.
- If `run`, `time`, `x`, `y` or `variable` is damaged, the same study writes that array again.
- If a run's chunk is damaged or missing, its checksum or its gaps reveal this. `report` refuses the store, and the same
  study repeats that run.
- If the metadata, the start or the noise-free run is damaged, the store is refused, and the message names the damaged
  part.
- If the store has a newer format than this release knows, it is refused, and left as it is.
- If its model, noise or tracker is not installed, it opens and reports as usual.
- If its estimator is not installed, the default estimator is used, and a note says so.
- If an edit to the model's file changed the equations, it counts as a different study.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ...interfaces.spiral import Spiral
from ...problem.identity import Keys, differences
from ...problem.problem import Problem
from ...runs.cables.plane_wave import plane_wave, size_for
from ...runs.protocol import Protocol
from ...runs.run_identity import run_identity, store_name
from ...runs.starts.starting_spiral import starting_spiral
from ...runtime.digests import digest_of
from ...runtime.errors import RdnoiseError
from ...runtime.files import is_vacant
from ...runtime.progress import Progress
from ...storage import migrations
from ...storage.attributes import Attributes
from ...storage.migrations import is_from_0_2
from ...storage.store import Store
from ...storage.store_format import read_attributes
from ..resolving import with_room
from .setup import StudySetup
from .stores import check_same_study, stored_spiral

Place: TypeAlias = str | os.PathLike[str] | Callable[[str], Path] | None
"""A place is a store's path, or a function from the hash of its identity to a path, or None for the usual name."""


class PlacedStudy(NamedTuple):
    """This study is ready to run into the store at `path`."""

    setup: StudySetup
    protocol: Protocol
    identity: Keys
    path: Path


def placed_study(problem: Problem, out: Place, workers: int | None, progress: Progress) -> PlacedStudy:
    """Set up the study from its store if the store exists, and otherwise from a spiral that is settled now."""

    def from_spiral(setup: StudySetup, spiral: Spiral, path_for: Callable[[str], Path]) -> PlacedStudy:
        protocol = setup.protocol(spiral)
        identity = run_identity(setup.problem, protocol)
        return PlacedStudy(setup, protocol, identity, path_for(digest_of(identity)))

    def from_store(problem: Problem, store: Store) -> PlacedStudy:
        return from_spiral(StudySetup.of(problem, workers), stored_spiral(store, problem), lambda _: store.path)

    def size_for_a_pulse(cable: Problem) -> int:
        return size_for(plane_wave(cable, progress), cable.system.grid.dx)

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
                    study = from_store(migrations.as_0_2_had_it(problem, size_for_a_pulse), store := Store(path))
                    if not differences(store.attributes["identity"], study.identity):
                        return study
            except (RdnoiseError, OSError):  # the store holds another study
                continue
    setup = StudySetup.of(problem, workers)  # this refuses what it can before a spiral is settled
    if (wider := with_room(problem, progress)) is not problem:
        setup = StudySetup.of(wider, workers)
    return from_spiral(setup, starting_spiral(wider, progress), path_for)


def _on_the_grid_of(problem: Problem, attributes: Attributes) -> Problem:
    """Return the problem with the grid that rdnoise chose for a store, in place of what it would choose now."""
    if is_from_0_2(attributes):
        return migrations.on_the_grid_of_0_2(problem, attributes)
    size = attributes["study"]["size"]
    takes_its_size = problem.has_its_own_size and attributes["own_size"] and size != problem.system.grid.size
    return problem.but(size=size) if takes_its_size else problem
