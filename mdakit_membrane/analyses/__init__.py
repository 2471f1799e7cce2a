"""One analysis in each file, written on the public bases as a user's own would be."""
