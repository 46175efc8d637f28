"""Shows any result: as text, as HTML, as figures or as a folder of files."""

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.comparison import Comparison
from ..analysis.results.answer import Answer
from ..analysis.results.convergence import ConvergenceResult
from ..analysis.results.raw import RawResult
from ..analysis.results.reproduction import ReproductionResult
from ..analysis.results.simulation import SimulationResult
from ..analysis.results.study import Result
from ..analysis.results.sweep import SweepResult
from ..analysis.results.theory import TheoryResult
from ..analysis.results.wave import WaveResult
from ..recordings.extrapolation_result import Extrapolation
from ..recordings.measurement_result import Measurement
from ..runtime.errors import unknown_name
from . import (
    comparison,
    convergence,
    extrapolation,
    filmstrip,
    measurement,
    reproduction,
    simulation,
    study,
    sweep,
    terminal,
    theory,
    wave,
)
from .blocks import Block, Picture, first_notes, note_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PRESENTATIONS: dict[type[Answer], Any] = {
    Result: study,
    Comparison: comparison,
    SimulationResult: simulation,
    RawResult: filmstrip,
    TheoryResult: theory,
    SweepResult: sweep,
    WaveResult: wave,
    ConvergenceResult: convergence,
    ReproductionResult: reproduction,
    Measurement: measurement,
    Extrapolation: extrapolation,
}
"""For each kind of result, the module that has its `summary` for a terminal and the `details` that a page adds."""


def _presentation(answer: Answer) -> Any:
    return next(module for kind, module in _PRESENTATIONS.items() if isinstance(answer, kind))


def brief(answer: Answer) -> list[Block]:
    """What a terminal shows: the summary, and then the first notes."""
    return [*_presentation(answer).summary(answer), *first_notes(answer.to_dict().get("notes", ()))]


def _in_full(answer: Answer) -> list[Block]:
    return [*_presentation(answer).summary(answer), *note_lines(answer.to_dict().get("notes", ())), *details(answer)]


def details(answer: Answer) -> Iterable[Block]:
    """What a page adds."""
    return list(_presentation(answer).details(answer))


def figures(answer: Answer) -> dict[str, "Figure"]:
    return {block.name: block.draw() for block in details(answer) if isinstance(block, Picture)}


def figure_called(answer: Answer, name: str | None, ax: Any = None) -> "Figure":
    from .canvas import lending

    pictures = {block.name: block for block in details(answer) if isinstance(block, Picture)}
    name = name or next(iter(pictures), "")
    if name not in pictures:
        raise unknown_name("figure", name, pictures)
    with contextlib.nullcontext() if ax is None else lending(list(np.ravel(ax))):
        return pictures[name].draw()


def as_text(answer: Answer) -> str:
    return terminal.as_text(brief(answer))


def as_html(answer: Answer) -> str:
    from . import page  # it loads matplotlib, which a terminal does not need

    return page.fragment(_in_full(answer))


def write_report(answer: Answer, folder: Path) -> Path:
    from . import page

    return page.write_report(folder, _in_full(answer))
