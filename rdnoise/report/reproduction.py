"""A recipe's claims beside our findings, as people read them."""

import collections
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ..interfaces.estimator import Estimate
from ..runtime.files import slug
from .blocks import Block, Line, Picture, Sheet, Table
from .study import CAPTIONS

if TYPE_CHECKING:
    from ..analysis.result import Result
    from ..workflows.batch import BatchResult
    from ..workflows.reproduction import ReproductionResult
    from .canvas import Figure
    from .plots import StudyData


def summary(comparison: "ReproductionResult") -> Iterator[Block]:
    counts = collections.Counter(claim.verdict for claim in comparison.claims)
    yield Line(f"{comparison.source or comparison.recipe}, repeated", "title")
    yield Line("Verdicts: " + (", ".join(f"{verdict} ({count})" for verdict, count in counts.most_common()) or "none"))
    yield Line(comparison.rule, "faint")
    for topic, group in itertools.groupby(comparison.claims, lambda claim: claim.topic):
        claims = list(group)
        yield Line(topic, "heading")
        rows = [
            (
                claim.statement,
                "" if claim.published is None else f"{claim.published:g}",
                claim.ours or "",
                claim.verdict,
            )
            for claim in claims
        ]
        yield Table(("claim", "published", "ours", "verdict"), rows)
        yield from (Line(claim.evidence) for claim in claims if claim.evidence)


def details(comparison: "ReproductionResult", findings: Mapping[str, Mapping[str, "BatchResult"]]) -> Iterator[Block]:
    every = []
    for group, named in findings.items():
        if results := {name: finding.result for name, finding in named.items() if finding.result}:
            every += [(group, name, result) for name, result in results.items()]
            yield Line(f"{group}: the runs", "heading")
            yield Table(
                ("study", "ω0", "σmax", "slope", "line fits", "lost"), [_row(*each) for each in results.items()]
            )
            yield from _pictures(slug(group).lower(), {name: result._evidence() for name, result in results.items()})
    yield Line("Methods", "heading")
    yield Line("Each study is an ordinary store in this job's folder, and has its own methods in its own report.")
    yield Line(f"rdnoise reproduce {comparison.recipe}{' --quick' * comparison.quick}", "command")
    rows = (
        (c.topic, c.statement, c.published, *vars(c.ours or Estimate()).values(), c.verdict, c.evidence)
        for c in comparison.claims
    )
    yield Sheet("claims", ("topic", "claim", "published", "ours", "stderr", "verdict", "evidence"), rows)
    columns = "sigma", "omega", "stderr", "runs", "lost"
    levels = (
        (group, name, result.omega0, *(getattr(level, column) for column in columns))
        for group, name, result in every
        for level in result.levels
    )
    yield Sheet("levels", ("group", "study", "omega0", *columns), levels)


def _row(name: str, result: "Result") -> tuple[object, ...]:
    lost, runs = (sum(getattr(level, count) for level in result.levels) for count in ("lost", "runs"))
    fits = {True: "yes", False: "no", None: ""}[result.fit.linear]
    return name, f"{result.omega0:.5g}", f"{result.levels[-1].sigma:g}", result.slope, fits, f"{lost} of {runs}"


def _pictures(stem: str, named: dict[str, "StudyData"]) -> Iterator[Picture]:
    from . import plots
    from .canvas import grid_of

    def picture(name: str, caption: str, draw: Callable[..., None]) -> Picture:
        return Picture(f"{stem}-{name}", caption, functools.partial(grid_of, named, draw))

    def at_the_top(draw: Callable[..., None]) -> Callable[[Any, "StudyData"], None]:
        return lambda axes, evidence: draw(axes, evidence, evidence.result.levels[-1])

    yield Picture(f"{stem}-speeds", CAPTIONS["speeds"], functools.partial(_speeds, named))
    yield picture("angles", f"{CAPTIONS['angles']} Darker is stronger noise.", plots.draw_angles)
    studies = [evidence.result.attributes["study"] for evidence in named.values()]
    if len(named) > 1 and len({study["noise"] for study in studies}) == 1:
        yield Picture(f"{stem}-shifts", "The same speeds on one pair of axes.", functools.partial(_shifts, named))
        yield picture("quiet-paths", "The tip's path with no noise.", functools.partial(plots.draw_paths, level=None))
    yield picture("paths", "The tip's path in three runs of the highest level.", at_the_top(plots.draw_paths))
    yield picture(
        "spirals", "The first variable at the end of a run of the highest level.", at_the_top(plots.draw_spiral)
    )


def _speeds(named: dict[str, "StudyData"]) -> "Figure":
    from .canvas import grid_of, legend_below
    from .plots import draw_speeds

    figure = grid_of(named, draw_speeds)
    legend_below(figure, figure.axes, columns=5)
    return figure


def _shifts(named: dict[str, "StudyData"]) -> "Figure":
    from . import canvas as c

    with c.canvas(height=3.2) as (figure, (axes,)):
        for index, (name, evidence) in enumerate(named.items()):
            result = evidence.result
            points = [(0, 0, 0), *((lv.sigma**2, lv.omega - result.omega0, lv.stderr) for lv in result.levels)]
            squares, shifts, errors = zip(*points, strict=True)
            axes.errorbar(squares, shifts, errors, label=c.label(name), **c.series_style(index))
        axes.set(xlabel="σ²", ylabel=c.label("Ω − ω₀", evidence.speed_unit))
        c.legend_below(figure, [axes])
    return figure
