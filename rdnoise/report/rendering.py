"""This module shows any result through its report and figures: as text, as HTML, as figures or as files."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.results.answer import Answer
from ..interfaces.plugin import calling
from ..interfaces.report import Figure, Report
from ..loading import registry
from ..loading.unpackaged import Given, classes_of, instance_of, is_python_file
from ..runtime.errors import InputError, RdnoiseError, unknown_name
from ..runtime.files import replacing, writing
from . import terminal
from .blocks import Block, Picture, Sheet, first_notes, note_lines
from .sheets import as_csv

if TYPE_CHECKING:
    import matplotlib.figure


def _report_of(answer: Answer) -> Report:
    report: Report = next(registry.plugins().candidates("report", lambda each: answer.kind in each.shows))()
    return report


def brief(answer: Answer) -> list[Block]:
    """Return the blocks that a terminal shows: the summary, and then the first notes."""
    return [*_report_of(answer).summary(answer), *first_notes(answer.to_dict().get("notes", ()))]


def details(answer: Answer, further: Sequence[Given] = ()) -> list[Block]:
    """Return the blocks that a page adds. Installed figures, and `further` figures, follow the report's own."""
    blocks = list(_report_of(answer).details(answer))
    figures = [each for each in registry.plugins().usable("figure") if each.shows == answer.kind]
    added = [block for each in figures for block in _drawn_or_passed_over(each, answer)]
    added += [picture for given in further for picture in _asked_for(given, answer)]
    names = [block.name for block in (*blocks, *added) if isinstance(block, Picture)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two figures of this result are called {twice[0]}. Give one another name.")
    after = max((at + 1 for at, block in enumerate(blocks) if isinstance(block, Picture)), default=0)
    return [*blocks[:after], *added, *blocks[after:]]


def _pictures(figure: Figure, answer: Answer) -> list[Picture]:
    """Return a list with the figure's picture, or an empty list if the figure does not apply."""
    with calling("figure", figure.name):
        if not figure.applies(answer):
            return []
        import matplotlib.figure

        from ..drawing.style import is_lent

        drawn = figure.draw(answer)
        if not isinstance(drawn, matplotlib.figure.Figure):
            raise TypeError(f"draw must return a matplotlib figure, not {drawn!r}")
        return [Picture(figure.name, str(figure.caption(answer)), lambda: figure.draw(answer) if is_lent() else drawn)]


def _drawn_or_passed_over(figure: type[Figure], answer: Answer) -> Sequence[Block]:
    """Return an installed figure's picture, or a note if it fails, so that the user still gets the report."""
    try:
        with calling("figure", figure.name):
            return _pictures(figure(), answer)
    except RdnoiseError as error:
        return note_lines([f"A figure is missing, because {error}"])


def _asked_for(given: Given, answer: Answer) -> Iterator[Picture]:
    for figure in classes_of("figure", given):
        if figure.shows != answer.kind:
            raise InputError(
                f"the figure {figure.name} has shows = {figure.shows!r}, and this result's kind is {answer.kind!r}. "
                "Correct that, or leave the figure out."
            )
        if figure not in registry.plugins().usable("figure"):
            yield from _pictures(instance_of(figure, given), answer)


def figures(answer: Answer) -> dict[str, "matplotlib.figure.Figure"]:
    return {block.name: block.draw() for block in details(answer) if isinstance(block, Picture)}


def figure_called(answer: Answer, name: Given | None, ax: Any = None) -> "matplotlib.figure.Figure":
    from ..drawing.style import using_axes

    further = [name] if name is not None and (is_python_file(name) or not isinstance(name, str)) else []
    pictures = {block.name: block for block in details(answer, further) if isinstance(block, Picture)}
    wanted = classes_of("figure", further[0])[0].name if further else name or next(iter(pictures), "")
    if wanted not in pictures:
        raise unknown_name("figure", wanted, pictures)
    with contextlib.nullcontext() if ax is None else using_axes(list(np.ravel(ax))):
        return pictures[str(wanted)].draw()


def _in_full(answer: Answer, further: Sequence[Given] = ()) -> list[Block]:
    notes = note_lines(answer.to_dict().get("notes", ()))
    return [*_report_of(answer).summary(answer), *notes, *details(answer, further)]


def as_text(answer: Answer) -> str:
    return terminal.as_text(brief(answer))


def as_html(answer: Answer) -> str:
    from . import page  # page loads matplotlib, which a terminal does not need

    return page.fragment(_in_full(answer))


def write_report(answer: Answer, folder: Path, further: Sequence[Given]) -> Path:
    from . import page

    is_single = isinstance(further, str) or not isinstance(further, Sequence)
    return page.write_report(folder, _in_full(answer, [further] if is_single else further))  # type: ignore[list-item]


def save_series(answer: Answer, picture: Path) -> dict[str, Path]:
    """Save what a run's probes and observables recorded as CSV files beside its `picture`, and return their paths."""
    paths = {}
    for block in _report_of(answer).details(answer):
        if isinstance(block, Sheet) and block.name.startswith(("probes", "observed", "filaments")):
            path = paths[f"{block.name}.csv"] = picture.with_name(f"{picture.stem}-{block.name}.csv")
            with writing(path), replacing(path) as draft:
                draft.write_bytes(as_csv(block))
    return paths
