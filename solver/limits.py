"""Sizes well above real use. Past them we refuse before allocating."""

MAX_BANDS = 4096
MAX_ENDMEMBERS = 40
MAX_SIDE_PIXELS = 1_000_000
MAX_HEADER_BYTES = 32 * 2**20
MAX_LIBRARY_BYTES = 512 * 2**20
MAX_LIBRARY_SPECTRA = 100_000
