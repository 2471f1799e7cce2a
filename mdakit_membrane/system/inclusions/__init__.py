"""What is no lipid: proteins, other inclusions and the solvent."""
