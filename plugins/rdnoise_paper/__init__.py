"""This recipe repeats the studies of Kamphuis, Kabus, Hupkes and De Coster, arXiv:2511.21710, and judges its claims.

A number differs if it lies further from the published one than three combined errors plus the rounding. Student's t
widens those errors. The paper gives no errors of its own, so its ensembles are credited with ours.

The paper leaves four things open:

- It gives no duration or frame interval. Here the choice is 100 and 0.25.
- It takes dt for √dt under spatial noise, in its Appendix B. Here the choice is √dt, which its slopes need.
  `--scaling continuum` is the appendix as written.
- It cites the cosine method with no formula. Here the choice is the mean of ½(1 − cos Δφ) over a cell's neighbours,
  only at cells next to a crossing of the isolines.
- It gives no width for the bell about the last tip. Here the choice is an eighth of a wavelength.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import rdnoise as rd

from . import claims, published, verdicts

_DURATION = 100.0  # the paper gives none; this is 29 turns
_FINE_DX = 0.17  # here the split scheme's ω0 is within 0.02% of the continuum's
# Up to these levels of the temporal noises, a theory of order σ² holds.
_WEAK_SIGMA_MAX = {"temporal:additive": 0.005, "temporal:multiplicative": 0.02, "temporal:attenuating": 0.007}
_MEANDER_PRESETS = ("meander-outward", "meander-wide", "resonant-drift", "meander-inward")  # the paper gives none

# The options for precise studies. A disk that follows the tip meets no edge, and this tracker slips no turn.
_PRECISE: dict[str, Any] = {
    "duration": _DURATION,
    "follow": True,
    "tracker": "isoline",
    "estimator": "control-variates",
}


class Paper(rd.Recipe):
    """The paper's studies of Barkley's model, and its claims."""

    name = "paper"
    source = "Kamphuis et al., arXiv:2511.21710"
    rule = verdicts.RULE

    def studies(self) -> list[rd.RecipeStudy]:
        return [
            rd.RecipeStudy(
                rd.Study("barkley", noise, sigma_max=sigma_max, duration=_DURATION),
                {"slope": slope},
                published.THEORY.get(noise, {}),
            )
            for noise, (sigma_max, slope) in published.SIGMA_MAX_AND_SLOPE.items()
        ]

    def experiments(self, quick: bool) -> dict[str, Mapping[str, rd.Study | rd.Theory]]:
        nine = {str(entry.study.noise): entry.study for entry in self.studies()}
        meander = _meander_studies(quick)
        weak = {
            noise: rd.Study("barkley", noise, sigma_max=sigma_max, levels=1 if quick else 2, runs=128, **_PRECISE)
            for noise, sigma_max in _WEAK_SIGMA_MAX.items()
        }
        # Noise that is white in space has no continuum to converge to.
        converged = {
            noise: replace(study, scheme="split", dx=None if quick else _FINE_DX, follow=True)
            for noise, study in nine.items()
            if noise.startswith("temporal")
        }
        # The paper leaves these theories open. Kicks in every cell take minutes.
        in_space = ("spatial:",) if quick else ("spatial:", "spatiotemporal:")
        return {
            claims.NINE: _shortened(nine, runs=8) if quick else nine,
            claims.MEANDER: _shortened(meander, runs=24) if quick else meander,
            claims.WEAK: _shortened(weak, runs=24) if quick else weak,
            claims.ADJOINTS: _theories("adjoint"),
            claims.KICKS: {} if quick else _theories("kicks"),
            claims.IN_SPACE: {noise: rd.Theory("barkley", noise) for noise in nine if noise.startswith(in_space)},
            claims.CONVERGED: _shortened(converged, runs=8) if quick else converged,
        }

    def claims(self, documents: Mapping[str, Mapping[str, Any]]) -> Iterator[rd.Claim]:
        for claim in claims.judge_all(documents):  # a report shows an estimate without its degrees of freedom
            yield replace(claim, ours=claim.ours and rd.Estimate(claim.ours.value, claim.ours.stderr))


def _meander_studies(quick: bool) -> dict[str, rd.Study]:
    """Return studies of the rigid spiral and of meandering spirals under one noise, by the name of the preset."""
    noise = "temporal:multiplicative"
    if quick:
        rigid = rd.Study("barkley", noise, sigma=[0.2], runs=64, seed=0, **_PRECISE)
        presets = ["meander-outward", "meander-inward"]
    else:
        sigma_max, _ = published.SIGMA_MAX_AND_SLOPE[noise]
        rigid = rd.Study("barkley", noise, sigma_max=sigma_max, runs=64, seed=0, **_PRECISE)
        presets = list(_MEANDER_PRESETS)
    # Each has its own seed, so that their errors are independent.
    meandering = {preset: replace(rigid, preset=preset, seed=seed) for seed, preset in enumerate(presets, start=1)}
    return {claims.RIGID: rigid, **meandering}


def _theories(predictor: str) -> dict[str, rd.Theory]:
    """Return the theory of each temporal noise, by this predictor."""
    return {noise: rd.Theory("barkley", noise, predictor=predictor) for noise in _WEAK_SIGMA_MAX}


def _shortened(studies: Mapping[str, rd.Study], runs: int) -> dict[str, rd.Study]:
    """Return the studies for --quick: with fewer runs, half as long, and on a disk that follows the tip."""
    return {name: replace(study, follow=True, runs=runs, duration=_DURATION / 2) for name, study in studies.items()}


@rd.hookimpl
def rdnoise_recipes() -> list[type[rd.Recipe]]:
    return [Paper]
