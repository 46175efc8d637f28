"""Finds the plugins, installed or not, and chooses among them."""
