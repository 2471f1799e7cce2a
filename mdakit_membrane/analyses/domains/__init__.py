"""Connected domains of one phase: their sizes, boundaries and registration."""
