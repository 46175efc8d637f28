"""The weak-noise theory predicts the slope of Ω against σ², with no ensemble.

`rdnoise theory --out` saves the arrays below, which come from `adjoint` and `spectral`. With no `--noise`, each noise
has its own subgroup, such as `temporal-additive`. `response.py` defines the symbols.

- `spiral` (variable, r, theta): Φ. Far from the core it is not resolved, and need not be.
- `response_rotation`, `response_x`, `response_y` (variable, r, theta): densities: R_θ is the sum of `response_rotation`
  × h × `area`.
- `shape_instantaneous`, `shape_orbital_drift` (variable, r, theta): Φ⁽²⁾ and φ_od.
- `eigenvalues` (mode): the eigenvalue of t1, then the others near it, with the least damped first.
- `susceptibility` (source, wavenumber, frequency): χ, if you pass `--spectrum`.
- `shift_per_sigma` (sigma_time): a frozen field's mean shift per σ, as a function of σt.

A filament's tension γ₁ and precession |γ₂| come from γ₁ + iγ₂ = ½ p1·(D t1).
"""

import rdnoise as rd

from .adjoint import Adjoint
from .kicks import FineKicks, Kicks
from .spectral import Spectral


@rd.hookimpl
def rdnoise_predictors() -> list[type[rd.Predictor]]:
    return [Adjoint, Kicks, Spectral, FineKicks]
