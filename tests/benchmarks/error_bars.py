"""How soon an error bar comes, and whether it is honest."""

import math
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats
from timing import paper_protocol, paper_studies, timed

import rdnoise as rd
from rdnoise.analysis.grid_slopes import joined
from rdnoise.interfaces.fate import Fate
from rdnoise.runs.workers.ensemble import Ensemble
from rdnoise.runs.workers.pools import Workers
from rdnoise.runtime.machine import cores
from rdnoise.runtime.progress import silent
from rdnoise_estimators import ControlVariates, SecondHalf, StateVariates

ESTIMATORS = SecondHalf(), ControlVariates(), StateVariates()
HEADLINE = "temporal:multiplicative"
PAPER_STEPS = 50_000


def ensemble(protocol, sigma, seed, runs):
    """The kept tracks of one level, as a study with this seed makes them."""
    runs = Ensemble(None, protocol, Workers(cores()), silent).runs(
        protocol, [rd.Draw(sigma, run, seed) for run in range(runs)]
    )
    return joined([run.tracks for run in runs if run.fate == Fate.KEPT])


def coverage(seeds=100, runs=32, large=2048):
    protocol, sigma = paper_protocol(HEADLINE, fast=True), paper_studies()[HEADLINE]
    tracks = ensemble(protocol, sigma, seed=10**6, runs=large)
    plain, _, truth = (estimator.estimate(tracks)["omega"] for estimator in ESTIMATORS)
    print(f"{large} independent runs: Ω = {truth} by state-variates, {plain} by second-half.")
    studies = [ensemble(protocol, sigma, seed, runs) for seed in range(seeds)]
    for estimator in ESTIMATORS:
        speeds = [estimator.estimate(tracks)["omega"] for tracks in studies]
        values, errors = np.array([(speed.value, speed.stderr) for speed in speeds]).T
        held = np.sum(np.abs(values - truth.value) < stats.t.ppf(0.975, runs - 1) * errors)
        mean, claimed = rd.Estimate.of_mean(values), math.sqrt(np.mean(errors**2))
        print(
            f"{estimator.name}: {held} of {seeds} intervals hold it; mean {mean}; "
            f"spread {values.std(ddof=1):.3g}, claimed {claimed:.3g}."
        )


def cost(noise, runs, **options):
    """The seconds on one core that each further run adds to a study, and its estimator's gain over second-half."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "s.zarr")

        def study(runs):
            return rd.Study("barkley", noise, sigma=paper_studies()[noise], runs=runs, **options).run(out, workers=1)

        study(2)
        seconds = timed(study, 2 + runs) / runs
        errors = [result.levels[0].stderr for result in (rd.load(out, estimator="second-half"), study(2 + runs))]
    return seconds, (errors[0] / errors[1]) ** 2


def time_to_an_error(peer_step):
    """`--fast` beside the defaults, and beside py-pde, which is charged for the paper's noise-free steps alone."""
    for noise in paper_studies():
        usual, _ = cost(noise, 16 if noise == HEADLINE else 4)
        fast, variance = cost(noise, 512 if noise == HEADLINE else 64, fast=True)
        gain = usual / fast * variance
        print(f"{noise}: a run takes {usual:.2f} s; {usual / fast:.1f} (a run) × {variance:.1f} (runs) = {gain:.0f}×.")
        if peer_step and noise == HEADLINE:
            step = PAPER_STEPS * peer_step / usual
            print(f"Beside py-pde: {step:.1f} (the step) × {gain:.0f} = {step * gain:.0f}×.")
