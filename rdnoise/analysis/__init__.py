"""From tracks to results. A result is plain data."""
