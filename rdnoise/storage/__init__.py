"""What is written to disk as zarr: a study's store, a theory's arrays and a simulation's fields."""
