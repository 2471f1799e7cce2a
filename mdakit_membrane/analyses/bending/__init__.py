"""The bending modulus, from the Helfrich spectrum of the undulations.

- ``analysis.py``: `BendingModulus`.
- ``spectrum.py``: the Fourier amplitudes h_q, their mean power by q, and the fit of the moduli.
"""
