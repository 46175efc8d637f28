"""The classes of the results, which are plain data."""
