"""Trees of arrays in HDF5 and ZIP files, and arrays that stay on disk."""
