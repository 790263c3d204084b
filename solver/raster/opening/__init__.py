"""From what the user names to the files of a scene: downloads, archives, companion files and refusals."""
