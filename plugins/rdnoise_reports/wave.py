"""Report a plane wave."""

import math
from collections.abc import Iterator

import numpy as np

from rdnoise import Estimate, WaveLevel, WaveResult
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Sheet, Table, grid_in_words, with_unit

from .laws import draw_law, law_in_words


def _speed_unit(result: WaveResult) -> str:
    return f"{result.length_unit}/{result.time_unit}" if result.length_unit and result.time_unit else ""


def _of_pacing(result: WaveResult, level: WaveLevel) -> list[Estimate]:
    return [level.apd, level.diastolic_interval, level.conducted] if result.period else []


def summary(result: WaveResult) -> Iterator[Block]:
    paced = "" if result.period is None else with_unit(f", paced every {result.period:g}", result.time_unit, "{} {}")
    yield Line(f"{result.model}: a plane wave{paced}", "title")
    if result.response:
        yield Line(f"response: {result.response}", "strong")
    if not math.isnan(result.speed):
        yield Line(with_unit(f"speed = {result.speed:.4g}", _speed_unit(result), "{} {}"), "strong")
        apd = with_unit(f"APD90 = {result.apd:.4g}", result.time_unit, "{} {}")
        yield Line("It is a front: the medium does not recover." if math.isnan(result.apd) else apd)
    speed = with_unit("speed", _speed_unit(result))
    times = [with_unit(name, result.time_unit) for name in ("APD90", "diastolic interval")]
    if len(result.beats) > 1:
        yield Table((speed, *times), [[f"{value:.4g}" for value in vars(beat).values()] for beat in result.beats])
    if result.levels:
        yield Line(f"Under {result.noise} noise:")
        rows = [
            (f"{each.sigma:.4g}", Estimate(each.speed, each.stderr), *_of_pacing(result, each), each.runs, each.lost)
            for each in result.levels
        ]
        yield Table(("σ", speed, *([*times, "conducted"] if result.period else []), "runs", "lost"), rows)
        change = f"Noise changes the speed by {law_in_words(result.law)}"
        yield Line(change if result.law else "No power of σ fits these levels.", "strong")
    yield Line(grid_in_words(result.dx, result.dt, result.grid_error), "faint")


def details(result: WaveResult) -> Iterator[Block]:
    yield Sheet("wave", ("time", result.variable), zip(*result.trace, strict=True))
    if result.levels:
        columns = "sigma", "speed", "stderr", "runs", "lost"
        paced = ("apd", "diastolic_interval", "conducted") if result.period else ()
        rows = (
            [
                *(getattr(level, name) for name in columns),
                *(x for each in _of_pacing(result, level) for x in vars(each).values()),
            ]
            for level in result.levels
        )
        yield Sheet("levels", (*columns, *(name + end for name in paced for end in ("", "_stderr"))), rows)
    if result.beats:
        yield Sheet("beats", list(vars(result.beats[0])), (vars(beat).values() for beat in result.beats))


def draw(result: WaveResult) -> "c.JournalFigure":
    time, values = result.trace
    with c.canvas(3 if result.levels else 2, height=2.4) as (figure, (potential, arrival, *others)):
        potential.plot(time, values, color=c.BLUE)
        potential.plot(result.apd, np.interp(result.apd, time, values), "o", color=c.RED)
        potential.set(
            xlabel=c.label("t from the upstroke", result.time_unit), ylabel=c.label(result.variable, result.field_unit)
        )
        apd = c.label(f"APD90 = {result.apd:.4g} {result.time_unit}".strip())
        potential.set_title((result.response or "a front") if math.isnan(result.apd) else apd)
        arrival.plot(result.dx * np.arange(len(result.arrivals)), result.arrivals, color=c.BLUE)
        arrival.set(xlabel=c.label("x", result.length_unit), ylabel=c.label("arrival", result.time_unit))
        measured = c.label(f"speed = {result.speed:.4g} {_speed_unit(result)}".strip())
        arrival.set_title("the last wave" if math.isnan(result.speed) else measured)
        for axes in others:
            squares, speeds, errors = np.array([(each.sigma**2, each.speed, each.stderr) for each in result.levels]).T
            if result.law:
                speed = float(np.mean([each.speed for each in result.beats] or result.speed))
                draw_law(axes, result.law, 1.05 * squares.max(), speed, color=c.BLUE)
            axes.errorbar(squares, speeds, errors, fmt="o", color="k")
            axes.set(xlabel="σ²", ylabel=c.label("speed", _speed_unit(result)), title=law_in_words(result.law))
            axes.locator_params(axis="x", nbins=3)
    return figure
