"""These modules find and follow the spiral in a movie."""
