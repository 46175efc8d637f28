"""Short hashes, and the rounding that keeps them alike on every machine. Stores are named by them."""

import hashlib
import json


def digest_of(data: object) -> str:
    """Eight hexadecimal digits that stand for plain data, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:8]


def twelve_digits(value: float) -> float:
    """`value` as it counts for keys and identities, so that 0.1 + 0.2 is 0.3."""
    return float(f"{value:.11e}")
