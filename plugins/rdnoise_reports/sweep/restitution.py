"""Report how APD and speed depend on the diastolic interval."""

import itertools
from collections.abc import Iterator
from typing import Any

from rdnoise import SweepResult
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, Sheet, Table, with_unit

_COLUMNS = "period", "diastolic_interval", "apd", "speed"


def _units(sweep: SweepResult) -> tuple[str, str]:
    """Return the units of time and of speed."""
    point = next(each for each in sweep.points if each["measured"])
    time, length = point["time_unit"], point["length_unit"]
    return time, f"{length}/{time}" if time and length else ""


def summary(sweep: SweepResult) -> Iterator[Block]:
    time, speed = _units(sweep)
    yield Line(f"{sweep.model}: restitution", "title")

    def cell(point: dict[str, Any], name: str) -> str:
        return ", ".join("?" if beat[name] is None else f"{beat[name]:.4g}" for beat in point["beats"])

    rows = [
        (f"{period:.4g}", point["response"] or "no wave", *(cell(point, name) for name in _COLUMNS[1:]))
        for period, point in zip(sweep.values, sweep.points, strict=True)
    ]
    times = (with_unit(name, time) for name in ("diastolic interval", "APD90"))
    yield Table((with_unit("period", time), "response", *times, with_unit("speed", speed)), rows[::-1])
    for curve in sweep.restitution:
        noise = f"At σ = {curve['sigma']:.4g}, the" if curve["sigma"] else "The"
        if curve["between"]:
            where = with_unit("{:.4g} and {:.4g}".format(*curve["between"]), time, "{} {}")
            yield Line(
                f"{noise} steepest slope of APD90 is {curve['steepest_slope']:.3g}, between intervals of {where}.",
                "strong",
            )
        else:
            yield Line(f"{noise} curve has too few beats without block for a slope. Add longer periods.")
    for (short, blocked), (long, followed) in itertools.pairwise(zip(sweep.values, sweep.points, strict=True)):
        if followed["response"] in ("1:1", "alternans") and blocked["response"] not in ("1:1", "alternans"):
            yield Line(f"Block begins between the periods {long:.4g} and {short:.4g}. The curve may be steeper there.")


def details(sweep: SweepResult) -> Iterator[Block]:
    caption = (
        "APD90 and the speed against the diastolic interval. Open marks are the longer beats of alternans, and beats "
        "with block. They do not count for the slope."
    )
    yield Picture("restitution", caption, lambda: _curves(sweep))
    rows = ((each["sigma"], *(beat[name] for name in _COLUMNS)) for each in sweep.restitution for beat in each["beats"])
    yield Sheet("restitution", ("sigma", *_COLUMNS), rows)


def _curves(sweep: SweepResult) -> "c.JournalFigure":
    time, speed = _units(sweep)
    curves = sweep.restitution
    with c.canvas(2, height=2.6) as (figure, panels):
        for axes, name, label in zip(
            panels, ("apd", "speed"), (c.label("APD90", time), c.label("speed", speed)), strict=True
        ):
            for curve, colour in zip(curves, ["k", *c.shades(len(curves))], strict=False):
                on, off = ([beat for beat in curve["beats"] if beat["on_the_curve"] == each] for each in (True, False))
                title = f"σ = {curve['sigma']:.3g}" if curve["sigma"] else "no noise"
                axes.plot(*_pairs(on, name), "o-", color=colour, label=title)
                axes.plot(*_pairs(off, name), "o", color=colour, fillstyle="none")
            axes.set(xlabel=c.label("diastolic interval", time), ylabel=label)
        if len(curves) > 1:
            c.legend_below(figure, panels, columns=5)
    return figure


def _pairs(beats: list[dict[str, Any]], name: str) -> tuple[list[float], list[float]]:
    return [beat["diastolic_interval"] for beat in beats], [beat[name] for beat in beats]
