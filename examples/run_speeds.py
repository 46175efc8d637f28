"""A figure."""

import rdnoise as rd


class RunSpeeds(rd.Figure):
    """The speed of each run that kept its spiral."""

    name = "run-speeds"

    def draw(self, result):
        with rd.drawing.canvas() as (figure, (axes,)):
            axes.set(xlabel="σ", ylabel="Ω")
            for level in result.levels:
                axes.plot([level.sigma] * len(level.speeds), level.speeds, "k.")
        return figure
