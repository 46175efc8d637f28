"""This package finds plugins, installed or not, and chooses among them."""
