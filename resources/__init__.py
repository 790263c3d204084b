"""Icons, loaded by path."""
