"""Report a study's patterns of fibrosis, before any noise."""

import math
from collections.abc import Iterator

import numpy as np

from rdnoise import Estimate, Result, StoredRuns
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, counted, with_unit

from .tissue_words import KEY

_SHOWN = 3


def summary(result: Result) -> Iterator[Block]:
    """Yield the rotor's period in the patterns, beside the period in the same tissue with no fibrosis."""
    level = next((level for level in result.levels if level.sigma == 0), None)
    if level is None or math.isnan(level.omega):
        if level and level.runs:
            yield Line("With no noise, no pattern has kept its rotor.", "strong")
        return
    unit = result.attributes["model"]["time_unit"]
    periods = np.array([2 * math.pi / speed for speed in level.speeds if not math.isnan(speed)])
    mean = Estimate.of_mean(periods)
    kept = len(periods)
    yield Line(f"With no noise, the rotor's mean period is {with_unit(str(mean), unit, '{} {}')}.", "strong")
    if not math.isnan(result.omega_without_fibrosis):
        without = 2 * math.pi / result.omega_without_fibrosis
        change = Estimate(round(100 * (mean.value / without - 1), 4) + 0.0, round(100 * mean.stderr / without, 4))
        yield Line(f"Without the fibrosis it is {with_unit(f'{without:.5g}', unit, '{} {}')}: a change of {change}%.")
    if kept > 1:
        yield Line(
            f"From pattern to pattern it ranges from {periods.min():.4g} to {periods.max():.4g}, with a standard "
            f"deviation of {periods.std(ddof=1):.2g}. Each ± is the standard error of a mean."
        )
    speed = with_unit(str(Estimate(level.omega, level.stderr)), unit, "{} rad/{}")
    yield Line(f"The mean angular speed is ω0 = {speed}, {result.direction}.")
    yield Line(
        f"The rotor lasted in {kept} of {counted(level.runs, 'pattern')}, and in {level.anchored} it ended anchored "
        "to one obstacle."
    )
    if len(result.levels) > 1 or level.lost:  # then a table follows
        remark = "The table's period is 2π over the mean speed, which is a little less than the mean period."
        yield Line(remark, "faint")


def pictures(data: StoredRuns) -> Iterator[Picture]:
    caption = (
        "The rotor's speed in each pattern of fibrosis, with the period on the right. Filled dots ended anchored. The "
        "bar is the mean and its standard error."
    )
    yield Picture("patterns", caption, lambda: _spread(data))
    caption = (
        "The tip's path with no noise in the first patterns, over their fibrosis, from a circle to a cross. A rotor "
        f"that turns about an obstacle has no tip. {KEY}"
    )
    yield Picture("rotors", caption, lambda: _rotors(data))


def _spread(data: StoredRuns) -> "c.JournalFigure":
    result = data.result
    with c.canvas(height=3) as (figure, (axes,)):
        for place, level in enumerate(result.levels):
            speeds, anchored = np.array(level.speeds), (data.numbers(level, "anchored") == 1)
            across = place + 0.5 * (np.arange(len(speeds)) * 0.618 % 1 - 0.5)
            axes.plot(across[anchored], speeds[anchored], "o", color=c.BLUE, label="anchored")
            axes.plot(across[~anchored], speeds[~anchored], "o", color=c.BLUE, fillstyle="none", label="free")
            axes.errorbar(place + 0.35, level.omega, level.stderr, fmt="_", color="k", label="mean")
        axes.axhline(result.omega_without_fibrosis, color=c.ORANGE, linestyle="--", label="no fibrosis, no noise")
        step = math.ceil(len(result.levels) / 6) or 1
        names = [f"σ = {level.sigma:.2g}" if level.sigma else "no noise" for level in result.levels]
        axes.set_xticks(range(len(names))[::step], names[::step], fontsize=8 if len(names) < 4 else 6)
        axes.set(ylabel=c.label("Ω", data.speed_unit), xlim=(-0.6, max(len(names), 1) - 0.4))
        if axes.get_ylim()[0] > 0:
            periods = axes.secondary_yaxis("right", functions=(_period, _period))
            periods.set_ylabel(c.label("period", data.time_unit))
        c.legend_below(figure, [axes])
    return figure


def _period(speed: "np.typing.ArrayLike") -> np.ndarray:
    return np.asarray(2 * np.pi / np.maximum(speed, 1e-300))


def _rotors(data: StoredRuns) -> "c.JournalFigure":
    from .plots import draw_run

    level = next((level for level in data.result.levels if level.sigma == 0), None)
    runs = np.flatnonzero(data.status(level))[:_SHOWN].tolist() if level else []
    with c.canvas(len(runs) or 1, height=2.6) as (figure, panels):
        for axes, run in zip(panels, runs, strict=False):
            assert level is not None
            draw_run(axes, data, level, run)
        if not runs:
            c.say_empty(panels[0], "not yet run")
    return figure
