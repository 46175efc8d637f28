"""The paper's recipe: its verdicts on made-up results, and the whole job at a small size."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

import rdnoise as rd
from rdnoise_paper import Paper, claims, published, verdicts
from workbench import document


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        (rd.Estimate(-10.5, 0.3), "agrees"),
        (rd.Estimate(-11, 0.3), "differs"),
        (rd.Estimate(-11, 2), "undecided"),
        (rd.Estimate(30, 2), "differs"),
        (verdicts.FromRuns(-11, 0.3, dof=7), "agrees"),
        (rd.Estimate(), "undecided"),
    ],
)
def test_a_number_is_judged_by_its_error(ours, verdict):
    assert verdicts.equal(ours, rd.Estimate(-10, 0)) == verdict


def a_study(slope, sigma_max, lost=0):
    """The document of a study that has exactly this slope, and loses `lost` runs at its highest level."""
    sigmas = [sigma_max * math.sqrt(level / 4) for level in (1, 2, 3, 4)]
    rows = [
        {"sigma": s, "omega": 1.819 + slope * s**2, "stderr": abs(slope) * s**2 / 100, "runs": 32, "lost": 0}
        for s in sigmas
    ]
    rows[-1]["lost"] = lost
    fitted = {"value": slope, "stderr": abs(slope) / 200}
    law = {"coefficient": fitted, "exponent": {"value": 2, "stderr": 0}}
    return {"omega0": 1.819, "slope": fitted, "law": law, "levels": rows}


def judged(nine=(), meander=()):
    """A function that finds a claim by its words. The studies are as published, except for those given."""
    studies = {noise: a_study(slope, top) for noise, (top, slope) in published.SIGMA_MAX_AND_SLOPE.items()}
    documents = {claims.ADJOINTS: {}, claims.KICKS: {}, claims.WEAK: {}, claims.NINE: studies | dict(nine)}
    documents[claims.MEANDER] = {"rigid": a_study(-1, 0.4), "flower": a_study(-1.3, 0.4)} | dict(meander)
    return lambda words: next(claim for claim in Paper().claims(documents) if words in claim.statement)


def test_the_verdicts_follow_the_runs():
    as_published = judged()
    other = judged({"temporal:additive": a_study(8, 0.12, lost=9)}, {"flower": a_study(-0.8, 0.4)})
    for words in ("slope under temporal:additive", "Every noise slows", "One spiral survives", "It slows flower more"):
        assert (as_published(words).verdict, other(words).verdict) == ("agrees", "differs")
    assert as_published("gives ω0 to about").ours.value == pytest.approx(100)


def test_meander_is_not_judged_at_a_level_that_loses_many_runs():
    flower = a_study(-1, 0.4, lost=10)
    flower["levels"][-1]["omega"] = 1
    assert judged(meander={"flower": flower})("It slows flower more").ours.value == pytest.approx(0)


@pytest.mark.slow
def test_the_whole_job_runs_resumes_and_judges(monkeypatch):
    experiments = Paper.experiments

    def smaller(each):
        return replace(each, size=96, duration=12, runs=3) if isinstance(each, rd.Study) else each

    def smaller_experiments(self, quick):
        return {
            group: {
                name: smaller(each)
                for name, each in named.items()
                if name != "meander-inward" and (group != claims.IN_SPACE or "additive" in name)
            }
            for group, named in experiments(self, quick).items()
        }

    monkeypatch.setattr(Paper, "experiments", smaller_experiments)
    result = document("reproduce", "paper", "--quick", "--out", "job")
    assert [study["noise"] for study in result["studies"]] == list(published.SIGMA_MAX_AND_SLOPE)
    assert all("published" in study for study in result["studies"])
    assert {claim["verdict"] for claim in result["claims"]} == {"agrees", "differs", "undecided"}
    ours = [claim for claim in result["claims"] if claim["topic"] == "Our theory for each noise"]
    assert [bool(claim["ours"] or claim["evidence"]) for claim in ours] == [True] * 9
    assert Path("job/the-nine-noises-speeds.pdf").is_file()
    monkeypatch.delattr(rd.plugins().find("predictor", "adjoint"), "predict")
    monkeypatch.delattr("rdnoise.runs.protocol.Protocol.run")
    assert rd.reproduce("paper", "job", quick=True).to_dict()["claims"] == result["claims"]


def test_a_number_survives_a_converged_grid_only_if_it_is_found_there():
    nine = {noise: a_study(slope, top) for noise, (top, slope) in published.SIGMA_MAX_AND_SLOPE.items()}
    converged = {noise: study | {"omega0": 1.838} for noise, study in nine.items() if noise.startswith("temporal")}
    converged["temporal:attenuating"] = a_study(-0.5, 0.3)
    found = [claim.verdict for claim in claims._judge_convergence(converged, nine)]
    assert found == ["differs", "agrees", "agrees", "differs", "agrees", "differs", "undecided"]
