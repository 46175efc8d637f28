"""The `adjoint` predictor. Its numerics load when it is first used."""

from __future__ import annotations

from collections.abc import Set

import rdnoise as rd


class Adjoint(rd.Predictor):
    """The paper's formula, from a rigid spiral's response functions in the continuum."""

    name = "adjoint"
    priority = 10
    cheap = True

    @classmethod
    def supported_features(cls) -> Set[str]:
        return super().supported_features() | {"split"}  # the lattice's spiral is only its first guess

    def obstacle(self, system: rd.System) -> str | None:
        from .kinetics import is_smooth

        if system.forcing and not (system.forcing.process.uniform and system.forcing.process.white):
            return "it needs noise that is uniform in space and white in time"
        if not is_smooth(system):
            return "the kinetics or the coupling have a jump or a kink, where they have no derivative"
        return None

    def predict(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> rd.Prediction:
        from threadpoolctl import threadpool_limits

        from .refinement import predict

        with threadpool_limits(1):  # banded factors gain nothing from threads, and lose much on a busy machine
            return predict(system, spiral)
