"""The built-in observables.

`cycle-length` and `apd` are measured on a lattice of points, with seven to a wavelength. `wavelength` comes from the
fronts and backs that cross a grid of lines, and leaves out the tissue within a fifth of a wavelength of the tips'
recent paths, unless that is over three quarters of it. All three scale the first variable between its lowest and
highest values in the starting spiral. `tips` does not count two opposite tips within ⅛ of a wavelength of each other,
or at the same hole.

The pseudo-ECG at the place p is −∫ D∇V·∇(1/|x − p|) over the tissue. `regularity` is how far the excited cells'
correlation falls below 0.
"""

import rdnoise as rd

from .maps import Activation, Activity, Ecg
from .patterns import Regularity, StructureFactor
from .waves import Apd, CycleLength, Tips, Wavelength


@rd.hookimpl
def rdnoise_observables() -> list[type[rd.Observable]]:
    return [Tips, CycleLength, Apd, Wavelength, Activity, Activation, Ecg, StructureFactor, Regularity]
