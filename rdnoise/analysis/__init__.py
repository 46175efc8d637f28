"""This package turns the tracks of runs into results, which are plain data."""
