"""This package holds the mathematics of a run: the grid, the traced equations and the random field."""
