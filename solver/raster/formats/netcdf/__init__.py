"""netCDF and HDF5 files, which hold several arrays whose axes may come in any order."""
