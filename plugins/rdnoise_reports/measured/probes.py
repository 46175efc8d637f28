"""Report what the probes of a study or of a single run recorded."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from rdnoise import Array, Estimate, Result, SimulationResult, StoredRuns
from rdnoise import drawing as c
from rdnoise.reporting import Block, Picture, Sheet, Table, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_TRACES = 6
_MEASURES = "first_upstroke", "cycle_length", "reached"


def name_of(at: Sequence[float]) -> str:
    return ",".join(f"{each:g}" for each in at)


def _headers(unit: str) -> tuple[str, ...]:
    return "probe", with_unit("first upstroke", unit), with_unit("cycle length", unit)


def table_of_a_run(result: SimulationResult) -> Table:
    rows = [
        (
            name_of(each.at),
            *("none" if math.isnan(time) else f"{time:.6g}" for time in (each.first_upstroke, each.cycle_length)),
        )
        for each in result.probes
    ]
    return Table(_headers(result.time_unit), rows)


def sheet_of_a_run(result: SimulationResult) -> Sheet:
    made = result.probe_times <= result.stopped
    headers = "time", *(f"probe {name_of(each.at)}" for each in result.probes)
    return Sheet("probes", headers, zip(result.probe_times[made], *result.probe_series[:, made], strict=True))


def draw_traces(axes: "Axes", places: Sequence[Sequence[float]], time: Array, series: Array) -> None:
    for index, (at, values) in enumerate(zip(places, series, strict=True)):
        axes.plot(time, values, color=c.PALETTE[index % len(c.PALETTE)], linewidth=0.7, label=name_of(at))


def summary(result: Result) -> Iterator[Block]:
    rows = [
        (f"{level.sigma:.4g}", name_of(each.at), each.first_upstroke, each.cycle_length, _percent(each.reached))
        for level in result.levels
        for each in level.probes
    ]
    if rows:
        yield Table(("σ", *_headers(result.attributes["model"]["time_unit"]), "runs in which it fired"), rows)


def _percent(share: Estimate) -> str:
    return "none" if math.isnan(share.value) else f"{share.value:.0%}"


def details(data: StoredRuns) -> Iterator[Block]:
    if not (levels := [level for level in data.result.levels if level.probes and data.status(level)[0]]):
        return
    caption = (
        "At each probe: the share of the runs in which it fired, the time of its first upstroke, and its cycle in the "
        "second half. Bars are one standard error."
    )
    yield Picture("probes", caption, lambda: _by_place(data))
    caption = "The first variable at each probe, in each level's first run. Green marks a stimulus."
    yield Picture("probe-traces", caption, lambda: _traces(data))
    rows = (
        (
            level.sigma,
            *(*each.at, 0.0)[:3],
            *(part for name in _MEASURES for part in vars(getattr(each, name)).values()),
        )
        for level in levels
        for each in level.probes
    )
    yield Sheet(
        "probes", ("sigma", "x", "y", "z", *(name + part for name in _MEASURES for part in ("", "_stderr"))), rows
    )
    traces = ((level.sigma, 0, *row) for level in levels for row in np.vstack(data.probes(level)).T)
    names = (f"probe {name_of(each.at)}" for each in levels[0].probes)
    yield Sheet("probe-traces", ("sigma", "run", "time", *names), traces)


def _by_place(data: StoredRuns) -> "c.JournalFigure":
    levels, given = data.result.levels, data.result.attributes["probes"]["at"]
    places = np.array([(*each, 0)[:3] for each in given])
    varying = [axis for axis in range(places.shape[1]) if np.ptp(places[:, axis])]
    along = places[:, varying[0]] if len(varying) == 1 else np.arange(len(places))
    order = np.argsort(along)
    labels = {"reached": "share of runs in which it fired"} | dict(
        zip(_MEASURES, _headers(data.time_unit)[1:], strict=False)
    )
    shown = [name for name in labels if any(getattr(each, name).value >= 0 for lv in levels for each in lv.probes)]
    with c.canvas(len(shown) or 1) as (figure, panels):
        for axes, name in zip(panels, shown, strict=False):
            for level, colour in zip(levels, c.shades(len(levels)), strict=True):
                values, errors = np.array([tuple(vars(getattr(each, name)).values()) for each in level.probes])[order].T
                axes.errorbar(along[order], values, errors, fmt="o-", color=colour, label=f"σ = {level.sigma:.3g}")
            axes.set_ylabel(c.label(labels[name]))
            if len(varying) == 1:
                axes.set_xlabel(c.label(f"the probe's {'xyz'[varying[0]]}", data.length_unit))
            else:
                axes.set_xticks(along, list(map(name_of, given)), rotation=45 if len(places) > 3 else 0)
                axes.set_xlabel("probe")
        if not shown:
            c.say_empty(panels[0], "no run went on to its end")
        c.legend_below(figure, panels, columns=2 + len(shown))
    return figure


def _traces(data: StoredRuns) -> "c.JournalFigure":
    levels = [level for level in data.result.levels if data.status(level)[0]]
    levels = levels[:: -math.ceil(len(levels) / _MAX_TRACES)][::-1]
    name = c.label(data.result.attributes["model"]["variables"][0])
    with c.canvas(len(levels), across=1, height=2.4 if len(levels) == 1 else 1.4) as (figure, panels):
        for axes, level in zip(panels, levels, strict=True):
            draw_traces(axes, data.result.attributes["probes"]["at"], *data.probes(level))
            c.draw_pulses(axes, data.stimuli, data.time[-1])
            axes.set(
                xlabel=c.label("t", data.time_unit),
                ylabel=c.label(name, data.field_unit),
                title=f"σ = {level.sigma:.3g}",
            )
            axes.set_xlim(0, data.time[-1])
            axes.label_outer()
        c.legend_below(figure, panels, columns=6)
    return figure
