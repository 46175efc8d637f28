"""What every kind of result can do: give its JSON, print itself, show itself in a notebook, and write a report."""

import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Answer(ABC):
    """The base of all results. Each is plain data, which can print itself, draw its figures and write a report."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The document that its command prints with `--json`, with None for NaN."""

    def figures(self) -> dict[str, "Figure"]:
        """Its matplotlib figures by name, at a journal's column width or page width."""
        return dict(_rendering().figures(self))

    def plot(self, name: str | None = None, ax: Any = None) -> "Figure":
        """The figure of this name, or else the first. It is drawn in `ax` if that holds an axes for each panel."""
        return cast("Figure", _rendering().figure_called(self, name, ax))

    def report(self, out: str | os.PathLike[str]) -> Path:
        """Write one page, the figures and the numbers to the folder `out`, and give the page's path."""
        return Path(_rendering().write_report(self, Path(out)))

    def __str__(self) -> str:
        return str(_rendering().as_text(self))

    def _repr_html_(self) -> str:
        return str(_rendering().as_html(self))


def _rendering() -> Any:
    """The module that shows results. This is the only import in rdnoise that runs up through the layers."""
    from ...report import rendering

    return rendering
