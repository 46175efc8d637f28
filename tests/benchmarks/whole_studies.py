"""What whole commands cost: beside their own steps, on more workers, and at ten times the work."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from timing import timed

from rdnoise.runtime.machine import cores

DEFAULT = ["study", "barkley", "--noise", "spatial:additive", "--backend", "numba", "--no-report"]

# The command line, with a stopwatch about each call of the kernel.
WATCHED = """
import atexit, sys, time
from rdnoise_backends.compiled import loader
load, spent, warm = loader.load_kernel, [], set()
def watched(source, **options):
    kernel = load(source, **options)
    def call(*arguments):
        began = time.thread_time()
        kernel(*arguments)
        if kernel in warm:  # the first call may include compiling
            spent.append(time.thread_time() - began)
        warm.add(kernel)
    return call
loader.load_kernel = watched
@atexit.register
def report():  # getrusage would count the memory of the process that started this one
    peak = open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]
    open(sys.argv[-1] + ".used", "w").write(f"{sum(spent)} {peak}")
from rdnoise.cli import main
main()
"""


def study(*options, python=sys.executable):
    """A fresh study's seconds of wall time, of processor time and in the kernel, and its peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "s.zarr")
        command = [python, "-P", "-c", WATCHED, *DEFAULT, *map(str, options), "--out", out]
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - began
        assert status == 0
        kernel, peak = map(float, Path(f"{out}.used").read_text().split())
    return {"wall": wall, "cpu": usage.ru_utime + usage.ru_stime, "kernel": kernel, "mb": peak / 1e3}


def together(count, function, *arguments):
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(lambda _: function(*arguments), range(count)))


def default_study(release):
    study("--runs", 32, "--levels", 1, "--duration", 10)  # warms the caches
    whole = study()
    overhead = whole["wall"] * cores() / whole["kernel"]
    print(
        f"The default study: {whole['wall']:.1f} s on {cores()} cores, {overhead:.2f}× "
        f"its steps' own time, in {whole['mb']:.0f} MB. {whole['kernel'] / whole['cpu']:.1%} of its processor time "
        "is in the kernel."
    )
    if release:
        study("--runs", 32, "--levels", 1, "--duration", 10, python=release)
        print(f"That is {study(python=release)['wall'] / whole['wall']:.2f}× as fast as 0.2.0.")


def short_runs(release):
    def on(python):
        study("--follow", "--duration", 8, "--runs", 16, python=python)
        turns = [study("--follow", "--duration", 8, "--runs", 1024, python=python) for _ in range(3)]
        return {name: min(turn[name] for turn in turns) for name in ("wall", "kernel")}

    ours = on(sys.executable)
    print(f"4,096 short runs: {ours['wall']:.1f} s, {ours['wall'] * cores() / ours['kernel']:.2f}× their steps' time.")
    if release:
        theirs = on(release)
        new, old = (each["wall"] * cores() / theirs["kernel"] for each in (ours, theirs))
        print(f"That is {new:.2f}× the time of 0.2.0's steps. Its own ratio is {old:.2f}.")


def free_steps(release):
    def seconds(python):
        script = Path(__file__).parent / "free_steps" / "free_steps.py"
        return float(subprocess.run([python, script, "2"], capture_output=True, check=True).stdout)

    ours = seconds(sys.executable)
    share = f", which is {ours / seconds(release):.2f} of 0.2.0's time" if release else ""
    print(f"With steps that cost nothing, the default study's runs take {ours:.2f} s{share}.")


def workers():
    one, two = (study("--runs", 16, "--workers", count)["wall"] for count in (1, 2))
    apart = max(result["wall"] for result in together(2, study, "--runs", 8, "--workers", 1))
    print(f"64 runs: two workers are {one / two:.2f}× as fast as one, and two processes of 32 runs {one / apart:.2f}×.")


def scaling():
    """The smallest study's fields take 41 MB for each run, which is more than most processors' caches hold."""
    base = {"--size": 200, "--thickness": 38.4, "--runs": 2, "--duration": 8}

    def measured(change):
        options = [word for pair in (base | change).items() for word in pair]
        return study(*options, "--sigma", 0.02, "--dt", 0.01, "--workers", 2)

    measured({"--thickness": 3})  # these settle the spirals, and compile the kernels
    measured({"--thickness": 3, "--size": 632})
    first = measured({})
    print(f"A slab of 200 × 200 × 128: {first['wall']:.1f} s, and {first['mb']:.0f} MB.")
    for change in ({"--runs": 20}, {"--duration": 80}, {"--size": 632}, {"--thickness": 384}):
        result = measured(change)
        whole, steps = (result[name] / first[name] for name in ("wall", "kernel"))
        print(f"{change}: {whole:.1f}× the time, {steps:.1f}× the steps' time, and {result['mb']:.0f} MB.")


def help_time():
    def best(*command):
        return min(
            timed(subprocess.run, [sys.executable, *command], capture_output=True, check=True) for _ in range(15)
        )

    ours, theirs = best("-m", "rdnoise", "--help"), best("-c", "import typer, rich.console")
    print(f"--help: {ours:.3f} s, {ours / theirs:.2f}× the import of Typer and rich.")
