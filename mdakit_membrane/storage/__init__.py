"""Saving and loading results by their declaration, and arrays that stay on disk."""
