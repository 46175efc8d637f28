"""This module names the array types that appear in signatures."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]

Window: TypeAlias = tuple[slice, slice]
"""A window selects rows and columns of a field."""

WHOLE: Window = (slice(0, None), slice(0, None))
