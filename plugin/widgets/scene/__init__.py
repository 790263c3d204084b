"""What to unmix, and how."""
