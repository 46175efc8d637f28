"""The studies of Kamphuis, Kabus, Hupkes and De Coster, arXiv:2511.21710, and the claims made there."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import rdnoise as rd

from . import claims, published, verdicts

_DURATION = 100.0  # the paper gives none; this is 29 turns
_WEAK_SIGMA_MAX = {"temporal:additive": 0.005, "temporal:multiplicative": 0.02, "temporal:attenuating": 0.007}
_MEANDER_PRESETS = ("meander-outward", "meander-wide", "resonant-drift", "meander-inward")  # the paper gives none

# A disk that follows the tip meets no edge, and this tracker slips no turn.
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

    def experiments(self, quick: bool) -> dict[str, dict[str, rd.Study | rd.Theory]]:
        def sized(study: rd.Study, quick_runs: int = 8) -> rd.Study:
            return replace(study, follow=True, runs=quick_runs, duration=_DURATION / 2) if quick else study

        noise = "temporal:multiplicative"
        levels: dict[str, Any] = {"sigma": [0.2]} if quick else {"sigma_max": published.SIGMA_MAX_AND_SLOPE[noise][0]}
        meander = rd.Study("barkley", noise, runs=64, **levels, **_PRECISE)
        presets = _MEANDER_PRESETS[:: 3 if quick else 1]
        weak = {
            noise: rd.Study("barkley", noise, sigma_max=sigma, levels=1 if quick else 2, runs=128, **_PRECISE)
            for noise, sigma in _WEAK_SIGMA_MAX.items()
        }
        return {
            claims.NINE: {str(entry.study.noise): sized(entry.study) for entry in self.studies()},
            claims.MEANDER: {
                # Each has its own seed, so that their errors are independent.
                preset or claims.RIGID: sized(replace(meander, preset=preset, seed=seed), 24)
                for seed, preset in enumerate((None, *presets))
            },
            claims.WEAK: {noise: sized(study, 24) for noise, study in weak.items()},
            claims.ADJOINTS: {noise: rd.Theory("barkley", noise, predictor="adjoint") for noise in _WEAK_SIGMA_MAX},
            claims.KICKS: {}
            if quick
            else {noise: rd.Theory("barkley", noise, predictor="kicks") for noise in _WEAK_SIGMA_MAX},
        }

    def claims(self, documents: Mapping[str, Mapping[str, Any]]) -> Iterator[rd.Claim]:
        return claims.judge_all(documents)


@rd.hookimpl
def rdnoise_recipes() -> list[type[rd.Recipe]]:
    return [Paper]
