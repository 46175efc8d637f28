"""What a plugin can be, what it is handed, and how it is found."""
