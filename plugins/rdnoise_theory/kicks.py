"""The predictors `kicks` and `fine-kicks`. Their numerics load when they are first used."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

import rdnoise as rd

_WAVELENGTHS_ACROSS = 1.5  # a rigid spiral feels only what happens near its core
_WAVELENGTHS_FOR_MEANDER = 3


class Kicks(rd.Predictor):
    """The second-order response of the lattice's own spiral to small kicks."""

    name = "kicks"
    priority = 5

    @classmethod
    def supported_features(cls) -> Set[str]:
        return super().supported_features() | {"split"}

    def obstacle(self, system: rd.System) -> str | None:
        if system.forcing is None:
            return "it needs a noise"
        if not system.forcing.process.white:
            return "it needs noise that is white in time"
        return None

    def predict(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> rd.Prediction:
        from .kicking import KickExperiment

        if spiral.motion == "rigid":
            grid, spiral = spiral.cut(system.grid, _WAVELENGTHS_ACROSS, spiral.centre)
            prediction = KickExperiment(replace(system, grid=grid), spiral, backend).predict()
            return replace(prediction, fallback="fine-kicks")
        if spiral.motion.startswith("meander") and not FineKicks().obstacle(system):
            return FineKicks().predict(system, spiral, backend)
        return _no_coefficient(spiral)


class FineKicks(Kicks):
    """Kicks on a fine grid with the split scheme, which stands for the continuum. The spiral may meander."""

    name = "fine-kicks"
    priority = -2

    def obstacle(self, system: rd.System) -> str | None:
        if system.forcing and not system.forcing.process.uniform:
            return "it needs noise that is uniform in space"
        return super().obstacle(system)

    def predict(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> rd.Prediction:
        from .fine_grid import on_a_fine_grid
        from .kicking import KickExperiment
        from .meander import MeanderExperiment

        if "split" not in backend.supported_features():
            note = f"Kicks on a fine grid need the split scheme, which the backend {backend.name} lacks. Use numba."
            stable = None if spiral.motion == "rigid" else False
            return rd.Prediction({"omega0": rd.Estimate(spiral.omega)}, stable=stable, notes=(note,))
        if spiral.motion == "rigid":
            system, spiral = on_a_fine_grid(system, spiral, _WAVELENGTHS_ACROSS)
            prediction = KickExperiment(system, spiral, backend).predict()
        elif spiral.motion.startswith("meander"):
            system, spiral = on_a_fine_grid(system, spiral, _WAVELENGTHS_FOR_MEANDER)
            prediction = MeanderExperiment(system, spiral, backend).predict()
        else:
            return _no_coefficient(spiral)
        grid = system.grid
        note = (
            f"These kicks ran on a fine grid, with the split scheme, dx = {grid.dx:.3g} and dt = {grid.dt:.3g}. The "
            "errors leave out that grid's own."
        )
        return replace(prediction, continuum=True, notes=(*prediction.notes, note))


def _no_coefficient(spiral: rd.Spiral) -> rd.Prediction:
    note = (
        f"Kicks need a rigid spiral, or under temporal noise one that meanders, and this one's motion is "
        f"{spiral.motion}. Measure it with a study."
    )
    return rd.Prediction({"omega0": rd.Estimate(spiral.omega)}, stable=False, notes=(note,))
