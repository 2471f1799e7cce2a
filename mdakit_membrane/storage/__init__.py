"""Trees of arrays in HDF5 files, and arrays that stay on disk."""
