"""Several experiments that share a folder, and so can be resumed as one job."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..analysis.result import Result
from ..runtime.errors import InputError
from ..runtime.progress import Progress
from ..storage.groups import attributes_of
from .run_study import run_study
from .study import Study
from .theory import Theory, fingerprint


@dataclass(frozen=True)
class BatchResult:
    """What an experiment gave: its JSON `document`, and the `result` itself if it is a study."""

    document: dict[str, Any]
    result: Result | None = None


@dataclass(frozen=True)
class Batch:
    """Each store's name ends in the hash of what decides it, so a changed experiment never meets an old one."""

    folder: Path
    workers: int | None
    scheduler: Any
    progress: Progress

    def __post_init__(self) -> None:
        if self.folder.is_file() or (self.folder / "zarr.json").exists():
            raise InputError(
                f"{self.folder} is a file or a store, and this needs a folder for several. Use another --out."
            )

    def find(self, experiment: Study | Theory, name: str, stem: str) -> BatchResult:
        def progress(task: str, done: int, total: int) -> None:
            self.progress(f"{name}: {task}", done, total)

        def place(digest: str) -> Path:
            return self.folder / f"{stem}-{digest}.zarr"

        if isinstance(experiment, Study):
            result = run_study(experiment, place, self.workers, self.scheduler, progress)
            return BatchResult(result.to_dict(), result)
        if not (path := place(fingerprint(experiment))).exists():
            experiment.run(path, progress=progress)
        return BatchResult(attributes_of(path, "theory") | {"store": str(path)})
