"""This package writes and reads the zarr files: a study's store, a theory's arrays and a simulation's fields."""
