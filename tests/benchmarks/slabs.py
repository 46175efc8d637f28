"""A slab's step beside pystencils' and Finitewave's, on two cores, and its memory."""

import contextlib
import resource
import runpy
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import Manager, get_context
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from against_peers import check, on_one_core, peer
from timing import best_of_turns, paper_protocol, timed

import rdnoise as rd
from rdnoise.problem.problem import Problem

LARGE = {"size": 320, "shape": "square", "thickness": 60}  # 20 million cells
NOISES = {None: 0.0, "spatiotemporal:additive": 0.2}


def started(system, fields, sigma=0.0):
    """A stepper, and its work as a peer is given it."""
    stepper = rd.plugins().find("backend", "numba")().stepper(system, [rd.Draw(sigma)], "float32")
    fields = np.broadcast_to(fields, (len(fields), *system.grid.inside.shape))
    stepper.write(0, fields)
    return stepper, SimpleNamespace(system=system, spiral=SimpleNamespace(fields=fields))


def scroll(noise, sigma):
    protocol = paper_protocol(noise, **LARGE)
    return started(protocol.system, protocol.spiral.fields[:, None], sigma)


def show(what, times, cells):
    parts = (f"{name} {1e9 * each / cells:.2f} ({each / times['rdnoise']:.2f}×)" for name, each in times.items())
    print(f"{what}, ns for a cell's step:", "; ".join(parts), flush=True)


@on_one_core()
def beside_pystencils(python):
    quiet = None
    for noise, sigma in NOISES.items():
        stepper, work = scroll(noise, sigma)
        stepper.advance(20)
        ours = np.array(stepper.read(0))
        quiet = ours if quiet is None else quiet
        contenders = {"rdnoise": lambda steps, stepper=stepper: timed(stepper.advance, steps)}
        with contextlib.ExitStack() as stack:
            if python:
                advance = stack.enter_context(peer(python, "pystencils", work, sigma))
                check("pystencils", advance(20)[1], ours, quiet, work.system.grid.inside)
                contenders["pystencils"] = lambda steps, advance=advance: advance(steps)[0]
            show(f"A slab under {noise or 'no noise'}", best_of_turns(contenders, turns=4), ours[0].size)


@on_one_core()
def beside_finitewave(python):
    block = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "niederer.py"))["benchmark"]
    system = Problem.of(block(0.2, dt=0.01, stimulus=None)).system
    start = np.array([np.full(system.grid.inside.shape, variable.rest) for variable in system.variables])
    start[0, :8, :8, :8] = 20
    stepper, work = started(system, start)
    contenders = {"rdnoise": lambda steps: timed(stepper.advance, steps)}
    with contextlib.ExitStack() as stack:
        if python:
            cell = {"name": "TenTusscherPanfilov2006", "across": 1 / system.medium.anisotropy}
            advance = stack.enter_context(peer(python, "finitewave", work, 0.0, **cell))
            stepper.advance(500)
            theirs, ours = ((fields[0, 0, 0] > -40).sum() for fields in (advance(500)[1], stepper.read(0)))
            assert abs(theirs - ours) <= 2, f"Finitewave's front is at cell {theirs}, and ours at {ours}"
            contenders["Finitewave"] = lambda steps: advance(steps)[0]
        show("Niederer's block", best_of_turns(contenders, turns=4), start[0].size)


def seconds_of_steps(noise, threads, barrier):
    stepper, _ = scroll(noise, NOISES[noise])
    stepper.use_threads(threads)
    times = []
    for _ in range(4):
        barrier.wait()
        times.append(timed(stepper.advance, 48))
    return min(times)


def on_two_cores():
    with Manager() as manager, ProcessPoolExecutor(2, get_context("spawn")) as pool:

        def seconds(noise, threads, processes):
            jobs = [(noise, threads, manager.Barrier(processes))] * processes
            return max(pool.map(seconds_of_steps, *zip(*jobs, strict=True))) / processes

        for noise in NOISES:
            alone, threaded, apart = seconds(noise, 1, 1), seconds(noise, 2, 1), seconds(noise, 1, 2)
            gains = f"two threads gain {alone / threaded:.2f}×, and two processes {alone / apart:.2f}×"
            print(f"Under {noise or 'no noise'}, {gains}.")


def peak_memory(thickness):
    rd.Simulation(
        "barkley", "spatiotemporal:additive", sigma=0.1, duration=7, dt=0.01, **LARGE | {"thickness": thickness}
    ).run()
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def memory():
    peaks = []
    for thickness in (15, 15, 60):  # the first fills the cache
        with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
            peaks.append(pool.submit(peak_memory, thickness).result())
    fields = 2 * 4 * LARGE["size"] ** 2 * (60 - 15) / 0.3
    print(
        f"A whole simulation grows by {(peaks[2] - peaks[1]) / fields:.2f}× its fields, from {peaks[1] / 1e6:.0f} MB."
    )


def main(peers, finitewave):
    memory()
    beside_pystencils(peers)
    beside_finitewave(finitewave)
    on_two_cores()
