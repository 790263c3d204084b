"""Spectra that a user brings: a library, an earlier result, or training areas."""
