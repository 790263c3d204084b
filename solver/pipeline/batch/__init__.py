"""Many scenes with one set of endmembers, on one machine or on a cluster."""
