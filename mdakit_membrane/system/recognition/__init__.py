"""Recognizing lipids in any force field, with no list of residue names."""
