"""Kernels that find bilayers among the lipids' heads and tails."""
