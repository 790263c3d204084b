"""Broad names, such as "Water, turbid", from a spectrum and its scene alone."""
