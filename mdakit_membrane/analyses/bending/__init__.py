"""The bending modulus, from the Helfrich spectrum of the undulations.

- ``analysis.py``: `BendingModulus`.
- ``undulations.py``: the Fourier amplitudes h_q of one frame's heights.
- ``spectrum.py``: their mean power by q, and the fit that gives the bending and tilt moduli.
"""
