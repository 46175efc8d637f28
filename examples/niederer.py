"""Run the benchmark of Niederer and others (2011): a wave crosses a block of heart muscle from one corner.

Give the grids' dx in mm as arguments. By default the benchmark's own finest grid of 0.1 mm is used.
"""

import sys
from pathlib import Path

import numpy as np

import rdnoise as rd

BLOCK = np.array([20, 7, 3])
POINTS = [(0, 0, 0), (0, 0, 3), (0, 7, 0), (20, 0, 0), (10, 3.5, 1.5), (20, 7, 3)]
ALONG, ACROSS = 0.09529, 0.012576  # mm²/ms


def benchmark(dx: float, **options: object) -> rd.Simulation:
    settings = {
        "parameters": {"diffusion": ALONG},
        "anisotropy": ALONG / ACROSS,
        "dx": dx,
        "dt": min(dx**2 / 2, 0.02),
        "start": "rest",
        "stimulus": "where=x<-8.5 & y<-2 & z<0,lasting=2,strength=35.714",
        "probe": [tuple(each) for each in POINTS - BLOCK / 2],
        "duration": 40 + 100 * dx,
    }
    sides = dict(zip(("width", "height", "thickness"), BLOCK.tolist(), strict=True))
    return rd.Simulation(Path(__file__).with_name("ten_tusscher.mmt"), **sides | settings | options)


def arrivals(result: rd.SimulationResult) -> list[float]:
    """Return the time at which the voltage passes 0 mV at each point, or NaN if it does not."""
    times = []
    for volts in result.probe_series:
        upstroke = slice(max(np.argmax(volts > 0) - 1, 0), np.argmax(volts > 0) + 1)
        times.append(float(np.interp(0, volts[upstroke], result.probe_times[upstroke], right=np.nan)))
    return times


if __name__ == "__main__":
    print("dx", *POINTS, sep="\t")
    for dx in map(float, sys.argv[1:] or [0.1]):
        print(dx, *(f"{time:.2f}" for time in arrivals(benchmark(dx).run())), sep="\t", flush=True)
