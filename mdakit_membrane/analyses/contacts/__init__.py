"""Lipid contacts of proteins: occupancy, residence times and binding sites.

- ``analysis.py``: `ProteinContacts`.
- ``protein_residues.py``, ``lipid_parts.py``: the atoms on either side of a contact.
- ``events.py``: the pairs within the two cutoffs, and the contacts that they make over time.
- ``residence_time.py``: the estimate of the residence time, and the Kaplan–Meier curve.
- ``binding_sites.py``: clusters of residues that hold one lipid, and a typical pose.
- ``enrichment.py``: the enrichment of each species in the shell around the protein.
- ``tables.py``, ``plots.py``: what the command and the report show.
"""
