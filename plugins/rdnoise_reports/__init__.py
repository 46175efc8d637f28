"""This plugin reports rdnoise's own results. Each kind of result has a module, which is loaded when first shown.

A study's report has these figures:

- `speeds`: Ω against σ², with the law, the weak-noise theory and the published line.
- `angles`: the angle gained, ΔΘ(t) = Θ − ω0·t, with its mean, a band of one standard deviation, and the fits.
- `spirals`: the spiral with no noise, and the last frame of each level's first run.
- `paths`: the tip's path in three runs of each level.
- `losses`, `lifetimes`: what became of the runs, and how long they lasted.
- `observed-NAME`: an observable against time, and against σ.

It has these CSV files:

- `fits`: ω0, the law, the slope and the other fits.
- `levels`: Ω at each level, and everything else that the estimator gives.
- `runs`: each run's fate, speed, time of loss and observables.
- `angles`, `lifetimes`, `observed`: the curves in the figures of those names.

A sweep's `points.csv` has a row for each point, and is called `map.csv` with two axes. `sweep.csv` has only the slopes.
With fibrosis, `patterns.csv` describes the rotor with no noise.

- A report replaces an earlier report, whole, but never any other file.
- In a CSV file, text that begins with `=`, `+`, `-` or `@` gets a leading apostrophe, so that a spreadsheet does not
  run it.
- Figures have 8-point type, and colours that colour-blind readers can tell apart. PNG files have 300 dots per inch.
- Fonts come from matplotlib's `rcParams`, and are embedded as TrueType, also in a figure of your own that `plot` draws
  in. Only for a `PdfPages` book must you set `pdf.fonttype` to 42 yourself.
"""

import importlib
from collections.abc import Iterable
from typing import Any

import rdnoise as rd

from .figures import Capture, ConvergenceFigure, SpectrumFigure, WaveFigure


class Results(rd.Report):
    """This report shows the words, tables and pictures of studies and of the other experiments."""

    name = "results"
    shows = ("study", "comparison", "simulation", "raw", "wave", "convergence", "theory", "sweep", "reproduction")

    def summary(self, result: "rd.Answer") -> Iterable[Any]:
        return list(importlib.import_module(f".{result.kind}", __name__).summary(result))

    def details(self, result: "rd.Answer") -> Iterable[Any]:
        return list(importlib.import_module(f".{result.kind}", __name__).details(result))


@rd.hookimpl
def rdnoise_reports() -> list[type[rd.Report]]:
    return [Results]


@rd.hookimpl
def rdnoise_figures() -> list[type[rd.Figure]]:
    return [WaveFigure, ConvergenceFigure, SpectrumFigure, Capture]
