"""What observing adds to the time of a batch of runs, on one core."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from against_peers import on_one_core, peer
from timing import paper_protocol, timed

import rdnoise as rd

ALL = ["tips", "cycle-length", "apd", "wavelength"]
STUDIES = {"spatial:additive": 0.02, "spatiotemporal:multiplicative": 0.1}
TURNS, FRAMES = 9, 101


def main(release):
    for noise, sigma in STUDIES.items():
        protocols = {"nothing": paper_protocol(noise), "all four": paper_protocol(noise, observe=ALL)}
        protocols |= {name: paper_protocol(noise, observe=name) for name in ALL}
        plain = protocols["nothing"]
        draws = [rd.Draw(sigma, run) for run in range(plain.backend.batch(plain.system))]
        rivals = {name: partial(timed, replace(each, frames=FRAMES).run, draws) for name, each in protocols.items()}
        with on_one_core(), ExitStack() as stack:
            if release:
                theirs = stack.enter_context(peer(release, "release_runs", plain, sigma, noise=noise, runs=len(draws)))
                rivals["0.2.0"] = lambda theirs=theirs: theirs(FRAMES)[0]
            turns = [{name: seconds() for name, seconds in rivals.items()} for _ in range(TURNS)]
        times = {name: min(turn[name] for turn in turns) for name in rivals}
        added = ", ".join(f"{name} {times[name] / times['nothing'] - 1:+.0%}" for name in list(protocols)[1:])
        print(f"{noise}: {1e3 * times['nothing'] / len(draws):.0f} ms a run. Observing: {added}.")
        if release:
            print(f"All four take {times['all four'] / times['0.2.0'] - 1:+.0%} beside 0.2.0 with no observable.")
