"""Report a single run."""

from collections.abc import Iterator

import numpy as np

from rdnoise import ArrayEstimate, Estimate, Section, SimulationResult
from rdnoise import drawing as c
from rdnoise.reporting import (
    Block,
    Line,
    Picture,
    Sheet,
    Table,
    counted,
    grid_in_words,
    in_hertz,
    motion_lines,
    speed_lines,
    track_sheet,
    with_unit,
)

from .measured import filaments, observed, probes

_MAX_SPIRALS = 8


def summary(result: SimulationResult) -> Iterator[Block]:
    end = with_unit(f"{result.duration:g}", result.time_unit, "{} {}")
    sequel = f", and went on to t = {result.frame_times[-1]:g}" if result.frame_times[-1] > result.duration else ""
    yield Line(f"{result.model}, to t = {end}: {_outcome(result)}{sequel}", "title")
    if result.omega > 0 and result.direction:
        yield from speed_lines(Estimate(result.omega, result.stderr), result.direction, result.time_unit)
        if result.motion:
            yield from motion_lines(result.motion, result.circles, result.time_unit, result.info.length_unit)
    if drift := result.drift:
        unit = f"{result.info.length_unit}/{result.time_unit}" if result.info.length_unit and result.time_unit else ""
        speed = with_unit(f"{drift['speed']:.4g}", unit, "{} {}")
        yield Line(f"  its centre drifts at {speed}, heading {drift['heading']:.0f}° from +x towards +y")
    has_holes = (result.info.tissue.inside != result.info.grid.inside).any()
    if result.anchored or (result.fate == "kept" and result.spirals and has_holes):
        yield Line("anchored: it turns about one obstacle, and has no tip" if result.anchored else "not anchored")
    if len(result.spirals) > 1 or (result.follows_all_spirals and result.spirals and not result.omega > 0):
        yield from _spiral_table(result)
    if (filament := result.filament) is not None:
        yield Line(filaments.in_words(filament, result.info.length_unit))
    if result.probes:
        yield probes.table_of_a_run(result)
    for name, value in result.observed.items():
        yield Line(_observed_in_words(result, name, value))
    yield from observed.array_lines(result.observables, "the snapshot shows and --out saves")
    yield Line(grid_in_words(result.dx, result.dt, result.grid_error), "faint")


def _outcome(result: SimulationResult) -> str:
    if not result.follows_all_spirals or result.fate == "diverged":
        return "kept its spiral" if result.fate == "kept" else result.fate
    if result.ended is not None:
        return f"no spiral is left from t = {result.ended:g} on"
    left = [each for each in result.spirals if each.ended is None]
    if result.filaments and (not left or result.info.section is Section.UPRIGHT):
        return "kept its scroll"
    paced = ", but the pacing sets the rhythm" if all(each.overrun for each in left) else ""
    return f"{counted(len(left), 'spiral')} at the end{paced}" if left else "no spiral formed"


def _spiral_table(result: SimulationResult) -> Iterator[Block]:
    """Yield a row for each of the spirals that lived longest."""
    lives = sorted(result.spirals, key=lambda each: each.born - (result.stopped if each.ended is None else each.ended))
    rows = [
        (
            f"{each.born:g}",
            "" if each.ended is None else f"{each.ended:g}",
            each.direction,
            "overrun" if each.overrun else Estimate(each.omega, each.stderr),
        )
        for each in sorted(lives[:_MAX_SPIRALS], key=lambda each: each.born)
    ]
    unit = result.time_unit
    yield Table((with_unit("born", unit), with_unit("ended", unit), "sense", with_unit("ω", unit, "{} (rad/{})")), rows)
    if lives[_MAX_SPIRALS:]:
        yield Line(f"These lived longest of {len(lives)} spirals. The JSON has them all.", "faint")


def _observed_in_words(result: SimulationResult, name: str, value: Estimate) -> str:
    facts, unit = result.observables[name], result.time_unit
    if "interval" not in facts:
        when = "at the end" if facts.get("cumulative") else "in the second half"
        return with_unit(f"{name} = {value}", "" if np.isnan(value.value) else facts["unit"], "{} {}") + f", {when}"
    if np.isnan(value.value):
        return f"{name} has no steady rhythm in the second half"
    frequency = with_unit(f"{value.value:.3g}", unit, "{} per {}")
    hertz = in_hertz(2 * np.pi * value.value, unit)
    return (
        f"{name} has the dominant frequency {frequency if np.isnan(hertz) else f'{hertz:.3g} Hz'}, in the second half"
    )


def details(result: SimulationResult) -> Iterator[Block]:
    from .snapshot import snapshot

    caption = "The last frame with the path of each tip, and those paths alone."
    if result.noise_field is not None:
        caption += " Beside them is the noise's frozen field."
    if result.series or result.probes:
        caption += " Below is what was recorded over time."
    if result.info.stimuli:
        caption += " Green marks where and when a stimulus acts."
    yield Picture("snapshot", caption, lambda: snapshot(result))
    if strip := result.strip:
        title = f"{result.model}: {_outcome(result)}, to t = {result.duration:g}"
        yield Picture("filmstrip", "The run, until its loss was certain.", lambda: c.filmstrip(strip, title))
    for name, values in result.observed_arrays.items():
        by_sigma = {result.sigma: ArrayEstimate.of_mean(values[None])}
        yield from observed.array_details(name, result.observables[name], by_sigma)
    yield track_sheet(result.tracks)
    if result.follows_all_spirals or len(result.spirals) > 1:
        rows = (
            (number, time, *place)
            for number, each in enumerate(result.spirals)
            for time, place in zip(result.frame_times, each.path.T, strict=False)
            if time >= each.born
        )
        yield Sheet("spirals", ("spiral", "time", "x", "y"), rows)
    if result.series:
        yield Sheet("observed", ("time", *result.series), zip(result.frame_times, *result.series.values(), strict=True))
    if series := result.filament_series:
        yield Sheet("filaments", ("time", *series), zip(result.frame_times, *series.values(), strict=True))
    if result.probes:
        yield probes.sheet_of_a_run(result)
