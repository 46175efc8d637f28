"""Spreads an ensemble of runs over threads or a cluster, and hands the runs to a sink."""
