"""The jobs that users ask for, each from its options to its result."""
