"""What a train of pulses adds to the time of a batch of runs, on one core."""


from against_peers import on_one_core
from timing import paper_protocol, timed

import rdnoise as rd

TRAIN = "where=x<-20,lasting=0.2,strength=20*(1-u),every=3"
STUDIES = {"temporal:multiplicative": 0.02, "spatial:additive": 0.02, "spatiotemporal:multiplicative": 0.1}
TURNS = 3


def main():
    for noise, sigma in STUDIES.items():
        protocols = paper_protocol(noise), paper_protocol(noise, stimulus=TRAIN)
        draws = [rd.Draw(sigma, run) for run in range(protocols[0].backend.batch(protocols[0].system))]
        with on_one_core():
            turns = [[timed(each.run, draws) for each in protocols] for _ in range(TURNS)]
        plain, paced = map(min, zip(*turns, strict=True))
        print(
            f"{noise}: {1e3 * plain / len(draws):.0f} ms a run, and {paced / plain - 1:+.0%} under a train of pulses."
        )
