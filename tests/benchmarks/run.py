"""All the benchmarks. `docs/evidence.md` has the command and the figures. Run them on an idle Linux machine."""

import argparse
import subprocess
import sys
from pathlib import Path

import against_peers
import agreement
import error_bars
import heart_cells
import hidden_noise
import in_tissue
import observables
import on_a_gpu
import slabs
import stimuli
import waiting
import whole_studies
from timing import best_of_turns, paper_protocol, stepper_of, timed

PARTS = (
    "steps",
    "tissue",
    "cells",
    "slabs",
    "observables",
    "stimuli",
    "study",
    "waiting",
    "host",
    "scaling",
    "errors",
    "coverage",
    "agreement",
    "recordings",
    "movie",
    "gpu",
)


def rivals(**steppers):
    return best_of_turns({name: lambda steps, s=stepper: timed(s.advance, steps) for name, stepper in steppers.items()})


def own_steps():
    for noise, sigma in (("spatial:additive", 0.05), ("spatiotemporal:additive", 0.375)):
        protocol = paper_protocol(noise)
        time = rivals(numba=stepper_of(protocol, "numba", sigma), numpy=stepper_of(protocol, "numpy", sigma))
        print(
            f"{noise}: numba takes {1e6 * time['numba']:.1f} µs a step, "
            f"{time['numpy'] / time['numba']:.1f}× as fast as numpy."
        )
    file = str(Path(__file__).parents[2] / "examples" / "my_model.py")
    time = rivals(
        **{model: stepper_of(paper_protocol("temporal:additive", model), "numba", 0.06) for model in ("barkley", file)}
    )
    print(f"Barkley from a file takes {time[file] / time['barkley']:.2f}× the built-in one's time a step.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", metavar="PYTHON", help="a Python that has py-pde, JAX and pystencils")
    parser.add_argument("--finitewave", metavar="PYTHON", help="a Python that has Finitewave")
    parser.add_argument("--release", metavar="PYTHON", help="a Python that has rdnoise 0.2.0")
    parser.add_argument("--cell", metavar="FILE", default=heart_cells.MODEL, help="a cell to compare with 0.2.0")
    parser.add_argument("--gpu", metavar="BACKEND", action="append", default=[], help="cuda or opencl; repeatable")
    parser.add_argument("--only", choices=PARTS, action="append", help="one part; repeatable")
    arguments = parser.parse_args()
    cell = str(Path(arguments.cell).resolve())
    parts, table = arguments.only or PARTS, None
    if "steps" in parts:
        table = against_peers.main(arguments.peers, arguments.release)
        own_steps()
    if "tissue" in parts:
        in_tissue.main(arguments.finitewave)
    if "cells" in parts:
        heart_cells.main(arguments.finitewave)
        if arguments.release:
            heart_cells.at_equal_accuracy(arguments.release, cell)
    if "slabs" in parts:
        slabs.main(arguments.peers, arguments.finitewave)
    if "observables" in parts:
        observables.main(arguments.release)
    if "stimuli" in parts:
        stimuli.main()
    if "errors" in parts:
        error_bars.time_to_an_error(table["square", False].get("pypde") if table else None, arguments.release)
    if "study" in parts:
        whole_studies.default_study(arguments.release)
        whole_studies.workers()
    if "waiting" in parts and arguments.release:
        waiting.short_commands(arguments.release, cell)
        waiting.new_size(arguments.release, cell)
        waiting.cold_cache(arguments.release)
    if "host" in parts:
        whole_studies.short_runs(arguments.release)
        whole_studies.free_steps(arguments.release)
    if "scaling" in parts:
        whole_studies.help_time()
        whole_studies.scaling()
    if "coverage" in parts:
        error_bars.coverage()
    if "agreement" in parts:
        agreement.main()
    if "recordings" in parts:
        hidden_noise.main()
    if "gpu" in parts and arguments.gpu:
        on_a_gpu.main(arguments.gpu)
    if "movie" in parts:
        # Apart, because the peak memory of its children would start from this process's.
        subprocess.run([sys.executable, Path(__file__).with_name("large_movie.py")], check=True)


if __name__ == "__main__":
    main()
