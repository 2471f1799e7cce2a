"""Analyses of lipid membrane simulations, for MDAnalysis."""
