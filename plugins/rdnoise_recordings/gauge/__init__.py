"""Find the speed with no noise from recordings alone, by how far the spiral's centre wanders."""
