"""These checks test a figure, a report or an analyst on small results."""

import math
import tempfile
import typing
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..analysis.results.answer import Answer
from ..interfaces.analyst import Analyst
from ..interfaces.report import Figure, Report
from ..loading import registry
from ..problem.options.track import TrackOptions
from ..report.blocks import Block
from ..runtime.progress import silent
from ..workflows.recordings import extrapolate, track
from ..workflows.simulation import Simulation
from ..workflows.study import Study
from ..workflows.theory import Theory
from ..workflows.wave import Wave
from .require import require

_SIGMAS = np.array([0.1, 0.2, 0.3, 0.4])
_SPEEDS = {"sigma": _SIGMAS, "omega": 2 - 3 * _SIGMAS**2}
_SMALL_STUDY: dict[str, typing.Any] = {"size": 64, "duration": 10, "runs": 3, "sigma": [0.02, 0.04]}


def _circling_tip_file(folder: Path) -> Path:
    """Write a tip file in which the spiral turns at the speed 1, and return the path."""
    time = np.arange(300) / 5
    np.savetxt(folder / "tips.txt", np.column_stack([time, np.cos(time), np.sin(time)]))
    return folder / "tips.txt"


_SAMPLES: dict[str, Callable[[Path], Answer]] = {
    "study": lambda folder: Study("barkley", "spatial:additive", **_SMALL_STUDY).run(folder / "s"),
    "simulation": lambda folder: Simulation("barkley", size=64, duration=10).run(),
    "wave": lambda folder: Wave("barkley", size=64).run(),
    "theory": lambda folder: Theory("barkley", "temporal:additive", size=64, spectrum=True).run(),
    "measurement": lambda folder: track(_circling_tip_file(folder)),
    "extrapolation": lambda folder: extrapolate(_SPEEDS),
}
"""Each function quickly makes a small result of its kind."""

_KINDS = (*_SAMPLES, "comparison", "raw", "convergence", "sweep", "reproduction")


def shows_a_known_kind_of_result(plugin: type[Figure | Report]) -> None:
    for kind in [plugin.shows] if issubclass(plugin, Figure) else plugin.shows or [None]:
        require(kind in _KINDS, f"it shows {kind!r}, and the kinds are {', '.join(_KINDS)}.")


def draws_a_figure_with_labelled_axes(figure: type[Figure]) -> None:
    import matplotlib.figure

    with tempfile.TemporaryDirectory() as folder:
        if figure.shows not in _SAMPLES or not figure().applies(result := _SAMPLES[figure.shows](Path(folder))):
            return
        drawn = figure().draw(result)
        require(isinstance(drawn, matplotlib.figure.Figure) and drawn.axes, "draw must return a figure with a panel.")
        require(any(each.get_xlabel() and each.get_ylabel() for each in drawn.axes), "no panel has both axes labelled.")
        require(figure().caption(result), "it has no caption. Give the class a docstring.")


def gives_only_blocks(report: type[Report]) -> None:
    for kind in _SAMPLES.keys() & report.shows:
        with tempfile.TemporaryDirectory() as folder:
            result = _SAMPLES[kind](Path(folder))
            require(list(report().summary(result)), f"it has no summary of a {kind}.")
            for block in (*report().summary(result), *report().details(result)):
                require(isinstance(block, typing.get_args(Block)), f"{block!r} is no block of rdnoise.reporting.")


def finds_a_known_speed(analyst: type[Analyst]) -> None:
    options = TrackOptions(estimator=registry.plugins().find("estimator")())
    with tempfile.TemporaryDirectory() as folder:
        omega = analyst().track(_circling_tip_file(Path(folder)), options, silent).omega
    require(math.isclose(omega, 1, rel_tol=0.01), f"a tip that circles at the speed 1 gives {omega:g}.")
    omega0 = analyst().extrapolate(_SPEEDS, {}).omega0.value
    require(math.isclose(omega0, 2, rel_tol=0.01), f"speeds on the line 2 − 3σ² lead to {omega0:g}.")
