"""These checks test a pool without a cluster."""

import contextlib

from ..interfaces.pool import Pool
from ..runtime.errors import InputError
from .require import require


def refuses_an_empty_address(pool: type[Pool]) -> None:
    with contextlib.suppress(InputError), pool.connect(""):
        require(False, "it connects to an empty address, as an unset variable in a script would give one.")
