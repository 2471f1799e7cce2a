"""What every plot gets once it is drawn: its units, its label and colors, and a legend."""
