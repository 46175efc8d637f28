"""This plugin reports rdnoise's own results. Each kind of result has a module, which is loaded when first shown."""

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
