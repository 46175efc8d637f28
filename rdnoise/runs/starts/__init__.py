"""This package grows the spiral from which runs start, or says why there is none."""
