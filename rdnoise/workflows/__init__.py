"""This package carries out what users ask for, from the options to the result."""
