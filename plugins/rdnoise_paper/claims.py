"""This module judges each claim of the paper from the JSON documents of our own runs."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import rdnoise as rd

from . import published
from .verdicts import AGREES, DIFFERS, UNDECIDED, FromRuns, combined, equal, mean, negative, subtract, within

Document = Mapping[str, Any]
Group = Mapping[str, Document]

# The groups of experiments, and the topics of the claims.
NINE = "The nine noises"
MEANDER = "Meander"
WEAK = "Weak noise"
ADJOINTS = "Adjoints"
KICKS = "Kicks"
IN_SPACE = "Theories of noise in space"
CONVERGED = "A converged grid"
_THEORY = "Theory"
_PREDICTIONS = "Our theory for each noise"
_EXTRAPOLATION = "Extrapolation to σ = 0"

RIGID = "rigid"
"""The other studies in the group `MEANDER` are compared with the study of this name."""

_SLOPE_ROUNDING = 0.005  # half of the last digit of the published slopes
_NEARLY_EQUAL = 0.2  # numbers are nearly the same if their range is below this share of their mean
_MAX_LOST_SHARE = 0.05  # of a level's runs, if that level is to be used in the claims on meander

# The paper's orders, from the noise that slows the spiral most to the one that slows it least.
_STRUCTURES = ("spatial", "temporal", "spatiotemporal")
_COUPLINGS = ("additive", "attenuating", "multiplicative")


def judge_all(documents: Mapping[str, Group]) -> Iterator[rd.Claim]:
    """Yield every claim with its verdict, from the experiments' documents by group and name."""
    yield from _judge_numbers(documents[NINE])
    yield _judge_signs(documents[NINE])
    yield from _judge_orders(documents[NINE])
    yield _judge_survival(documents[NINE])
    yield from _judge_theory(documents[ADJOINTS])
    yield from _judge_theory_against_runs(documents[KICKS], documents[WEAK])
    theories = {**documents[ADJOINTS], **documents.get(IN_SPACE, {})}
    yield from (_judge_prediction(noise, study, theories.get(noise)) for noise, study in documents[NINE].items())
    yield from _judge_meander(documents[MEANDER])
    yield _judge_extrapolation(documents[NINE])
    if documents.get(CONVERGED):
        yield from _judge_convergence(documents[CONVERGED], documents[NINE])


def _slope(document: Document) -> rd.Estimate:
    slope = rd.Estimate.from_dict(document["slope"])
    return FromRuns(slope.value, slope.stderr, _dof(*document.get("levels", ())))


def _dof(*levels: Document) -> float:
    """Return the fewest degrees of freedom of any level that has an error. A theory has no levels, and no limit."""
    return min((level["runs"] - level["lost"] - 1 for level in levels if level["stderr"]), default=math.inf)


def _shifts(study: Document) -> dict[float, rd.Estimate]:
    """Return the shift (Ω − ω0)/σ² by σ, at each level with noise that has an error."""
    shifts: dict[float, rd.Estimate] = {}
    for level in study["levels"]:
        variance = level["sigma"] ** 2
        if level["stderr"] and variance:
            shift = (level["omega"] - study["omega0"]) / variance
            shifts[level["sigma"]] = FromRuns(shift, level["stderr"] / variance, _dof(level))
    return shifts


def _judge_numbers(nine: Group) -> Iterator[rd.Claim]:
    """Yield the claims on the value of ω0 and of each of the nine slopes."""
    yield _judge_omega0(NINE, "ω0, with no noise", nine)
    for noise, study in nine.items():
        claim = _judge_slope(NINE, f"The straight line's slope under {noise}", noise, study)
        yield replace(claim, evidence=_other_law(noise, study))


def _other_law(noise: str, study: Document) -> str:
    """Describe the law that the levels follow, unless the law is the straight line in σ²."""
    if not (law := study["law"]):
        return f"Under {noise} no power of σ fits the levels."
    coefficient, exponent = (rd.Estimate.from_dict(law[name]) for name in ("coefficient", "exponent"))
    if exponent == rd.Estimate(2, 0):
        return ""
    return f"Under {noise} the levels follow Ω − ω0 = c σ^p, with c = {coefficient} and p = {exponent}."


