"""This module defines the `adjoint` predictor, whose numerics load on first use."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

import rdnoise as rd

NO_DERIVATIVE = "the kinetics or the coupling have a jump or a kink, where they have no derivative"


class Adjoint(rd.Predictor):
    """The paper's formula, from a rigid spiral's response functions in the continuum."""

    name = "adjoint"
    priority = 10
    cheap = True

    @classmethod
    def supported_features(cls) -> Set[str]:
        return super().supported_features() | {"split"}  # the lattice's spiral is only a first guess

    def obstacle(self, system: rd.System) -> str | None:
        from .kinetics import is_smooth

        if system.sources and not (system.sources[0].process.uniform and system.sources[0].process.white):
            return "it needs noise that is uniform in space and white in time"
        return None if is_smooth(system) else NO_DERIVATIVE

    def predict(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> rd.Prediction:
        return replace(self._predict(system, spiral, briefly=False), fallback="fine-kicks")

    def predict_briefly(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> rd.Prediction:
        return self._predict(system, spiral, briefly=True)

    def _predict(self, system: rd.System, spiral: rd.Spiral, briefly: bool) -> rd.Prediction:
        from .refinement import predict

        return predict(system, spiral, lambda response: response.coefficients(system.sources[0]), briefly=briefly)
