"""Lipid contacts of proteins: occupancy, residence times and binding sites."""
