"""What the built-in estimators share."""

from collections.abc import Set

import rdnoise as rd


class BuiltInEstimator(rd.Estimator):
    """An estimator that can do without a tip, as it must for a spiral about a scar."""

    @classmethod
    def supported_features(cls) -> Set[str]:
        return super().supported_features() | {"tissue"}
