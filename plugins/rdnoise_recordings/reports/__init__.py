"""These modules report the measurement of a recording, and an extrapolation."""
