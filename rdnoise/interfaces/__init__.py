"""This package defines each kind of plugin, and the values that plugins take and return."""
