"""Stepping and observing: the starting spiral, one run, and the workers that make many."""
