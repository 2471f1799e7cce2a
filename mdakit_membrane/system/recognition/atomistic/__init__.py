"""Lipids of atoms or united atoms."""
