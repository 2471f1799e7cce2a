"""Crossings of water, ions and solutes, their permeability, and the free energy across a membrane.

- ``analysis.py``: `Permeation`.
- ``permeants.py``: the molecules that are followed, and where each stands.
- ``barriers.py``: the membranes that can be crossed, and each molecule's depth in them.
- ``sampling.py``: what a few frames tell before the run, such as that they are too far apart.
- ``crossings.py``: from depths to crossings, in each part of a run and where parts join.
- ``concentration.py``: the bulk concentration, and the free energy relative to it.
"""
