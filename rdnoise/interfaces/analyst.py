"""An analyst is the plugin behind `track` and `extrapolate`, which work on a user's own data."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..runtime.progress import Progress
from .plugin import Plugin


# The options and results are typed Any, because their classes depend on this package.
class Analyst(Plugin):
    """An analyst measures recordings. The available analyst of the highest priority does the work."""

    kind = "analyst"

    @abstractmethod
    def track(self, path: Path, options: Any, progress: Progress) -> Any:
        """Return the `Measurement` of the spiral in a file. The `TrackOptions` hold plugins, not names."""

    @abstractmethod
    def extrapolate(self, source: Any, columns: Mapping[str, str]) -> Any:
        """Return the `Extrapolation` of a table's path, a `Result`, or columns by name."""

    @abstractmethod
    def extrapolate_recordings(self, paths: Sequence[Path], options: Any, progress: Progress) -> Any:
        """Return the `Extrapolation` of several recordings of one medium, which `TrackOptions` say how to read."""
