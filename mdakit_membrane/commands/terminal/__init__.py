"""What a command tells its user: one screen, and the summaries that hold the rest."""
