"""What observing adds to the time of a batch of runs, on one core."""

from dataclasses import replace

from against_peers import on_one_core
from timing import paper_protocol, timed

import rdnoise as rd

ALL = ["tips", "cycle-length", "apd", "wavelength"]
STUDIES = {"spatial:additive": 0.02, "spatiotemporal:multiplicative": 0.1}
TURNS = 9


def main():
    for noise, sigma in STUDIES.items():
        protocols = {"nothing": paper_protocol(noise), "all four": paper_protocol(noise, observe=ALL)}
        protocols |= {name: paper_protocol(noise, observe=name) for name in ALL}
        plain = protocols["nothing"]
        draws = [rd.Draw(sigma, run) for run in range(plain.backend.batch(plain.system))]
        with on_one_core():
            turns = [
                {name: timed(replace(each, frames=101).run, draws) for name, each in protocols.items()}
                for _ in range(TURNS)
            ]
        times = {name: min(turn[name] for turn in turns) for name in protocols}
        added = ", ".join(f"{name} {time / times['nothing'] - 1:+.0%}" for name, time in list(times.items())[1:])
        print(f"{noise}: {1e3 * times['nothing'] / len(draws):.0f} ms a run. Observing: {added}")
