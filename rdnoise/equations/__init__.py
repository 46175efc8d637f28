"""The mathematics of a run: the grid, the traced equations and the random field."""
