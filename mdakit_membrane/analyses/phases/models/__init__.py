"""Phase models: training, classifiers, scores and files.

- ``model.py``: `PhaseModel`.
- ``training.py``, ``scores.py``: the training and held-out samples, and the accuracy.
- ``logistic.py``, ``voting.py``: the classifiers of ``"environment"`` and ``"published"``.
- ``familiarity.py``: the detection of lipids unlike the training data.
- ``molecule.py``, ``species_match.py``: which species a model applies to.
- ``model_file.py``, ``mllpa_file.py``, ``limits.py``: our files, MLLPA's, and their largest size.
"""
