"""How soon an error bar comes, and whether it is honest."""

import math
import tempfile
from pathlib import Path

import numpy as np
from against_peers import peer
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
BATCH = 16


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

        study(BATCH)
        seconds = timed(study, BATCH + runs) / runs
        results = rd.load(out, estimator="second-half"), study(BATCH + runs)
    plain, best = (result.levels[0].stderr for result in results)
    return seconds, (plain / best) ** 2


def released_cost(release, noise):
    """The seconds of one of 0.2.0's default runs, with its tracking but with no store and no analysis."""
    protocol = paper_protocol(noise)
    runs = protocol.backend.batch(protocol.system)
    with peer(release, "release_runs", protocol, paper_studies()[noise], noise=noise, runs=runs) as advance:
        return min(advance(protocol.frames)[0] for _ in range(2)) / runs


def time_to_an_error(peer_step, release):
    """`--fast` beside the defaults, and beside py-pde, which is charged for the paper's noise-free steps alone."""
    for noise in paper_studies():
        is_costly = noise.startswith("spatiotemporal")
        usual = released_cost(release, noise) if release else cost(noise, 4 if is_costly else BATCH)[0]
        turns, runs = (5, 512) if noise == HEADLINE else (2, 48) if is_costly else (3, 192)
        fast, variance = min(cost(noise, runs, fast=True) for _ in range(turns))
        gain = usual / fast * variance
        print(
            f"{noise}: a run takes {usual:.2f} s{' on 0.2.0' if release else ''}, and {1e3 * fast:.1f} ms with --fast; "
            f"{usual / fast:.1f} (a run) × {variance:.1f} (runs) = {gain:.0f}×."
        )
        if peer_step and noise == HEADLINE:
            step = PAPER_STEPS * peer_step / usual
            print(f"Beside py-pde: {step:.1f} (the step) × {gain:.0f} = {step * gain:.0f}×.")