def _judge_omega0(topic: str, statement: str, studies: Group) -> rd.Claim:
    omega0 = rd.Estimate(next(iter(studies.values()))["omega0"], 0.0)
    verdict = equal(omega0, rd.Estimate(published.OMEGA0, 0.0), rounding=0.0005)
    return rd.Claim(topic, statement, verdict, published.OMEGA0, omega0)


def _judge_slope(topic: str, statement: str, noise: str, study: Document) -> rd.Claim:
    ours = _slope(study)
    _, theirs = published.SIGMA_MAX_AND_SLOPE[noise]
    their_error = ours.stderr * math.sqrt(study["levels"][0]["runs"] / published.RUNS)
    return rd.Claim(topic, statement, equal(ours, rd.Estimate(theirs, their_error), _SLOPE_ROUNDING), theirs, ours)


def _judge_convergence(converged: Group, nine: Group) -> Iterator[rd.Claim]:
    """Yield the claims that the paper's numbers, and its order of the temporal noises, survive a converged grid."""
    yield _judge_omega0(CONVERGED, "ω0 is the published one there", converged)
    for noise, study in converged.items():
        claim = _judge_slope(CONVERGED, f"So is the slope for {noise}", noise, study)
        change = subtract(_slope(study), _slope(nine[noise]))
        yield replace(claim, evidence=f"From the paper's grid, our slope for {noise} changes by {change}.")
    verdict = combined(negative(_slope(study)) for study in converged.values())
    yield rd.Claim(CONVERGED, "Each temporal noise still slows the spiral", verdict)
    order = _judge_order(converged, "Their order is still the paper's", [[f"temporal:{each}" for each in _COUPLINGS]])
    yield replace(order, topic=CONVERGED)
    evidence = (
        "Noise that is white in space has no continuum limit, so those six slopes belong to the paper's grid alone. "
        "Our terms of the theory, above, are already those of the continuum."
    )
    yield rd.Claim(CONVERGED, "The slopes for noise in space survive too", UNDECIDED, evidence=evidence)


def _judge_signs(nine: Group) -> rd.Claim:
    """Return the claim that every noise slows the spiral, which a single faster level refutes."""
    slopes = {noise: _slope(study) for noise, study in nine.items()}
    faster = [
        f"{noise} at σ = {sigma:.3g}, where (Ω − ω0)/σ² = {shift}"
        for noise, study in nine.items()
        for sigma, shift in _shifts(study).items()
        if negative(shift) == DIFFERS
    ]
    if faster:
        verdict = DIFFERS
        finding = f"Noise speeds the spiral up under {'; and '.join(faster)}."
    else:
        verdict = combined(map(negative, slopes.values()))
        finding = "No single level shows a speed-up."
    highest = max(slopes, key=lambda noise: slopes[noise].value)
    statement = "Every noise slows the spiral (the highest slope)"
    evidence = f"The highest slope is that of {highest}. {finding}"
    return rd.Claim(NINE, statement, verdict, ours=slopes[highest], evidence=evidence)


def _judge_orders(nine: Group) -> Iterator[rd.Claim]:
    """Yield the claims on which structure, and which coupling, slows the spiral most."""
    by_structure = [[f"{structure}:{coupling}" for structure in _STRUCTURES] for coupling in _COUPLINGS]
    by_coupling = [[f"{structure}:{coupling}" for coupling in _COUPLINGS] for structure in _STRUCTURES]
    yield _judge_order(nine, "Spatial noise slows it most, and spatio-temporal least", by_structure)
    yield _judge_order(nine, "Additive noise slows it most, and multiplicative least", by_coupling)


