"""This package holds the classes of the results, which are plain data."""
