"""This module defines the `spectral` predictor, whose numerics load on first use.

`spectral` uses the same disks as `adjoint`. For each k and m, one Cayley sequence gives the deformation at every
frequency, as a power series in `(iν_m − p)/(iν_m + p)`, where p is the transform's shift.

- The integral over ν takes 65,536 points on the unit circle of that variable. For noise that is uniform in space, it
  takes narrow bands over 24 decades instead. A pure tone is solved for directly.
- Finer disks also have more wavenumbers and harmonics, so the change between disks includes the error from those.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

import rdnoise as rd

from .adjoint import NO_DERIVATIVE

_NEAR_RESONANCE = 0.02  # of ω


class Spectral(rd.Predictor):
    """Any stationary noise from the susceptibility χ(k, ν), and a frozen field from the spiral's drift in it."""

    name = "spectral"
    priority = -1  # `auto` prefers any third party's predictor

    @classmethod
    def supported_features(cls) -> Set[str]:
        return super().supported_features() | {"split", "signal", "several-sources", "log-normal"}

    def obstacle(self, system: rd.System) -> str | None:
        from .kinetics import is_smooth
        from .spectra import is_smooth_in_space

        for process in (source.process for source in system.sources):
            if _is_a_frozen_field(process):
                if len(system.sources) > 1:
                    return "a frozen field's shift grows like σ, and does not add to that of other sources"
            elif not (process.uniform or is_smooth_in_space(process)):
                return (
                    "noise that is white in space has no continuum limit. It needs a --correlation-length of dx or more"
                )
            if process.signal and not (process.white or process.spectrum or process.lines):
                return "this noise states no spectrum"
            keeps_its_spectrum = (process.white and process.uniform) or process.weights == (1.0,)
            if process.distribution == "uniform" and not keeps_its_spectrum:
                return "--distribution uniform changes the noise's spectrum"
        return None if is_smooth(system) else NO_DERIVATIVE

    def predict(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> rd.Prediction:
        from . import frozen, refinement, stationary

        if system.sources and _is_a_frozen_field(system.sources[0].process):
            return frozen.predict(system, spiral)
        prediction = refinement.predict(system, spiral, lambda each: stationary.coefficients(each, system))
        if "slope" not in prediction.estimates:
            return prediction
        resonances = _resonances(system, prediction.estimates["omega0"].value)
        return replace(prediction, notes=(*prediction.notes, *resonances))

    def susceptibility(self, system: rd.System, spiral: rd.Spiral) -> Mapping[str, tuple[tuple[str, ...], Any]]:
        from . import refinement, stationary
        from .kinetics import is_smooth

        if not is_smooth(system):
            raise rd.InputError(f"there is no spectrum, because {NO_DERIVATIVE}. Leave out --spectrum.")
        response = refinement.finest_response(system, spiral)
        if isinstance(response, rd.Prediction):
            return {}
        return stationary.susceptibility_arrays(response, system, spiral.target.wavelength * system.grid.dx)

    def variates(self, system: rd.System, spiral: rd.Spiral, draws: Sequence[rd.Draw], duration: float) -> Any:
        from . import frozen, refinement, temporal_variates

        process = system.sources[0].process if len(system.sources) == 1 else None
        if process is None or not (_is_a_frozen_field(process) or (process.uniform and process.white)):
            return None
        response = refinement.finest_response(system, spiral)
        if isinstance(response, rd.Prediction):
            return None
        method = temporal_variates.variates if process.white else frozen.variates
        return method(response, system, spiral, draws, duration)


def _is_a_frozen_field(process: rd.Process) -> bool:
    return process.frozen and not process.uniform


def _resonances(system: rd.System, omega: float) -> Iterator[str]:
    for frequency, _ in (line for source in system.sources for line in source.process.lines):
        if min(abs(frequency / omega - ratio) for ratio in (0.5, 1)) < _NEAR_RESONANCE:
            yield (
                f"The frequency {frequency:g} is near ω0 or half of it, where the spiral drifts. The slope then holds "
                "only for very weak forcing."
            )
