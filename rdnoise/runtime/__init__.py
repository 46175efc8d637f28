"""This package holds the code that knows nothing of spirals: errors, checks, files, the cache and the machine."""
