"""Matches with a spectral library, and what they let a material be called."""
