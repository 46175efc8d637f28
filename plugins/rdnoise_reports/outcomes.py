"""Report what became of the spirals, in a study with a stimulus or with several spirals."""

import math
from collections.abc import Iterator, Sequence

from rdnoise import Estimate, Level, Result
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, Table, with_unit


def share_in_words(share: float, low: float, high: float) -> str:
    return "none" if math.isnan(share) else f"{share:.0%} ({100 * low:.0f} to {100 * high:.0f})"


def summary(result: Result) -> Iterator[Block]:
    levels, unit = result.levels, result.attributes["model"]["time_unit"]
    if result.attributes["all_spirals"]["phases"]:
        yield Line("The runs begin at different phases of the turn, which are the same at each level.", "faint")
    cells: dict[str, Sequence[object]] = {
        "σ": [f"{level.sigma:.4g}" for level in levels],
        "runs": [level.runs for level in levels],
        "ended (95% interval)": [share_in_words(each.share_ended.value, *each.share_ended_interval) for each in levels],
        "spirals left": [level.spirals_left for level in levels],
    }
    if any(overrun := [level.counts.get("overrun") or 0 for level in levels]):
        cells["overrun"] = overrun
    if any(level.anchoring.known for level in levels):
        cells["anchored"] = [level.anchored for level in levels]
    if any(level.timed for level in levels):
        cells[with_unit("Ω", unit, "{} (rad/{})")] = [Estimate(level.omega, level.stderr) for level in levels]
        cells["of runs"] = [level.timed for level in levels]
    yield Table(list(cells), list(zip(*cells.values(), strict=True)))


def details(result: Result) -> Iterator[Block]:
    if len(levels := [level for level in result.levels if not math.isnan(level.share_ended.value)]) > 1:
        caption = "The share of the runs that were left with no spiral, and its 95% interval."
        yield Picture("ended", caption, lambda: _shares(levels))


def _shares(levels: Sequence[Level]) -> "c.JournalFigure":
    shares = [level.share_ended.value for level in levels]
    errors = [[abs(level.share_ended_interval[end] - level.share_ended.value) for level in levels] for end in (0, 1)]
    with c.canvas() as (figure, (axes,)):
        axes.errorbar([level.sigma for level in levels], shares, errors, **c.series_style(0))
        axes.set(xlabel="σ", ylabel="share of runs ended", ylim=(-0.02, 1.02))
    return figure
