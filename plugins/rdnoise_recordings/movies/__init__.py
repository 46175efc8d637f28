"""Movies, and the spiral in them."""
