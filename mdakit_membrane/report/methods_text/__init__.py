"""A run's methods text: its sentences, its formats and its files."""
