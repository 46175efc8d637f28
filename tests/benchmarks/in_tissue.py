"""Microseconds per step in tissue on one core: beside an even medium, and beside Finitewave on the same pattern."""

import contextlib

import numpy as np
from against_peers import CHECK_STEPS, on_one_core, peer
from timing import best_of_turns, paper_protocol, stepper_of, timed

MEDIA = {
    "even": {},
    "fibrosis": {"fibrosis": 0.1},
    "a gradient": {"parameters": {"a": "0.15+x/10000"}},
    "fibres along x": {"anisotropy": 4},
    "slanted fibres": {"anisotropy": 4, "fibres": 30},
}


def contender(protocol, runs):
    stepper = stepper_of(protocol, "numba", 0.0, runs)
    return lambda steps: timed(stepper.advance, steps) / runs


def finitewave(stack, python, protocol):
    advance = stack.enter_context(peer(python, "finitewave", protocol, 0.0, name="AlievPanfilov"))
    ours = stepper_of(protocol, "numba", 0.0)
    ours.advance(CHECK_STEPS)
    change = np.abs(ours.read(0) - protocol.spiral.fields)[:, protocol.system.tissue().inside].mean()
    # It weights a hole's neighbours otherwise, so the fields are only alike.
    misfit = np.abs(advance(CHECK_STEPS)[1] - ours.read(0)).mean() / change
    assert misfit < 0.25, f"Finitewave computes another field: off by {misfit:.0%} of the change"
    return lambda steps: advance(steps)[0]


def main(python):
    protocols = {name: paper_protocol(None, "aliev-panfilov", shape="square", **each) for name, each in MEDIA.items()}
    with on_one_core(), contextlib.ExitStack() as stack:
        contenders = {name: contender(protocol, 1) for name, protocol in protocols.items()}
        even = protocols["even"]
        contenders["even, in an ensemble"] = contender(even, even.backend.batch(even.system))
        if python:
            contenders["Finitewave in fibrosis"] = finitewave(stack, python, protocols["fibrosis"])
        times = best_of_turns(contenders)
    if python:
        print(f"rdnoise is {times['Finitewave in fibrosis'] / times['fibrosis']:.1f}× as fast as Finitewave.")
    for name, time in times.items():
        print(f"{name}: {1e6 * time:.1f} µs a step, {time / times['even']:.2f}× even")
