"""What a train of pulses adds to the time of a batch of runs, on one core."""

import functools

from against_peers import on_one_core
from timing import best_of_turns, paper_protocol, stepper_of, timed

import rdnoise as rd

TRAIN = "where=x<-27,lasting=0.1,strength=20*(1-u),every=8"
STUDIES = {"temporal:multiplicative": 0.01, "spatial:additive": 0.01, "spatiotemporal:multiplicative": 0.1}
TURNS = 3


def main():
    for noise, sigma in STUDIES.items():
        protocols = paper_protocol(noise), paper_protocol(noise, stimulus=TRAIN)
        draws = [rd.Draw(sigma, run) for run in range(protocols[0].backend.batch(protocols[0].system))]
        assert all(run["stopped"] == 100 for run in protocols[1].run(draws))
        with on_one_core():
            turns = [[timed(each.run, draws) for each in protocols] for _ in range(TURNS)]
            steppers = enumerate(stepper_of(each, "numba", sigma, len(draws)) for each in protocols)
            steps = best_of_turns({at: functools.partial(timed, each.advance) for at, each in steppers})
        plain, paced = map(min, zip(*turns, strict=True))
        print(
            f"{noise}: {1e3 * plain / len(draws):.0f} ms a run. A train adds {paced / plain - 1:.0%} to that, and "
            f"{steps[1] / steps[0] - 1:.0%} to its steps alone."
        )
