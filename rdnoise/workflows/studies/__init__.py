"""Carries out a study: finds its store, and makes the runs that the store lacks."""
