"""How long people wait for a short command, at a new size, and on a cold cache. Each is a ratio to 0.2.0."""

import os
import subprocess
import sys
import tempfile

from timing import timed


def seconds(python, cache, *arguments):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-m", "rdnoise", *map(str, arguments)]
        options = {"cwd": folder, "env": environment | {"RDNOISE_CACHE": cache}, "capture_output": True, "check": True}
        return timed(subprocess.run, command, **options)


def short_commands(release, cell):
    for arguments in (["simulate", "barkley", "--size", 100, "--duration", 20], ["wave", cell]):
        with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
            turns = [
                (seconds(sys.executable, ours, *arguments), seconds(release, theirs, *arguments)) for _ in range(5)
            ]
        new, old = map(min, zip(*turns, strict=True))
        print(f"{arguments[0]} on a warm cache: {new:.2f} s, which is {new / old:.2f} of 0.2.0's time.")


def new_size(release, cell):
    """The runs are raw, since settling a new spiral takes far longer than compiling does."""
    times = {}
    for python in (sys.executable, release):
        with tempfile.TemporaryDirectory() as cache:
            arguments = "simulate", cell, "--raw", "--dx", 0.25, "--dt", 0.02, "--duration", 20, "--size"
            times[python] = [seconds(python, cache, *arguments, size) for size in (60, 100, 100)]
    (_, new, again), (_, old, baseline) = times.values()
    print(
        f"A cell at a new size: {new / again:.2f}× the time of the same size again, and {new / baseline:.2f}× that of "
        f"0.2.0 again, which takes {old / baseline:.2f}× at a new size."
    )


def cold_cache(release):
    times = {}
    for python in (sys.executable, release):
        with tempfile.TemporaryDirectory() as cache:
            times[python] = [
                seconds(python, cache, "study", "barkley", "--noise", "spatial:additive") for _ in range(2)
            ]
    (cold, warm), (old, baseline) = times.values()
    print(
        f"The README's study: {cold:.0f} s on a cold cache, and {warm:.0f} s on a warm one. The first is "
        f"{cold / baseline:.2f}× the warm time of 0.2.0, whose own ratio is {old / baseline:.2f}."
    )
