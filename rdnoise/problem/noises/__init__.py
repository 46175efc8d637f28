"""This package turns `--noise` and its options into a system's sources of noise."""
