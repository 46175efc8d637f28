"""This package spreads an ensemble of runs over threads or a cluster."""
