"""Each claim of the paper, judged from the JSON documents of our own runs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import rdnoise as rd

from . import published
from .verdicts import AGREES, DIFFERS, UNDECIDED, combined, equal, mean, negative, subtract, within

Document = Mapping[str, Any]
Group = Mapping[str, Document]

NINE, MEANDER, WEAK, ADJOINTS, KICKS = "The nine noises", "Meander", "Weak noise", "Adjoints", "Kicks"
RIGID = "rigid"
_THEORY, _EXTRAPOLATION = "Theory", "Extrapolation to σ = 0"
_LAST_DIGIT = 0.005  # half of it, in the published slopes
_NEARLY, _FEW_LOST = 0.2, 0.05


def judge_all(documents: Mapping[str, Group]) -> Iterator[rd.Claim]:
    yield from _judge_numbers(documents[NINE])
    yield from _judge_signs_and_orders(documents[NINE])
    yield from _judge_theory(documents[ADJOINTS])
    yield from _judge_theory_against_runs(documents[KICKS], documents[WEAK])
    yield from _judge_meander(documents[MEANDER])
    yield from _judge_extrapolation(documents[NINE])


def _slope(document: Document) -> rd.Estimate:
    return rd.Estimate.from_dict(document["slope"])


def _shifts(study: Document) -> dict[float, rd.Estimate]:
    """(Ω − ω0)/σ² at each level that has an error."""
    return {
        level["sigma"]: rd.Estimate((level["omega"] - study["omega0"]) / square, level["stderr"] / square)
        for level in study["levels"]
        if level["stderr"] and (square := level["sigma"] ** 2)
    }


def _judge_numbers(nine: Group) -> Iterator[rd.Claim]:
    omega0 = rd.Estimate(next(iter(nine.values()))["omega0"], 0.0)
    verdict = equal(omega0, rd.Estimate(published.OMEGA0, 0.0), rounding=0.0005)
    yield rd.Claim(NINE, "ω0, with no noise", verdict, published.OMEGA0, omega0)
    for noise, study in nine.items():
        ours, theirs = _slope(study), published.SIGMA_MAX_AND_SLOPE[noise][1]
        error = ours.stderr * math.sqrt(study["levels"][0]["runs"] / published.RUNS)
        yield rd.Claim(
            NINE, f"The slope under {noise}", equal(ours, rd.Estimate(theirs, error), _LAST_DIGIT), theirs, ours
        )


def _judge_signs_and_orders(nine: Group) -> Iterator[rd.Claim]:
    slopes = {noise: _slope(study) for noise, study in nine.items()}
    shifts = {(noise, sigma): shift for noise, study in nine.items() for sigma, shift in _shifts(study).items()}
    faster = [
        f"{noise} at σ = {sigma:.3g}, where (Ω − ω0)/σ² = {shift}"
        for (noise, sigma), shift in shifts.items()
        if negative(shift) == DIFFERS
    ]
    highest = max(slopes, key=lambda noise: slopes[noise].value)
    evidence = f"The highest slope is that of {highest}. " + (
        f"Noise speeds the spiral up under {'; and '.join(faster)}." if faster else "No single level shows a speed-up."
    )
    verdict = DIFFERS if faster else combined(map(negative, slopes.values()))
    yield rd.Claim(NINE, "Every noise slows the spiral (the highest slope)", verdict, None, slopes[highest], evidence)

    structures, couplings = ("spatial", "temporal", "spatiotemporal"), ("additive", "attenuating", "multiplicative")
    chains = {
        "Spatial noise slows it most, and spatio-temporal least": [[f"{s}:{c}" for s in structures] for c in couplings],
        "Additive noise slows it most, and multiplicative least": [[f"{s}:{c}" for c in couplings] for s in structures],
    }
    for statement, orders in chains.items():
        steps = {
            (a, b): negative(subtract(slopes[a], slopes[b]))
            for *pair, last in orders
            for a, b in (pair, (pair[1], last))
        }
        against = "; ".join(f"{b} slows it more than {a}" for (a, b), verdict in steps.items() if verdict == DIFFERS)
        yield rd.Claim(
            NINE, statement, combined(steps.values()), evidence=against and f"Against the paper's order, {against}."
        )

    worst = max(nine, key=lambda noise: nine[noise]["levels"][-1]["lost"])
    lost, runs = (nine[worst]["levels"][-1][count] for count in ("lost", "runs"))
    evidence = f"At the highest levels, the most runs lost are {lost} of {runs}, under {worst}. We allow a quarter."
    yield rd.Claim(
        NINE, "One spiral survives the highest levels", DIFFERS if 4 * lost > runs else AGREES, evidence=evidence
    )


def _judge_theory(adjoints: Group) -> Iterator[rd.Claim]:
    parts = {
        (noise, name): rd.Estimate.from_dict({"value": document[name], "stderr": document["errors"].get(name)})
        for noise, document in adjoints.items()
        for name in ("instantaneous", "orbital_drift")
    }
    for (noise, name), ours in parts.items():
        theirs = published.THEORY[noise][name]
        verdict = equal(ours, rd.Estimate(theirs, 0.0), _LAST_DIGIT)
        yield rd.Claim(_THEORY, f"The {name.replace('_', '-')} term under {noise}", verdict, theirs, ours)
    first, drifts = ([parts[noise, name] for noise in adjoints] for name in ("instantaneous", "orbital_drift"))
    yield rd.Claim(_THEORY, "The instantaneous term slows the spiral in all three", combined(map(negative, first)))
    weaker = (within(drift, abs(other.value)) for drift, other in zip(drifts, first, strict=True))
    yield rd.Claim(_THEORY, "Orbital drift is the weaker term in all three", combined(weaker))
    signs = set(map(negative, drifts))
    verdict = AGREES if {AGREES, DIFFERS} <= signs else UNDECIDED if UNDECIDED in signs else DIFFERS
    yield rd.Claim(_THEORY, "Orbital drift takes both signs among the three", verdict)


def _judge_theory_against_runs(kicks: Group, weak: Group) -> Iterator[rd.Claim]:
    for noise, study in weak.items():
        theirs, ours = published.THEORY[noise]["slope"], _slope(study)
        verdict = equal(ours, rd.Estimate(theirs, 0.0), _LAST_DIGIT)
        yield rd.Claim(WEAK, f"The published theory gives the runs' slope under {noise}", verdict, theirs, ours)
    for noise, document in kicks.items():
        theory, ours = _slope(document), _slope(weak[noise])
        statement = f"A theory of order σ² does (ours gives {theory} on this lattice) under {noise}"
        yield rd.Claim(WEAK, statement, equal(ours, theory), None, ours)


def _judge_meander(studies: Group) -> Iterator[rd.Claim]:
    shifts = {name: _shifts(study) for name, study in studies.items()}
    # The runs that a level loses are not typical ones.
    biased = {
        lv["sigma"] for study in studies.values() for lv in study["levels"] if lv["lost"] > _FEW_LOST * lv["runs"]
    }
    common = sorted(set.intersection(*map(set, shifts.values())) - biased)
    meandering = {name: mean(row[sigma] for sigma in common) for name, row in shifts.items()}
    rigid = meandering.pop(RIGID)
    listed = ", ".join(f"{name} {value}" for name, value in {RIGID: rigid, **meandering}.items())
    levels = ", ".join(f"{sigma:.3g}" for sigma in common)
    evidence = (
        f"(Ω − ω0)/σ², averaged over σ = {levels}, where no set loses over {_FEW_LOST:.0%} of its runs: {listed}."
    )
    slower = combined(map(negative, meandering.values()))
    yield rd.Claim(MEANDER, "Noise slows meandering spirals too", slower, None, mean(meandering.values()), evidence)
    for name, value in meandering.items():
        excess = subtract(value, rigid)
        yield rd.Claim(
            MEANDER, f"It slows {name} more than the rigid one (the difference)", negative(excess), None, excess
        )
    ordered = sorted(meandering.values(), key=lambda estimate: estimate.value)
    spread = subtract(ordered[-1], ordered[0])
    verdict = within(spread, _NEARLY * abs(mean(ordered).value))
    yield rd.Claim(
        MEANDER, "That is nearly the same for all (the range, against a fifth of the mean)", verdict, None, spread
    )


def _judge_extrapolation(nine: Group) -> Iterator[rd.Claim]:
    accuracies, theirs = {}, published.EXTRAPOLATION_ACCURACY
    for noise, study in nine.items():
        if len(levels := [level for level in study["levels"] if level["stderr"]]) > 1:
            fit = rd.extrapolate({name: [level[name] for level in levels] for name in ("sigma", "omega", "stderr")})
            miss = 100 * abs(fit.omega0.value / study["omega0"] - 1)
            accuracies[noise] = rd.Estimate(100 - miss, 100 * fit.omega0.stderr / study["omega0"])
    average = mean(accuracies.values())
    listed = ", ".join(f"{noise} {accuracy}" for noise, accuracy in accuracies.items())
    # Judged by the miss, of which 2% is the claim. Beside 98, any error would look small.
    verdict = equal(rd.Estimate(100 - average.value, average.stderr), rd.Estimate(100 - theirs, 0.0), rounding=0.5)
    statement = "A line in σ² gives ω0 to about 98% (the mean of the nine, in per cent)"
    yield rd.Claim(_EXTRAPOLATION, statement, verdict, theirs, average, f"One by one: {listed}.")
