"""Features, models and model files for each lipid's phase."""
