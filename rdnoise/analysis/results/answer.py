"""Every kind of result can give its JSON, print itself, show itself in a notebook, and write a report."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, cast

from ...runtime.jsonable import jsonable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Answer:
    """Every result derives from this class. A result is plain data that can be printed, drawn and reported."""

    kind: ClassVar[str]
    """A figure or a report names this kind in order to show results of this class."""

    def to_dict(self) -> dict[str, Any]:
        """Return the document that the result's command prints with `--json`, with None for NaN."""
        return dict(jsonable(self) | jsonable(self._further_keys()))

    def _further_keys(self) -> dict[str, Any]:
        """Return the entries that follow the dataclass's fields in the JSON document."""
        return {}

    def figures(self) -> dict[str, "Figure"]:
        """Return the result's matplotlib figures by name, at a journal's column width or page width."""
        return dict(_rendering().figures(self))

    def plot(self, name: Any = None, ax: Any = None) -> "Figure":
        """Return the figure of this name, or else the first. `ax` may hold an axes for each panel to draw in.

        In place of a name, you may give a figure's plugin as a class or a .py file.
        """
        return cast("Figure", _rendering().figure_called(self, name, ax))

    def report(self, out: str | os.PathLike[str], figures: Sequence[Any] = ()) -> Path:
        """Write one page, the figures and the numbers to the folder `out`, and return the page's path.

        `figures` adds further figures, each given as a plugin's class or a .py file.
        """
        return Path(_rendering().write_report(self, Path(out), figures))

    def __str__(self) -> str:
        return str(_rendering().as_text(self))

    def _repr_html_(self) -> str:
        return str(_rendering().as_html(self))


def named(owner: object, *names: str) -> dict[str, Any]:
    """Return these attributes of `owner` by name, as a part of a JSON document."""
    return {name: getattr(owner, name) for name in names}


def _rendering() -> Any:
    """Import the module that shows results. This is the only import in rdnoise that runs up through the layers."""
    from ...report import rendering

    return rendering
