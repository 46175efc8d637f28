"""This package defines the random field, its random numbers, and how the field enters the equations."""
