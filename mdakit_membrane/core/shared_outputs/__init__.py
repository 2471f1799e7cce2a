"""Outputs and arguments that several analyses have in common."""
