"""The built-in observables."""

import rdnoise as rd

from .waves import Apd, CycleLength, Tips, Wavelength


@rd.hookimpl
def rdnoise_observables() -> list[type[rd.Observable]]:
    return [Tips, CycleLength, Apd, Wavelength]
