"""A report puts a kind of result into words and pictures, and a figure adds one picture to that."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

from .plugin import Plugin, summary_of


class Figure(Plugin):
    """One picture of a result. Its `name` is that of its files in a report."""

    kind = "figure"

    shows: ClassVar[str] = "study"
    """The `kind` of the results that it draws, such as study, simulation, wave or sweep."""

    def applies(self, result: Any) -> bool:
        """Whether this result has anything for it to draw."""
        return True

    def caption(self, result: Any) -> str:
        """The words under the picture. By default they are the first line of the class's docstring."""
        return summary_of(type(self))

    @abstractmethod
    def draw(self, result: Any) -> Any:
        """A matplotlib figure, as `rd.drawing.canvas` gives one."""


class Report(Plugin):
    """All that is shown of some kinds of result, as the blocks of `rdnoise.reporting`."""

    kind = "report"

    shows: ClassVar[tuple[str, ...]] = ()
    """The kinds of result. For each, the report of the highest priority is used."""

    @abstractmethod
    def summary(self, result: Any) -> Iterable[Any]:
        """The lines and tables for a terminal, which also open the page."""

    @abstractmethod
    def details(self, result: Any) -> Iterable[Any]:
        """What the page adds, pictures and sheets included."""
