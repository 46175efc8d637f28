"""The `kicks` predictor. Its numerics load when it is first used."""

from __future__ import annotations

from dataclasses import replace

import rdnoise as rd

_WAVELENGTHS_ACROSS = 1.5  # a rigid spiral feels only what happens near its core


class Kicks(rd.Predictor):
    """The second-order response of the lattice's own spiral to small kicks."""

    name = "kicks"
    priority = 5

    def obstacle(self, system: rd.System) -> str | None:
        if system.forcing is None:
            return "it needs a noise"
        if not system.forcing.process.white:
            return "it needs noise that is white in time"
        return None

    def predict(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> rd.Prediction:
        from .kicking import KickExperiment

        if spiral.motion != "rigid":
            note = f"Kicks need a rigid spiral, and this one's motion is {spiral.motion}. Measure it with a study."
            return rd.Prediction({"omega0": rd.Estimate(spiral.omega)}, stable=False, notes=(note,))
        grid, spiral = spiral.cut(system.grid, _WAVELENGTHS_ACROSS, spiral.centre)
        return KickExperiment(replace(system, grid=grid), spiral, backend).predict()
