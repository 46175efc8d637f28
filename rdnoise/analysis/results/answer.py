"""What every kind of result can do: give its JSON, print itself, show itself in a notebook, and write a report."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, cast

from ...runtime.jsonable import jsonable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Answer:
    """The base of all results. Each is plain data, which can print itself, draw its figures and write a report."""

    kind: ClassVar[str]
    """What a figure or a report names in order to show such results."""

    def to_dict(self) -> dict[str, Any]:
        """The document that its command prints with `--json`, with None for NaN."""
        return dict(jsonable(self) | jsonable(self._further_keys()))

    def _further_keys(self) -> dict[str, Any]:
        """Return the entries that follow the dataclass's fields in the JSON document."""
        return {}

    def figures(self) -> dict[str, "Figure"]:
        """Its matplotlib figures by name, at a journal's column width or page width."""
        return dict(_rendering().figures(self))

    def plot(self, name: Any = None, ax: Any = None) -> "Figure":
        """The figure of this name, or else the first. It is drawn in `ax` if that holds an axes for each panel.

        In place of a name, you may give a figure's plugin as a class or a .py file.
        """
        return cast("Figure", _rendering().figure_called(self, name, ax))

    def report(self, out: str | os.PathLike[str], figures: Sequence[Any] = ()) -> Path:
        """Write one page, the figures and the numbers to the folder `out`, and give the page's path.

        `figures` are further ones, each a plugin's class or .py file.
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
    """The module that shows results. This is the only import in rdnoise that runs up through the layers."""
    from ...report import rendering

    return rendering
