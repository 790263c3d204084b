"""Zarr stores. GDAL reads their chunks, and their JSON is read here, since GDAL passes little of it on."""
