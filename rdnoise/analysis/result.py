"""What a study found: the estimates of each level, and the laws fitted through them."""

import collections
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..interfaces import registry
from ..interfaces.estimator import Estimate, Estimator
from ..interfaces.fate import Fate
from ..interfaces.spiral import DIRECTIONS
from ..problem.limits import MOST_RUNS
from ..report import study as presentation
from ..report.blocks import Block
from ..runtime.jsonable import jsonable
from ..storage.store import Store
from .answer import Answer
from .caveats import caveats
from .fits import FEW_RUNS, Fit, Shifts, steady_speed

if TYPE_CHECKING:
    from ..report.plots import StudyData

_DIFFUSIONS = ("phase_diffusion", "tip_diffusion")


@dataclass(frozen=True)
class Level:
    """One strength of noise. `runs` counts all its finished runs; only those that were kept are estimated."""

    sigma: float
    omega: float
    stderr: float
    runs: int

    fates: Mapping[str, int]
    """How many runs were lost in each way."""

    unclear: float
    """The share of frames in which the tracker was in doubt."""

    estimates: Mapping[str, Estimate]
    """Whatever else the estimator gives. Diffusions are per σ² and unit of time."""

    remark: str | None
    """What the estimator says of itself."""

    @property
    def period(self) -> float:
        return 2 * math.pi / self.omega if self.omega else math.nan

    @property
    def lost(self) -> int:
        return sum(self.fates.values())


@dataclass(frozen=True)
class Result(Answer):
    """The answer of a study. `slope` is that of Ω against σ², so a negative one is a slowdown."""

    omega0: float
    slope: Estimate
    fit: Fit
    levels: tuple[Level, ...]

    exponent: Estimate
    """p in |Ω − ω0| ∝ σᵖ."""

    weak_slope: Estimate
    """The slope at σ = 0 of a fit with a σ⁴ term. Frozen noise has none."""

    direction: str

    published: Mapping[str, Any] | None
    """A recipe's published values, with their `source`."""

    prediction: Mapping[str, Any] | None
    """The weak-noise `slope` of a `predictor`, if a cheap one applies."""

    precision: Mapping[str, Any] | None
    """If one was `asked` for: what was `reached`, whether that `met` it or is `at_floor`, and `max_runs`."""

    other_levels: tuple[float, ...]
    """The levels that the store holds and that this request left out."""

    store: Path
    backend: str
    estimator: str

    attributes: Mapping[str, Any] = field(repr=False)
    """The store's attributes."""

    _source: tuple[Path, int] = field(repr=False, compare=False)
    """The store's absolute path, and how many runs of each level count."""

    _in_place_of: str | None = field(default=None, repr=False)
    """The store's own estimator, if that is not installed."""

    @property
    def notes(self) -> list[str]:
        """What a reader must know before trusting these numbers."""
        gone = f"The study's estimator {self._in_place_of} is not installed, so these numbers are by {self.estimator}."
        return [*[gone] * bool(self._in_place_of), *caveats(self)]

    def to_dict(self) -> dict[str, Any]:
        names = ("sigma", "omega", "stderr", "period", "runs", "lost", "fates", "unclear")
        document = {
            "model": self.attributes["model"]["name"],
            "noise": self.attributes["study"]["noise"],
            **{name: value for name, value in vars(self).items() if name != "attributes" and name[0] != "_"},
            "levels": [{**level.estimates, **{name: getattr(level, name) for name in names}} for level in self.levels],
            "search": self.attributes.get("search") if self.attributes.get("searched") else None,
            "notes": self.notes,
        }
        return dict(jsonable(document))

    def _summary(self) -> Iterable[Block]:
        return presentation.summary(self)

    def _details(self) -> Iterable[Block]:
        return presentation.details(self._evidence())

    def _evidence(self) -> "StudyData":
        from ..report.plots import StudyData

        return StudyData(self, Store(self._source[0]), self._source[1])


def load(store: str | os.PathLike[str], *, estimator: str | None = None, everything: bool = False) -> Result:
    """The result of the last request to a store, or of `everything` in it, from the runs that are finished."""
    opened, plugins = Store(Path(store)), registry.plugins()
    own = opened.attributes["study"]["estimator"]
    if estimator is None and own not in (usable.name for usable in plugins.usable("estimator")):
        return replace(analyse(opened, plugins.find("estimator")(), everything), _in_place_of=own)
    return analyse(opened, plugins.find("estimator", estimator or own)(), everything)


