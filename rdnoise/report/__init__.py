"""This package presents results for people to read."""
