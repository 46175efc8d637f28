"""The built-in noises are the three structures of Kamphuis et al., arXiv:2511.21710, and four signals in time."""

import rdnoise as rd

from .signals import NarrowBand, Periodic, Pink, Telegraph
from .structures import Spatial, Spatiotemporal, Temporal


@rd.hookimpl
def rdnoise_noises() -> list[type[rd.Noise]]:
    return [Temporal, Spatial, Spatiotemporal, Telegraph, NarrowBand, Pink, Periodic]
