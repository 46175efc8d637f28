"""How soon an error bar comes, and whether it is honest."""

import math
from dataclasses import replace

import numpy as np
from scipy import stats
from timing import paper_protocol, timed

import rdnoise as rd
from rdnoise.interfaces.fate import Fate
from rdnoise.runs.workers import ThreadPool, run_all
from rdnoise.runtime.machine import cores
from rdnoise_estimators import ControlVariates, SecondHalf

FIRST_LEVELS = {"temporal:additive": 0.06, "temporal:multiplicative": 0.2, "temporal:attenuating": 0.15}
RUNS = 32


def ensemble(protocol, sigma, seed, runs=RUNS):
    """The kept tracks of one level, as a study with this seed makes them."""
    ended = []
    run_all(protocol, [rd.Draw(sigma, run, seed) for run in range(runs)], ThreadPool(protocol, cores()), ended.append)
    tracks = [run.tracks for run in ended if run.fate == Fate.KEPT]
    names = ("angle", "tip_x", "tip_y", "noise")
    return replace(tracks[0], **{name: np.concatenate([getattr(one, name) for one in tracks]) for name in names})


def studies(noise, seeds):
    """Each estimator's (Ω, error, runs) in 32-run studies of level 1, by seed."""
    protocol = paper_protocol(noise, follow=True)
    rows = {SecondHalf(): [], ControlVariates(): []}
    for seed in range(seeds):
        tracks = ensemble(protocol, FIRST_LEVELS[noise], seed)
        for estimator, table in rows.items():
            omega = estimator.estimate(tracks)["omega"]
            table.append((omega.value, omega.stderr, len(tracks.angle)))
    return {estimator.name: np.array(table).T for estimator, table in rows.items()}


def variance_ratio(noise, seeds=8):
    plain, reduced = studies(noise, seeds).values()
    ratio = np.mean(plain[1] ** 2) / np.mean(reduced[1] ** 2)
    print(f"{noise}: control-variates has {ratio:.1f}× less variance, from {seeds} studies' errors.")
    return ratio


def coverage(noise="temporal:multiplicative", seeds=100, large=1200):
    tracks = ensemble(paper_protocol(noise, follow=True), FIRST_LEVELS[noise], seed=10**6, runs=large)
    truth, plain = (estimator.estimate(tracks)["omega"] for estimator in (ControlVariates(), SecondHalf()))
    print(f"{large} independent runs: Ω = {truth} by control-variates, {plain} by second-half.")
    for name, (values, errors, runs) in studies(noise, seeds).items():
        held = np.sum(np.abs(values - truth.value) < stats.t.ppf(0.975, runs - 1) * errors)
        mean, claimed = rd.Estimate.of_mean(values), math.sqrt(np.mean(errors**2))
        print(
            f"{name}: {held} of {seeds} intervals hold it; mean {mean}; "
            f"spread {values.std(ddof=1):.2g}, claimed {claimed:.2g}."
        )


def follow_gain(noise):
    """How many times faster a whole tracked run is with --follow, and the seconds of one without."""
    full, small = (paper_protocol(noise, follow=follow) for follow in (False, True))
    draws = [[rd.Draw(FIRST_LEVELS.get(noise, 0.05), run)] for run in range(4)]
    whole, followed = np.min([[timed(protocol.run, draw) for protocol in (full, small)] for draw in draws], axis=0)
    print(f"{noise}: a run takes {whole:.2f} s, and --follow is {whole / followed:.1f}× as fast.")
    return whole / followed, whole


def time_to_an_error(peer_step, variance):
    """Beside the paper's protocol on py-pde, which is charged for its noise-free steps alone."""
    gain, seconds = follow_gain("temporal:multiplicative")
    step = 50_000 * peer_step / seconds
    print(
        f"Time to a given error: {step:.1f} (step) × {gain:.1f} (cells) × {variance:.1f} (runs) = "
        f"{step * gain * variance:.0f}× less."
    )
