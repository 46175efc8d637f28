"""These modules read tip files, and find the rotation that a tip's path shows."""
