"""What the built-in backends share."""

from collections.abc import Set

import rdnoise as rd


class BuiltInBackend(rd.Backend):
    """A backend that supports every feature of the equations."""

    @classmethod
    def supported_features(cls) -> Set[str]:
        return super().supported_features() | {
            "bounds",
            "split",
            "eight-point",
            "shared-path",
            "tissue",
            "varying-coupling",
        }
