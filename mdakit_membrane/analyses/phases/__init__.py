"""Each lipid's phase, by local order or by a trained model."""