def _judge_order(nine: Group, statement: str, orders: list[list[str]]) -> rd.Claim:
    """Return the claim that, in each of `orders`, every noise slows the spiral more than the next."""
    verdicts = []
    exceptions = []
    for order in orders:
        for stronger, weaker in itertools.pairwise(order):
            verdict = negative(subtract(_slope(nine[stronger]), _slope(nine[weaker])))
            verdicts.append(verdict)
            if verdict == DIFFERS:
                exceptions.append(f"{weaker} slows it more than {stronger}")
    evidence = f"Against the paper's order, {'; '.join(exceptions)}." if exceptions else ""
    return rd.Claim(NINE, statement, combined(verdicts), evidence=evidence)


def _judge_survival(nine: Group) -> rd.Claim:
    """Return the claim that one spiral survives the highest level of each noise."""
    highest_levels = {noise: study["levels"][-1] for noise, study in nine.items()}
    worst = max(highest_levels, key=lambda noise: highest_levels[noise]["lost"])
    lost = highest_levels[worst]["lost"]
    runs = highest_levels[worst]["runs"]
    verdict = DIFFERS if 4 * lost > runs else AGREES
    evidence = f"At the highest levels, the most runs lost are {lost} of {runs}, under {worst}. We allow a quarter."
    return rd.Claim(NINE, "One spiral survives the highest levels", verdict, evidence=evidence)


def _judge_theory(adjoints: Group) -> Iterator[rd.Claim]:
    """Yield the claims on the two terms of the theory's slope."""
    terms = {
        (noise, name): rd.Estimate.from_dict({"value": document[name], "stderr": document["errors"].get(name)})
        for noise, document in adjoints.items()
        for name in ("instantaneous", "orbital_drift")
    }
    for (noise, name), ours in terms.items():
        theirs = published.THEORY[noise][name]
        verdict = equal(ours, rd.Estimate(theirs, 0.0), _SLOPE_ROUNDING)
        yield rd.Claim(_THEORY, f"The {name.replace('_', '-')} term under {noise}", verdict, theirs, ours)

    instantaneous = [terms[noise, "instantaneous"] for noise in adjoints]
    verdict = combined(map(negative, instantaneous))
    yield rd.Claim(_THEORY, "The instantaneous term slows the spiral in all three", verdict)

    drifts = [terms[noise, "orbital_drift"] for noise in adjoints]
    verdict = combined(within(drift, abs(other.value)) for drift, other in zip(drifts, instantaneous, strict=True))
    yield rd.Claim(_THEORY, "Orbital drift is the weaker term in all three", verdict)

    signs = set(map(negative, drifts))
    if AGREES in signs and DIFFERS in signs:
        verdict = AGREES
    elif UNDECIDED in signs:
        verdict = UNDECIDED
    else:
        verdict = DIFFERS
    yield rd.Claim(_THEORY, "Orbital drift takes both signs among the three", verdict)


def _judge_theory_against_runs(kicks: Group, weak: Group) -> Iterator[rd.Claim]:
    """Yield the claims that the published theory, and ours, give the slopes of the studies under weak noise."""
    for noise, study in weak.items():
        theirs = published.THEORY[noise]["slope"]
        ours = _slope(study)
        verdict = equal(ours, rd.Estimate(theirs, 0.0), _SLOPE_ROUNDING)
        yield rd.Claim(WEAK, f"The published theory gives the runs' slope under {noise}", verdict, theirs, ours)
    for noise, document in kicks.items():
        theory = _slope(document)
        ours = _slope(weak[noise])
        statement = f"A theory of order σ² does (ours gives {theory} on this lattice) under {noise}"
        yield rd.Claim(WEAK, statement, equal(ours, theory), ours=ours)


