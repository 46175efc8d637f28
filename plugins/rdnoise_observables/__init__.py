"""The built-in observables."""

import rdnoise as rd

from .maps import Activation, Activity, Ecg
from .patterns import Regularity, StructureFactor
from .waves import Apd, CycleLength, Tips, Wavelength


@rd.hookimpl
def rdnoise_observables() -> list[type[rd.Observable]]:
    return [Tips, CycleLength, Apd, Wavelength, Activity, Activation, Ecg, StructureFactor, Regularity]
