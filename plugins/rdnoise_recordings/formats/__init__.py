"""These modules open the arrays in users' files, so that any part of an array can be read alone."""
