"""Measured order parameters and form factors, beside ours."""
