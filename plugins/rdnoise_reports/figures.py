"""These figures stand alone, beside their results' reports. Each class's docstring opens the figure's caption."""

from __future__ import annotations

from typing import Any

import rdnoise as rd


class WaveFigure(rd.Figure):
    """The wave in the middle of the cable, and when it reached each cell."""

    name = shows = "wave"

    def caption(self, result: rd.WaveResult) -> str:
        return super().caption(result) + " The last panel has the speed under noise." * bool(result.levels)

    def draw(self, result: rd.WaveResult) -> Any:
        from .wave import draw

        return draw(result)


class ConvergenceFigure(rd.Figure):
    """The answer against the cell's width dx."""

    name = shows = "convergence"

    def caption(self, result: rd.ConvergenceResult) -> str:
        return (
            f"{super().caption(result)} On the split scheme's grids dt ∝ dx². Each band is the continuum's value with "
            "one standard error, and the dashed line has the fitted order."
        )

    def draw(self, result: rd.ConvergenceResult) -> Any:
        from .convergence import draw

        return draw(result)


class SpectrumFigure(rd.Figure):
    """The susceptibility χ."""

    name = "spectrum"
    shows = "theory"
    priority = 1

    def applies(self, result: rd.TheoryResult) -> bool:
        return any("susceptibility" in case.prediction.arrays for case in result.cases)

    def caption(self, result: rd.TheoryResult) -> str:
        return (
            f"{super().caption(result)} A forcing α h cos(kx + νt) changes Ω by α²χ/2, so below 0 it slows the spiral. "
            "The scale is linear near 0, and logarithmic beyond."
        )

    def draw(self, result: rd.TheoryResult) -> Any:
        from .theory import spectra

        return spectra([case for case in result.cases if "susceptibility" in case.prediction.arrays])


class Capture(rd.Figure):
    """The mean change of speed per σ, as the spiral drifts into the frozen field's traps."""

    name = "capture"
    shows = "theory"

    def applies(self, result: rd.TheoryResult) -> bool:
        return "shift_per_sigma" in result.arrays

    def draw(self, result: rd.TheoryResult) -> Any:
        with rd.drawing.canvas() as (figure, (axes,)):
            time, shift = (result.arrays[name][1][1:] for name in ("sigma_time", "shift_per_sigma"))
            axes.plot(time, shift, color=rd.drawing.BLUE)
            axes.set(xlabel="σt", ylabel="(Ω − ω₀)/σ")
            rd.drawing.scale_x(axes, "log")
        return figure
