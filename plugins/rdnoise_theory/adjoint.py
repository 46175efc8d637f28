"""This module defines the `adjoint` predictor, whose numerics load on first use.

`adjoint` starts from the lattice's spiral, and finds Φ and ω by Newton's method on a disk in polar coordinates. The
discretisation is of sixth order in r, and spectral in θ. The Cayley transform of L turns the integral over s into an
exact sum.

- The disk is refined from 28 × 32 to at most 56 × 100 points. Refinement stops when the slope and its parts change by
  under 0.3%, and the eigenvalue of t1 is within 0.02% of iω.
- A result is withheld if it still changes by more than 2% of the slope, and also by more than 0.5% of the summed sizes
  of the slope's two parts.
- Stability is judged from the six eigenvalues nearest to iω, where meander sets in, and from the spiral's motion on the
  lattice.
"""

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
