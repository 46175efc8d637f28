"""What every kind of result can do: print itself, show itself in a notebook, and write a report."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..report.blocks import Block, Picture, noted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Answer(ABC):
    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The document that its command prints with `--json`, with None for NaN."""

    @abstractmethod
    def _summary(self) -> Iterable[Block]:
        """What a terminal shows."""

    def _details(self) -> Iterable[Block]:
        """What a page adds."""
        return ()

    def figures(self) -> dict[str, "Figure"]:
        """Its matplotlib figures by name, at a journal's column width or page width."""
        return {block.name: block.draw() for block in self._details() if isinstance(block, Picture)}

    def report(self, out: str | os.PathLike[str]) -> Path:
        """Write one page, the figures and the numbers to the folder `out`, and give the page's path."""
        from ..report.page import write_report

        return write_report(Path(out), [*brief(self), *self._details()])

    def __str__(self) -> str:
        from ..report.terminal import as_text

        return as_text(brief(self))

    def _repr_html_(self) -> str:
        from ..report.page import fragment

        return fragment([*brief(self), *self._details()])


def brief(answer: Answer) -> list[Block]:
    """The summary, and then the notes."""
    return [*answer._summary(), *noted(answer.to_dict().get("notes", ()))]
