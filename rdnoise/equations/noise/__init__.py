"""The random field, its numbers, and how it enters the equations."""
