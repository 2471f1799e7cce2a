"""Each lipid's phase, by local order or by a trained model.

- ``analysis.py``: `LipidPhaseClassifier`.
- ``labeller.py``: the phase of every lipid in one frame, and the threshold of local order.
- ``features.py``, ``kernels/``: what a model sees of each lipid.
- ``models/``: `PhaseModel`, its training and its files.
- ``melting.py``: the transition temperature, from runs at several temperatures.
- ``plots.py``: the confusion matrix and the melting curve.
"""
