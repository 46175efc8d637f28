"""Extrapolate several recordings of one medium to the speed with no noise, where nobody knows σ."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rdnoise import Estimate, Extrapolation, Fit, InputError, Progress, TrackOptions
from rdnoise.reporting import counted

from ..measuring import RecordedSpiral, measure
from ..wandering import MIN_TURNS
from .line import MIN_RECORDINGS, GaugeLine, fit_line
from .reading import ADRIFT, PINNED

_MAX_RECORDINGS = 1000

_FLAWED_COUNT, _FLAWED_SHARE = 3, 0.25
"""A path can look flawed by chance, above all under weak noise. If so many of them do, the medium is the cause."""

_CONFINED = 0.5
"""The centres are held in place if together they keep less than this share of their diffusion over many turns."""

_OTHER_PERIOD = 1.3
"""Noise that leaves a spiral whole does not change its period by this factor."""


@dataclass(frozen=True)
class GaugePoint:
    """A point holds what the line needs of one recording, so that its maps and its track need not be kept."""

    source: str
    omega: Estimate
    wandering: Estimate
    diffusion: float
    turns: float
    flaw: str | None
    units: tuple[str, str]

    @classmethod
    def of(cls, spiral: RecordedSpiral) -> "GaugePoint":
        if spiral.gauge is None:
            raise InputError(f"it has no unbroken path of {MIN_TURNS} turns. Record for longer.")
        speed, units = Estimate(spiral.omega, spiral.stderr), (spiral.time_unit, spiral.length_unit)
        wandering, flaw = spiral.gauge
        return cls(spiral.source, speed, wandering, spiral.tip_diffusion.value, spiral.turns, flaw, units)


@dataclass(frozen=True)
class FittedRecordings(Extrapolation):
    """This extrapolation also holds the `measured` recordings from which its figure is drawn."""

    measured: Sequence[GaugePoint] = field(repr=False)


def extrapolate_recordings(paths: Sequence[Path], options: TrackOptions, progress: Progress) -> Extrapolation:
    if not MIN_RECORDINGS <= len(paths) <= _MAX_RECORDINGS:
        raise InputError(
            f"extrapolate takes one table of speeds, or {MIN_RECORDINGS} to {_MAX_RECORDINGS} recordings, and was "
            f"given {counted(len(paths), 'recording')}. `rdnoise track --model MODEL` finds ω0 from just one."
        )
    points: list[GaugePoint] = []
    left_out = []
    for done, path in enumerate(paths):
        progress("Measuring the recordings", done, len(paths))
        try:
            point = GaugePoint.of(measure(path, options, lambda *_: None, among_others=True))
        except InputError as error:
            left_out.append((str(path), str(error)))
            continue
        if twin := next((each for each in points if each.omega == point.omega), None):
            left_out.append((str(path), f"it repeats {twin.source}."))
        else:
            points.append(point)
    return extrapolate_points(points, left_out)


def extrapolate_points(points: Sequence[GaugePoint], left_out: Sequence[tuple[str, str]] = ()) -> FittedRecordings:
    """Fit the points. Each recording that was `left_out` comes with the reason."""
    _check_units(points)
    usual = float(np.median([each.omega.value for each in points])) if points else math.nan
    outliers = {
        each.source: f"its ω is {each.omega.value:.3g}, and most have about {usual:.3g}. Check its medium and its units"
        for each in points
        if abs(math.log(each.omega.value / usual)) > math.log(_OTHER_PERIOD)
    }
    why = next(_reasons_to_withhold([each for each in points if each.source not in outliers]), None)
    if not why:  # chance seldom makes a drift, and often makes the other flaws
        outliers |= {each.source: f"its centre {ADRIFT}" for each in points if each.flaw == ADRIFT}
    left_out = [*left_out, *((source, f"{reason}.") for source, reason in outliers.items())]
    notes = [f"{source} is left out: {reason}" for source, reason in left_out]
    if len(notes) > 2:  # a terminal shows only the first notes
        notes.insert(0, f"These are left out: {', '.join(source for source, _ in left_out)}.")
    points = [each for each in points if each.source not in outliers]
    if len(points) < MIN_RECORDINGS:
        raise InputError(f"a line needs {MIN_RECORDINGS} recordings, and {len(points)} are left. {' '.join(notes[:3])}")
    if not why and (doubtful := [each.source for each in points if each.flaw]):
        notes.append(
            f"The centre's path looks unlike a random walk in {', '.join(doubtful)}. Chance can do that, so all "
            "recordings are fitted. Look at such a path with `rdnoise track`."
        )
    columns = [(each.omega.value, each.wandering.value, each.wandering.stderr, each.turns) for each in points]
    line = None if why else fit_line(*np.array(columns).T)
    if line is None:
        why = why or "the recordings wander too much alike. Add some with clearly weaker or stronger noise."
        line, notes = GaugeLine(), [f"ω0 is withheld, because {why}", *notes]
    return FittedRecordings(
        omega0=line.omega0,
        interval=line.interval,
        line_omega0=line.omega0,
        slope=line.slope,
        fit=Fit(dof=len(points) - 2),
        power_law=None,
        notes=tuple(notes),
        source=f"{len(points)} recordings",
        time_unit=points[0].units[0],
        noise_free=None,
        points=tuple(_listed(each) for each in points),
        measured=points,
    )


def _listed(point: GaugePoint) -> dict[str, str | float]:
    speed = {"omega": point.omega.value, "stderr": point.omega.stderr}
    return {"source": point.source, **speed, "tip_diffusion": point.wandering.value}


def _check_units(points: Sequence[GaugePoint]) -> None:
    if other := next((each for each in points if each.units != points[0].units), None):
        first, second = (" and ".join(unit or "no named unit" for unit in each.units) for each in (points[0], other))
        raise InputError(
            f"{points[0].source} is measured in {first}, and {other.source} in {second}. Give --dt and --dx if all "
            "count the same frames and pixels, or else convert the tip files to the movies' units."
        )


def _reasons_to_withhold(points: Sequence[GaugePoint]) -> Iterator[str]:
    needed = "The speed follows the wandering only where quick noise shakes a free, rigid spiral."
    # The quietest recordings of a good set may show nothing but jitter, so a pinned centre is judged from all together.
    flaws = Counter(each.flaw for each in points if each.flaw not in (None, PINNED))
    if flaws.total() >= max(_FLAWED_COUNT, _FLAWED_SHARE * len(points)):
        ((flaw, count),) = flaws.most_common(1)
        yield f"in {count} of the {len(points)} recordings the centre {flaw}. {needed}"
    diffusing = [each for each in points if not math.isnan(each.diffusion)]
    if sum(each.diffusion for each in diffusing) <= _CONFINED * sum(each.wandering.value for each in diffusing):
        yield f"the centre {PINNED}. {needed}"
