"""The lipids of a system: species, selections, key atoms and chemistry."""
