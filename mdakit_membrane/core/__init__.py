"""The public bases of all analyses, and how they are run. Nothing here knows an analysis by name."""
