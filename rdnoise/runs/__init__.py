"""This package steps and observes: it has the starting spiral, one run, and the workers that make many runs."""
