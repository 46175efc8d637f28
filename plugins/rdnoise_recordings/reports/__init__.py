"""The measurement of a recording and an extrapolation, as people read them."""
