"""The weak-noise theory predicts the slope of Ω against σ², with no ensemble."""

import rdnoise as rd

from .adjoint import Adjoint
from .kicks import FineKicks, Kicks
from .spectral import Spectral


@rd.hookimpl
def rdnoise_predictors() -> list[type[rd.Predictor]]:
    return [Adjoint, Kicks, Spectral, FineKicks]
