"""A report puts a kind of result into words and pictures, and a figure adds a picture to a report."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

from .plugin import Plugin, summary_of


class Figure(Plugin):
    """A figure draws one picture of a result. A report names the picture's files after the figure's `name`."""

    kind = "figure"

    shows: ClassVar[str] = "study"
    """The figure draws results of this `kind`, such as study, simulation, wave or sweep."""

    def applies(self, result: Any) -> bool:
        """Return whether this result has anything for the figure to draw."""
        return True

    def caption(self, result: Any) -> str:
        """Return the words under the picture. By default they are the first line of the class's docstring."""
        return summary_of(type(self))

    @abstractmethod
    def draw(self, result: Any) -> Any:
        """Return a matplotlib figure, such as `rd.drawing.canvas` makes."""


class Report(Plugin):
    """A report gives all that is shown of some kinds of result, as blocks from `rdnoise.reporting`."""

    kind = "report"

    shows: ClassVar[tuple[str, ...]] = ()
    """The report shows these kinds of result. For each kind, the report of the highest priority is used."""

    @abstractmethod
    def summary(self, result: Any) -> Iterable[Any]:
        """Return the lines and tables for a terminal, which also open the page."""

    @abstractmethod
    def details(self, result: Any) -> Iterable[Any]:
        """Return the blocks that the page adds to the summary, including pictures and sheets."""
