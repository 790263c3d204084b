"""The spectra window, for close study: the spectra at any size, and a scatter plot linked to the map."""
