"""The three structures of noise in Kamphuis et al., arXiv:2511.21710."""

import rdnoise as rd

from .structures import Spatial, Spatiotemporal, Temporal


@rd.hookimpl
def rdnoise_noises() -> list[type[rd.Noise]]:
    return [Temporal, Spatial, Spatiotemporal]