def _judge_prediction(noise: str, study: Document, theory: Document | None) -> rd.Claim:
    """Return the claim that a weak noise slows the spiral, with our theory's prediction or the reason for none."""
    statement = f"Weak {noise} noise slows the spiral"
    if theory is None:
        return rd.Claim(_PREDICTIONS, statement, UNDECIDED, evidence=f"--quick leaves out the kicks for {noise} noise.")
    if frozen := theory.get("frozen"):
        shift = rd.Estimate(frozen["coefficient"], frozen["stderr"])
        lowest = min(level["sigma"] for level in study["levels"])
        evidence = (
            f"Under {noise} noise, ours is the shift per σ and no slope. It holds below σ = "
            f"{frozen['valid_below']:.2g}, and the paper's levels begin at {lowest:.2g}, so it predicts none of them."
        )
        return rd.Claim(_PREDICTIONS, statement, negative(shift), ours=shift, evidence=evidence)
    slope = _slope(theory)
    evidence = " ".join(theory["notes"]) if math.isnan(slope.value) else ""
    return rd.Claim(_PREDICTIONS, statement, negative(slope), ours=slope, evidence=evidence)


def _judge_meander(studies: Group) -> Iterator[rd.Claim]:
    """Yield the claims that noise slows meandering spirals, more than the rigid one, and all about equally."""
    shifts = {name: _shifts(study) for name, study in studies.items()}
    # The runs that a level loses are not typical ones.
    biased = {
        level["sigma"]
        for study in studies.values()
        for level in study["levels"]
        if level["lost"] > _MAX_LOST_SHARE * level["runs"]
    }
    common = sorted(set.intersection(*map(set, shifts.values())) - biased)
    meandering = {name: mean(by_sigma[sigma] for sigma in common) for name, by_sigma in shifts.items()}
    rigid = meandering.pop(RIGID)

    listed = ", ".join(f"{name} {value}" for name, value in {RIGID: rigid, **meandering}.items())
    levels = ", ".join(f"{sigma:.3g}" for sigma in common)
    evidence = (
        f"(Ω − ω0)/σ², averaged over σ = {levels}, where no set loses over {_MAX_LOST_SHARE:.0%} of its runs: {listed}."
    )
    verdict = combined(map(negative, meandering.values()))
    statement = "Noise slows meandering spirals too"
    yield rd.Claim(MEANDER, statement, verdict, ours=mean(meandering.values()), evidence=evidence)

    for name, value in meandering.items():
        excess = subtract(value, rigid)
        statement = f"It slows {name} more than the rigid one (the difference)"
        yield rd.Claim(MEANDER, statement, negative(excess), ours=excess)

    ordered = sorted(meandering.values(), key=lambda estimate: estimate.value)
    value_range = subtract(ordered[-1], ordered[0])
    verdict = within(value_range, _NEARLY_EQUAL * abs(mean(ordered).value))
    statement = "That is nearly the same for all (the range, against a fifth of the mean)"
    yield rd.Claim(MEANDER, statement, verdict, ours=value_range)


def _judge_extrapolation(nine: Group) -> rd.Claim:
    """Return the claim on how well a line in σ² through the noisy levels gives ω0."""
    accuracies = {}
    for noise, study in nine.items():
        levels = [level for level in study["levels"] if level["stderr"]]
        if len(levels) > 1:
            fit = rd.extrapolate({name: [level[name] for level in levels] for name in ("sigma", "omega", "stderr")})
            miss = 100 * abs(fit.line_omega0.value / study["omega0"] - 1)
            accuracies[noise] = FromRuns(100 - miss, 100 * fit.line_omega0.stderr / study["omega0"], _dof(*levels))
    average = mean(accuracies.values())
    theirs = published.EXTRAPOLATION_ACCURACY
    # The verdict is on the miss, for which the claim is 2%. Beside 98, any error would look small.
    verdict = equal(subtract(rd.Estimate(100, 0.0), average), rd.Estimate(100 - theirs, 0.0), rounding=0.5)
    statement = "A line in σ² gives ω0 to about 98% (the mean of the nine, in per cent)"
    listed = ", ".join(f"{noise} {accuracy}" for noise, accuracy in accuracies.items())
    return rd.Claim(_EXTRAPOLATION, statement, verdict, theirs, average, f"One by one: {listed}.")
