"""What the benchmarks share: the paper's work, and a fair way to time rivals."""

import time

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.runs.starts.starting_spiral import starting_spiral
from rdnoise.runs.timing import protocol_for
from rdnoise.runtime.progress import silent
from rdnoise.workflows.studies.setup import levels_of

TURNS, SECONDS_A_TURN = 25, 0.03


def paper_protocol(noise, model="barkley", **options):
    problem = Problem.of(Options(model, noise, **options))
    return protocol_for(problem, starting_spiral(problem, silent), default_duration=100)


def stepper_of(protocol, backend, sigma, runs=1):
    draws = [rd.Draw(sigma, run) for run in range(runs)]
    stepper = rd.plugins().find("backend", backend)().stepper(protocol.system, draws, protocol.dtype)
    for run in range(runs):
        stepper.write(run, protocol.spiral.fields)
    return stepper


def paper_studies():
    """The first level of each of the paper's nine noises."""
    studies = [entry.study for entry in rd.plugins().find("recipe", "paper")().studies()]
    return {study.noise: levels_of(study, None)[0] for study in studies}


def timed(function, *arguments, **named):
    began = time.perf_counter()
    function(*arguments, **named)
    return time.perf_counter() - began


def best_of_turns(contenders, turns=TURNS):
    """The least seconds per step of each. They take short turns, so that a busy moment hits them alike."""
    steps = {}
    for name, seconds_for in contenders.items():
        seconds_for(20)
        steps[name] = 4 * max(5, round(SECONDS_A_TURN / (seconds_for(40) / 40) / 4))
    times = [{name: contenders[name](steps[name]) / steps[name] for name in contenders} for _ in range(turns)]
    return {name: min(turn[name] for turn in times) for name in contenders}
