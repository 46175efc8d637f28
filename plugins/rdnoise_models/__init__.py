"""The built-in models are reaction kinetics that support spiral waves."""

import rdnoise as rd

from .aliev_panfilov import AlievPanfilov
from .barkley import Barkley
from .fenton_karma import FentonKarma
from .fitzhugh_nagumo import FitzHughNagumo
from .ginzburg_landau import GinzburgLandau
from .oregonator import Oregonator


@rd.hookimpl
def rdnoise_models() -> list[type[rd.Model]]:
    return [AlievPanfilov, Barkley, FentonKarma, FitzHughNagumo, GinzburgLandau, Oregonator]
