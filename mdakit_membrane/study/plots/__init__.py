"""A study's trends, profiles and diagrams: what each shows, and its drawing in matplotlib."""
