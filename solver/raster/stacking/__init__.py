"""Band files, or the variables of one file, as one scene."""
