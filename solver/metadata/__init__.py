"""The text that describes scenes and spectral libraries: encodings, ENVI headers, wavelength units."""
