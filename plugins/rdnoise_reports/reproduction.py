"""Report a recipe's claims beside rdnoise's findings."""

import collections
import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import astuple
from typing import Any

from rdnoise import Claim, Estimate, ReproductionResult, Result, StoredRuns
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, Sheet, Table, note_lines, slug

from .comparison import lost_runs
from .laws import PAPERS_LINE, law_in_words
from .study import CAPTIONS


def summary(reproduction: ReproductionResult) -> Iterator[Block]:
    counts = collections.Counter(claim.verdict for claim in reproduction.claims)
    yield Line(f"{reproduction.source or reproduction.recipe}, repeated", "title")
    yield Line("Verdicts: " + (", ".join(f"{verdict} ({count})" for verdict, count in counts.most_common()) or "none"))
    yield Line(reproduction.rule, "faint")
    for topic, group in itertools.groupby(reproduction.claims, lambda claim: claim.topic):
        claims = list(group)
        yield Line(topic, "heading")
        yield Table(("claim", "published", "ours", "verdict"), [_claim_row(claim) for claim in claims])
        yield from (Line(claim.evidence) for claim in claims if claim.evidence)


def _claim_row(claim: Claim) -> tuple[object, ...]:
    published = "" if claim.published is None else f"{claim.published:g}"
    return claim.statement, published, claim.ours or "", claim.verdict


def details(reproduction: ReproductionResult) -> Iterator[Block]:
    every = []
    for group, named in reproduction.outcomes.items():
        if results := {name: each.result for name, each in named.items() if isinstance(each.result, Result)}:
            every += [(group, name, result) for name, result in results.items()]
            yield Line(f"{group}: the runs", "heading")
            headers = ("study", "ω0", "σmax", "Ω − ω0", PAPERS_LINE, "lost")
            yield Table(headers, [_study_row(name, result) for name, result in results.items()])
            yield from note_lines(f"{name}: {note}" for name, result in results.items() for note in result.notes)
            yield from _pictures(slug(group).lower(), {name: StoredRuns(result) for name, result in results.items()})
    yield Line("Methods", "heading")
    yield Line("Each study is an ordinary store in this job's folder, and has its own methods in its own report.")
    command = f"rdnoise reproduce {reproduction.recipe}"
    yield Line(f"{command} --quick" if reproduction.quick else command, "command")
    rows = (
        (each.topic, each.statement, each.published, *astuple(each.ours or Estimate()), each.verdict, each.evidence)
        for each in reproduction.claims
    )
    yield Sheet("claims", ("topic", "claim", "published", "ours", "stderr", "verdict", "evidence"), rows)
    columns = "sigma", "omega", "stderr", "runs", "lost"
    levels = (
        (group, name, result.omega0, *(getattr(level, column) for column in columns))
        for group, name, result in every
        for level in result.levels
    )
    yield Sheet("levels", ("group", "study", "omega0", *columns), levels)


def _study_row(name: str, result: Result) -> tuple[object, ...]:
    top = f"{result.levels[-1].sigma:g}"
    return name, f"{result.omega0:.5g}", top, law_in_words(result.law), result.slope, lost_runs(result)


def _pictures(stem: str, named: dict[str, StoredRuns]) -> Iterator[Picture]:
    from . import plots

    def picture(name: str, caption: str, draw: Callable[..., None]) -> Picture:
        return Picture(f"{stem}-{name}", caption, functools.partial(c.grid_of, named, draw))

    def at_highest_level(draw: Callable[..., None]) -> Callable[[Any, StoredRuns], None]:
        return lambda axes, data: draw(axes, data, data.result.levels[-1])

    yield Picture(f"{stem}-speeds", CAPTIONS["speeds"], functools.partial(_speeds, named))
    yield picture("angles", f"{CAPTIONS['angles']} Darker is stronger noise.", plots.draw_angles)
    studies = [data.result.attributes["study"] for data in named.values()]
    if len(named) > 1 and len({study["noise"] for study in studies}) == 1:
        yield Picture(f"{stem}-shifts", "The same speeds on one pair of axes.", functools.partial(_shifts, named))
        yield picture("quiet-paths", "The tip's path with no noise.", functools.partial(plots.draw_paths, level=None))
    yield picture("paths", "The tip's path in three runs of the highest level.", at_highest_level(plots.draw_paths))
    caption = "The first variable at the end of a run of the highest level."
    yield picture("spirals", caption, at_highest_level(plots.draw_spiral))


def _speeds(named: dict[str, StoredRuns]) -> "c.JournalFigure":
    from .plots import draw_speeds

    figure = c.grid_of(named, draw_speeds)
    c.legend_below(figure, figure.axes, columns=5)
    return figure


def _shifts(named: dict[str, StoredRuns]) -> "c.JournalFigure":
    with c.canvas(height=3.2) as (figure, (axes,)):
        for index, (name, data) in enumerate(named.items()):
            result = data.result
            points = [(0, 0, 0), *((lv.sigma**2, lv.omega - result.omega0, lv.stderr) for lv in result.levels)]
            squares, shifts, errors = zip(*points, strict=True)
            axes.errorbar(squares, shifts, errors, label=c.label(name), **c.series_style(index))
        axes.set(xlabel="σ²", ylabel=c.label("Ω − ω₀", data.speed_unit))
        c.legend_below(figure, [axes])
    return figure
