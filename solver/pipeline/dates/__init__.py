"""Two dates of one place: one grid, one radiometry, and the ground that changed."""
