"""What is in the box: lipid molecules, key atoms, protein groups and index files."""
