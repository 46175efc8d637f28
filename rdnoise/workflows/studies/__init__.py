"""This package carries out a study: it finds the study's store, and makes the runs that the store lacks."""
