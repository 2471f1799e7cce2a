"""Lateral diffusion: the lipids' paths, their mean squared displacement (MSD), and its fit.

In the order of the calculation:

- ``analysis.py``: `LateralDiffusion`.
- ``unwrapping.py``: each lipid's minimum-image step from one frame to the next.
- ``paths.py``: the steps along the membrane, less its drift and spin.
- ``msd.py``: the MSD, by FFT.
- ``msd_fit.py``: the fit of the MSD: its linear range, and D = slope / 4 with its error.
- ``plots.py``: the MSD with its fit.
"""
