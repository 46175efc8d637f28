"""Report how long a study's spirals lasted, and how long they stayed anchored."""

import math
from collections.abc import Iterator

from rdnoise import Level, Result
from rdnoise import drawing as c
from rdnoise.reporting import Block, Picture, Sheet, Table, with_unit


def summary(result: Result) -> Iterator[Block]:
    unit, duration = result.attributes["model"]["time_unit"], result.attributes["study"]["duration"]
    if has_lifetimes(result):
        headers = "σ", with_unit("median lifetime", unit), "95% interval", with_unit("rate of loss", unit, "{} (1/{})")
        rows: list[tuple[object, ...]] = [
            (f"{each.sigma:.4g}", *_times(each.median_lifetime, *each.median_lifetime_interval, duration), _rate(each))
            for each in result.levels
            if each.lifetimes.known
        ]
        kept = slice(
            3 if "stimulus" in result.attributes["study"] else None
        )  # a stimulus ends spirals at no steady rate
        yield Table(headers[kept], [row[kept] for row in rows])
    if _has_unpinnings(result):
        yield Table(
            ("σ", "ever anchored", "left the obstacle", with_unit("median time of leaving", unit), "95% interval"),
            [
                (
                    f"{level.sigma:.4g}",
                    len(each.lost + each.lasted),
                    len(each.lost),
                    *_times(each.median, *each.median_interval, duration),
                )
                for level in result.levels
                if (each := level.anchoring).known
            ],
        )


def details(result: Result) -> Iterator[Block]:
    method = "by Kaplan and Meier, with a 95% band. The dotted line marks the median."
    if has_lifetimes(result):
        what = "a spiral" if "all_spirals" in result.attributes else "their one spiral"
        caption = f"The share of the runs that still have {what}, {method} Every kind of loss counts."
        yield from _survival(result, "lifetimes", caption, "share that lasts")
    if _has_unpinnings(result):
        caption = f"Of the spirals that were ever anchored, the share that has not yet left its obstacle, {method}"
        yield from _survival(result, "anchoring", caption, "share that has not left")


def has_lifetimes(result: Result) -> bool:
    began_with_one = result.attributes["spiral"].get("count", 1)
    return bool(began_with_one) and any(level.lost and level.lifetimes.known for level in result.levels)


def _has_unpinnings(result: Result) -> bool:
    return any(level.anchoring.lost for level in result.levels)


def _times(median: float, low: float, high: float, duration: float) -> tuple[str, str]:
    """Return a median and its interval in words."""
    beyond = f"over {duration:g}"
    middle, first, last = (beyond if math.isnan(time) else f"{time:.4g}" for time in (median, low, high))
    return middle, beyond if first == beyond else f"{first} to {last}"


def _rate(level: Level) -> object:
    return level.loss_rate if level.lost else f"under {level.loss_rate_interval[1]:.2g}"


def _survival(result: Result, name: str, caption: str, label: str) -> Iterator[Block]:
    """Yield the curves and the sheet of the levels' lifetimes of this `name`."""
    curves = {level.sigma: each.survival for level in result.levels if (each := getattr(level, name)).known}
    duration = result.attributes["study"]["duration"]

    def draw() -> "c.JournalFigure":
        with c.canvas(height=3) as (figure, (axes,)):
            for (sigma, curve), colour in zip(curves.items(), c.shades(len(curves)), strict=True):
                time = [*curve.time, duration]
                share, low, high = ([*values, values[-1]] for values in curve[1:])
                axes.fill_between(time, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
                axes.step(time, share, where="post", color=colour, label=f"σ = {sigma:.3g}")
            axes.axhline(0.5, color="0.5", linestyle=":", linewidth=0.7)
            axes.set(xlabel=c.label("t", result.attributes["model"]["time_unit"]), ylabel=label)
            axes.set(xlim=(0, duration), ylim=(-0.01, 1.01))
            if len(curves) <= 9:
                c.legend_below(figure, [axes], columns=3)
        return figure

    yield Picture(name, caption, draw)
    rows = ((sigma, *row) for sigma, curve in curves.items() for row in zip(*curve, strict=True))
    yield Sheet(name, ("sigma", "time", "surviving", "low", "high"), rows)
