"""This package turns the options that describe tissue, and the maps that they name, into a medium on a grid."""
