"""Sizes well above real use. Past them we refuse before allocating."""

MAX_BANDS = 4096
MAX_ENDMEMBERS = 40
MAX_SIDE_PIXELS = 1_000_000
MAX_HEADER_BYTES = 32 * 2**20
MAX_LIBRARY_BYTES = 512 * 2**20
MAX_LIBRARY_SPECTRA = 100_000
MAX_ARCHIVE_FILES = 20_000
MAX_UNPACKED_BYTES = 64 * 10**9
MAX_PACKING_RATIO = 300  # images pack a few times smaller, and nearly empty ones some tens of times
