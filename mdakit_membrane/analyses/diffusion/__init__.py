"""Lateral diffusion: the lipids' paths, their MSD, and its fit."""
