"""Stores are named by short hashes. Numbers are rounded first, so that the hashes agree on every machine."""

import hashlib
import json


def digest_of(data: object) -> str:
    """Hash plain data to eight hexadecimal digits, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:8]


def twelve_digits(value: float) -> float:
    """Round `value` for use in keys and identities, so that 0.1 + 0.2 equals 0.3."""
    return float(f"{value:.11e}")
