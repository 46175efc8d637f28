"""Opens the arrays in users' files, so that any part can be read alone."""
