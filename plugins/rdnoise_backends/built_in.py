"""This module declares the features that the built-in backends support."""

from collections.abc import Set

import rdnoise as rd

_OF_THE_STEP = {"bounds", "split", "split-in-tissue", "rush-larsen", "implicit", "tissue", "rectangle", "slab"}
_OF_THE_NOISE = {"eight-point", "shared-path", "varying-coupling", "several-sources", "channels", "log-normal"}
_SUPPLIED = {"signal", "noise-field", "stimulus", "timed"}


class BuiltInBackend(rd.Backend):
    """A built-in backend supports every feature of the equations, but a line of cells is too small for a device."""

    @classmethod
    def supported_features(cls) -> Set[str]:
        everywhere = _OF_THE_STEP | _OF_THE_NOISE | _SUPPLIED
        return super().supported_features() | everywhere | (set() if cls.accelerated else {"line"})
