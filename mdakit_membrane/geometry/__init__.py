"""One frame's membranes: the periodic cell, leaflets and their surfaces."""
