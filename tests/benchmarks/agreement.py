"""Whether the fast ways give the same slopes as the plain ones."""

import math
import tempfile
from pathlib import Path

from timing import paper_studies

import rdnoise as rd

FINE_EULER = {"scheme": "euler", "dx": 0.09, "dt": 0.0018}


def slope(noise, sigma, **options):
    with tempfile.TemporaryDirectory() as folder:
        return rd.Study("barkley", noise, sigma=sigma, fast=True, width=24, **options).run(Path(folder, "s.zarr")).slope


def compare(noise, sigma, fast, plain, **shared):
    ours, theirs = (slope(noise, sigma, **options, **shared) for options in (fast, plain))
    apart = (ours.value - theirs.value) / math.hypot(ours.stderr, theirs.stderr)
    print(f"{noise}, σ = {sigma:.3g}: {ours} with --fast, {theirs} with {plain}: {apart:+.1f} errors apart.")


def main():
    for noise, sigma in paper_studies().items():
        if noise.startswith("temporal"):
            compare(noise, sigma, {"runs": 256}, FINE_EULER | {"runs": 48})
        elif noise.startswith("spatiotemporal"):
            compare(noise, 2 * sigma, {}, {"distribution": "normal"}, runs=384 if "additive" in noise else 64)
    euler = {"scheme": "euler", "dx": 0.15, "dt": 0.003}
    compare("spatial:additive", 0.05, {"runs": 256}, euler | {"runs": 128}, correlation_length=0.6, duration=40)
    compare("spatiotemporal:additive", 0.7, {"runs": 128}, euler | {"runs": 48}, correlation_length=0.6, duration=50)
