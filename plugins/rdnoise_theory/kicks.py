"""This module defines the predictors `kicks` and `fine-kicks`, whose numerics load on first use.

`kicks` adds one step's noise ξ to the settled spiral and waits, then does the same with −ξ. The mean of the two final
phases, minus the phase with no kick, is what one step of noise adds on average.

- The spiral pins to the lattice, so each sample averages over four positions that are half a cell apart. If the pinning
  is so strong that those positions slip together, there is no result.
- For noise that varies in space, each kick acts on a sparse lattice of cells, with random signs.
- Samples are added until the error is 3%, or until there are ten.

`fine-kicks` makes its kicks with the split scheme, on a grid with ⅔ of the given dx.

- The change from a second grid, with 0.8 of that dx, counts as an error. For Barkley's model under additive noise, its
  slope is within 1% of the adjoints'. Its phase diffusion is a small difference of large terms, so each kick is
  followed for 8 turns.
- A meandering spiral is kicked at 12 evenly spaced phases of its meander, and each kick is followed for 20 turns. The
  spiral's angle is that of the second variable's blurred gradient at the tip, averaged over the last five turns under a
  sin⁴ window.
- For meander, the error combines the change from six phases to twelve with the change from the window before.
"""

from __future__ import annotations

import math
from collections.abc import Set
from dataclasses import replace

import rdnoise as rd

_WAVELENGTHS_ACROSS = 1.5  # a rigid spiral feels only what happens near its core
_WAVELENGTHS_FOR_MEANDER = 3
_FINE, _COARSER = 2 / 3, 0.8  # as shares of the given dx
_NO_COARSER_GRID = "Kicks on a coarser grid failed, so the errors leave out the grid's own."


class Kicks(rd.Predictor):
    """The second-order response of the lattice's own spiral to small kicks."""

    name = "kicks"
    priority = 5

    @classmethod
    def supported_features(cls) -> Set[str]:
        return super().supported_features() | {"split"}

    def obstacle(self, system: rd.System) -> str | None:
        if not system.sources:
            return "it needs a noise"
        if not system.sources[0].process.white:
            return "it needs noise that is white in time"
        return None

    def predict(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> rd.Prediction:
        from .kicking import KickExperiment

        if spiral.motion == "rigid":
            grid, spiral = spiral.cut(system.grid, _WAVELENGTHS_ACROSS, spiral.centre)
            return KickExperiment(replace(system, grid=grid), spiral, backend).predict()
        if spiral.motion.startswith("meander") and not FineKicks().obstacle(system):
            return FineKicks().predict(system, spiral, backend)
        return _no_coefficient(spiral)


class FineKicks(Kicks):
    """Kicks on a fine grid with the split scheme, which stands for the continuum. The spiral may meander."""

    name = "fine-kicks"
    priority = 6
    revision = 1

    def obstacle(self, system: rd.System) -> str | None:
        if system.sources and not system.sources[0].process.uniform:
            return "it needs noise that is uniform in space"
        return super().obstacle(system)

    def predict(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> rd.Prediction:
        if "split" not in backend.supported_features():
            note = f"Kicks on a fine grid need the split scheme, which the backend {backend.name} lacks."
            stable = None if spiral.motion == "rigid" else False
            return rd.Prediction({"omega0": rd.Estimate(spiral.omega)}, stable=stable, notes=(note,), fallback="kicks")
        if spiral.motion != "rigid" and not spiral.motion.startswith("meander"):
            return _no_coefficient(spiral)
        fine = _on_a_grid(system, spiral, backend, _FINE)
        if "slope" not in fine.estimates:
            return fine
        coarser = _on_a_grid(system, spiral, backend, _COARSER)
        # The change from the coarser grid stands for the fine one's error.
        estimates = {
            name: rd.Estimate(each.value, math.hypot(each.stderr if each.stderr > 0 else 0, each.value - other.value))
            for name, each in fine.estimates.items()
            if (other := coarser.estimates.get(name))
        }
        notes = () if "slope" in estimates else (_NO_COARSER_GRID,)
        return replace(fine, estimates={**fine.estimates, **estimates}, continuum=True, notes=(*fine.notes, *notes))


def _on_a_grid(system: rd.System, spiral: rd.Spiral, backend: rd.Backend, share: float) -> rd.Prediction:
    from .fine_grid import on_a_fine_grid
    from .kicking import KickExperiment
    from .meander import MeanderExperiment

    if spiral.motion == "rigid":
        return KickExperiment(*on_a_fine_grid(system, spiral, _WAVELENGTHS_ACROSS, share), backend).predict()
    return MeanderExperiment(*on_a_fine_grid(system, spiral, _WAVELENGTHS_FOR_MEANDER, share), backend).predict()


def _no_coefficient(spiral: rd.Spiral) -> rd.Prediction:
    note = (
        f"Kicks need a rigid spiral, or under temporal noise one that meanders, and this one's motion is "
        f"{spiral.motion}. Measure it with a study."
    )
    return rd.Prediction({"omega0": rd.Estimate(spiral.omega)}, stable=False, notes=(note,))
