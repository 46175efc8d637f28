"""Report the filaments of a slab."""

import math
from collections.abc import Iterator, Mapping

from rdnoise import Result, StoredRuns
from rdnoise import drawing as c
from rdnoise.reporting import Block, Picture, Sheet, Table, counted, with_unit


def in_words(filament: Mapping[str, float], unit: str) -> str:
    if not filament["count"]:
        return "no filament at the end"
    length = with_unit(f"{filament['length']:.4g}", unit, "{} {}")
    roughness = with_unit(f", with the roughness {filament['roughness']:.2g}", unit, "{} {}²")
    shape = roughness if filament["roughness"] > 1e-9 else "" if math.isnan(filament["roughness"]) else ", straight"
    return f"{counted(int(filament['count']), 'filament')} at the end, {length} long{shape}"


def _titles(unit: str) -> dict[str, str]:
    return {
        "count": "filaments",
        "length": with_unit("length", unit),
        "roughness": with_unit("roughness", unit, "{} ({}²)"),
    }


def summary(result: Result) -> Iterator[Block]:
    if levels := [level for level in result.levels if level.filament and level.filament["count"].value >= 0]:
        titles = _titles(result.attributes["model"]["length_unit"])
        yield Table(
            ("σ", *titles.values()), [(f"{each.sigma:.4g}", *map(each.filament.get, titles)) for each in levels]
        )


def details(data: StoredRuns) -> Iterator[Block]:
    if not any(level.filament for level in data.result.levels):
        return
    titles = _titles(data.length_unit)
    courses = {(level.sigma, name): data.filament(level, name) for level in data.result.levels for name in titles}
    shown = [name for name in titles if any((each.value > 1e-9).any() for key, each in courses.items() if name in key)]

    def draw() -> "c.JournalFigure":
        with c.canvas(len(shown), height=2.4) as (figure, panels):
            for axes, name in zip(panels, shown, strict=True):
                for level, colour in zip(data.result.levels, c.shades(len(data.result.levels)), strict=True):
                    mean = courses[level.sigma, name].value
                    axes.plot(data.time[mean >= 0], mean[mean >= 0], color=colour, label=f"σ = {level.sigma:.3g}")
                axes.set(
                    xlabel=c.label("t", data.time_unit), ylabel=c.label(titles[name]), ylim=(0, 1.1 * axes.dataLim.ymax)
                )
            c.legend_below(figure, panels, columns=5)
        return figure

    if shown:
        yield Picture("filaments", "The filaments' number, whole length and roughness, as means over the runs.", draw)
    rows = ((*key, *row) for key, each in courses.items() for row in zip(data.time, *each, strict=True) if row[1] >= 0)
    yield Sheet("filaments", ("sigma", "quantity", "time", "mean", "stderr"), rows)