def analyse(store: Store, estimator: Estimator, everything: bool = False) -> Result:
    attributes, reference = store.attributes, store.reference()
    study, frozen = attributes["study"], attributes["noise"]["memory"] == "frozen"
    sigmas, runs = (sorted(store.sigmas), MOST_RUNS) if everything else (study.get("sigma", ()), study["runs"])
    levels = tuple(_level(store, sigma, runs, estimator, frozen) for sigma in sigmas)
    omega0 = steady_speed(reference.time, reference.angle[0])
    # As σ goes to 0, every run becomes the noise-free one and shares the estimator's error on it.
    offset = estimator.estimate(reference.frames(slice(len(store.read("time")))))["omega"].value - omega0.value
    rows = [
        (level.sigma, level.omega - omega0.value, level.stderr, level.runs - level.lost)
        for level in levels
        if level.sigma > 0 and level.stderr > 0
    ]
    sigma, shift, stderr, kept = np.array(rows).reshape(-1, 4).T
    shifts = Shifts(sigma, shift, stderr, kept, shared=math.hypot(omega0.stderr, offset))
    return Result(
        omega0=omega0.value,
        slope=shifts.slope(),
        fit=shifts.fit(),
        levels=levels,
        exponent=shifts.exponent(),
        weak_slope=Estimate() if frozen else shifts.weak_slope(),
        direction=DIRECTIONS[attributes["spiral"]["direction"]],
        published=attributes.get("published"),
        prediction=attributes.get("prediction"),
        precision=_precision(study, shifts),
        other_levels=tuple(sorted(set(store.sigmas) - set(sigmas))),
        store=store.path,
        backend=attributes["backend"],
        estimator=estimator.name,
        attributes=attributes,
        _source=(store.path.resolve(), runs),
    )


def _precision(study: Mapping[str, Any], shifts: Shifts) -> dict[str, Any] | None:
    if "precision" not in study:
        return None
    slope, asked = shifts.slope(), study["precision"]
    reached = slope.stderr / abs(slope.value) if slope.value else math.nan
    # A few runs can have a small spread by chance.
    trusted = bool(len(shifts.runs) and shifts.runs.min() >= FEW_RUNS)
    own = replace(shifts, shared=0).slope().stderr
    at_floor = trusted and reached > 1.1 * asked and own < slope.stderr / 3
    return {
        "asked": asked,
        "reached": reached,
        "met": trusted and reached <= asked,
        "at_floor": at_floor,
        "max_runs": study["max_runs"],
    }


def _level(store: Store, sigma: float, runs: int, estimator: Estimator, frozen: bool) -> Level:
    index = store.sigmas.index(sigma)
    status = store.read("status", index, slice(runs))
    kept = np.flatnonzero(status == Fate.KEPT)
    tracks = store.tracks(index, kept)
    estimates = dict(estimator.estimate(tracks)) if len(kept) else {}
    omega = estimates.pop("omega", Estimate())
    if len(kept) == 1:  # one run says nothing of the spread between runs
        omega = replace(omega, stderr=math.nan)
    elif len(kept) and np.all(tracks.angle == tracks.angle[0]):  # what is left of the spread is rounding
        omega = replace(omega, stderr=0.0)
    for name in estimates.keys() & _DIFFUSIONS:
        rate = estimates[name]  # frozen noise pins a spiral, and does not make it diffuse
        estimates[name] = Estimate() if frozen or not sigma else Estimate(rate.value / sigma**2, rate.stderr / sigma**2)
    fates = collections.Counter(Fate(code).words for code in np.sort(status[status > Fate.KEPT]))
    unclear = store.read("unclear", index, slice(runs))[kept].mean() if len(kept) else 0
    return Level(
        sigma,
        omega.value,
        omega.stderr,
        int(np.count_nonzero(status)),
        dict(fates),
        float(unclear),
        estimates,
        estimator.remark(tracks) if len(kept) else None,
    )
