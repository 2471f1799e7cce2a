"""A trained model of one lipid species' phases."""

from __future__ import annotations

import zipfile
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup

from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.output.files.writers import PathLike
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots.finishing.methods import finish_plots

from ..features import Conformations, checked_pairs
from . import model_file, species_match, training
from .familiarity import Familiarity
from .limits import check_molecule
from .logistic import Logistic
from .mllpa_file import read_lpm
from .model_file import Trained
from .molecule import Molecule
from .scores import Scores, over_splits
from .voting import MOST_PHASES, SCORED, Fitted, Splits, Voting, fit_voting

_USUAL_SAMPLES = {"environment": 20_000, "published": 2000}


@finish_plots
class PhaseModel:
    """Tells the phase of each lipid of one species. Get one from `train` or `load`.

    `LipidPhaseClassifier` applies it to a trajectory. The default method is a logistic regression
    on the packing of a lipid's chains and those around them. ``method="published"`` is that of the
    reference: four classifiers vote on a lipid's conformation, and a decision tree takes the votes.

    References
    ----------
    Walter, Ruscher, Benzerara and Thalmann (2021). MLLPA: a machine learning-assisted Python module
    to study phase-specific events in lipid membranes. J. Comput. Chem. doi:10.1002/jcc.26508

    Examples
    --------
    >>> model = PhaseModel.train({"gel": cold, "fluid": hot}, "resname DPPC")
    >>> model.scores
    >>> model.save("dppc.phasemodel")
    >>> phases = LipidPhaseClassifier(u, model=model).run()
    """

    def __init__(self, trained: Trained) -> None:
        if not isinstance(trained, Trained):
            raise TypeError("Get a model from PhaseModel.train(...) or PhaseModel.load(path).")
        self._trained = trained

    @classmethod
    def train(
        cls,
        systems: training.Runs,
        select: training.Selections = None,
        *,
        method: str = "environment",
        rank: int | None = None,
        test_molecules: float = 0.25,
        test_frames: float = 0.25,
        max_samples: int | None = None,
        seed: int = 7,
        validation_size: float | None = None,
    ) -> PhaseModel:
        """Train on runs whose phase is known.

        Parameters
        ----------
        systems : dict
            By the name of each phase: a Universe or an AtomGroup, a pair of one and its frames such
            as ``(u, slice(0, 20))``, or a list of these.
        select : str or dict of str, optional
            The species, or a selection for each phase. Other lipids count as neighbors.
        method : {"environment", "published"}, default "environment"
            ``"environment"`` for a lipid's chains and those around them, or ``"published"`` for
            MLLPA (Walter, Ruscher, Benzerara and Thalmann 2021).
        rank : int, optional
            For ``"published"``: the bonds between the atoms of a pair. By default 4 for beads and
            6 for atoms.
        test_molecules, test_frames : float, default 0.25
            The shares of the molecules, and of the last frames, that are kept for ``scores``.
        max_samples : int, optional
            For each phase: 20,000, or 2,000 for ``"published"``. Frames are thinned evenly to fit.
        seed : int, default 7
            Settles which molecules are held out, and the shuffles of ``"published"``.
        validation_size : float, optional
            For ``"published"``: the share of each shuffle that trains the tree, 0.2 by default. As
            much again scores the shuffle, and the rest trains the four voters.

        Returns
        -------
        PhaseModel
        """
        check_choice("method", method, list(_USUAL_SAMPLES))
        for name, value in (("rank", rank), ("validation_size", validation_size)):
            if method == "environment" and value is not None:
                raise MembraneError(
                    f"{name}= belongs to method='published': use that, or leave {name} out."
                )
        splits = _checked_splits(validation_size, seed)
        most = _USUAL_SAMPLES[method] if max_samples is None else max_samples
        hold_out = training.HoldOut(test_molecules, test_frames, most, seed)
        examples = training.find_examples(systems, select)
        labels, molecule = list(systems), examples[0].molecule
        check_molecule(molecule.name, len(molecule.masses))
        if method == "published":
            rank = (4 if molecule.coarse_grained else 6) if rank is None else rank
            pairs = checked_pairs(molecule.graph, rank)
            check_molecule(molecule.name, len(molecule.masses), len(pairs))
            rank = int(rank)
        features_of = partial(species_match.features_for, molecule, rank)
        seen, unseen = hold_out.split(examples, features_of, labels)
        classifier: Logistic | Voting
        if method == "published":
            classifier, _, by_split = _fit_published(seen, len(molecule.masses), labels, splits)
        else:
            classifier, by_split = Logistic.fit(*seen, seed), None
        found = classifier.probabilities(unseen.features).argmax(axis=1)
        scores = Scores.of(labels, unseen.phases, found, hold_out.describe(examples))
        familiarity = Familiarity.fit(seen.features)
        return cls(Trained(molecule, rank, classifier, familiarity, scores, by_split))

    @classmethod
    def scan_ranks(
        cls,
        systems: training.Runs,
        select: training.Selections = None,
        *,
        ranks: Iterable[int] | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Train ``"published"`` at each rank, and give the accuracy and recalls.

        Parameters
        ----------
        systems : dict
            By the name of each phase: a Universe or an AtomGroup, a pair of one and its frames, or
            a list of these.
        select : str or dict of str, optional
            The species, or a selection for each phase.
        ranks : iterable of int, optional
            The numbers of bonds between the atoms of a pair. By default 1 to 8, as far as the
            molecule is that long.
        **options : dict
            The other keywords of `train`.

        Returns
        -------
        DataFrame
            A row for each rank, with the ``accuracy`` and each phase's recall.
        """

        graph = training.find_examples(systems, select)[0].molecule.graph
        longest = max(len(graph.longest_path_from(atom)) - 1 for atom in graph.neighbors)
        ranks = list(range(1, min(longest, 8) + 1) if ranks is None else ranks)
        for rank in ranks:
            checked_pairs(graph, rank)
        rows = {}
        for rank in ranks:
            scores = cls.train(systems, select, method="published", rank=rank, **options).scores
            rows[rank] = {"accuracy": scores.accuracy} | scores.recall
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("rank")

    @classmethod
    def load(cls, path: PathLike, *, trained_on: AtomGroup | None = None) -> PhaseModel:
        """Read a file from `save`, or MLLPA's ``.lpm``, which takes some seconds to train again.

        Parameters
        ----------
        path : str or path
            The model's file.
        trained_on : AtomGroup, optional
            An ``.lpm`` holds no atom names, so it applies to the species of the same name, with the
            atoms as they come. Give the lipids that it was trained on, and it is matched to others
            through their bonds like any model.

        Returns
        -------
        PhaseModel
        """
        path = Path(path)
        if not path.is_file():
            raise MembraneError(f"The model {path} does not exist: check the name.")
        is_lpm = zipfile.is_zipfile(path) or path.suffix.lower() == ".lpm"
        trained = _retrained(path) if is_lpm else model_file.read_model(path)
        if trained_on is not None:
            trained = replace(trained, molecule=species_match.molecule_behind(trained, trained_on))
        return cls(trained)

    def save(self, path: PathLike) -> None:
        """Write the model as versioned JSON. The file appears whole or not at all.

        Parameters
        ----------
        path : str or path
            Such as ``"dppc.phasemodel"``.
        """
        if Path(path).suffix.lower() == ".lpm":
            raise MembraneError("MLLPA's format is only read: end the name in .phasemodel.")
        model_file.write_model(path, self._trained)

    @property
    def labels(self) -> list[str]:
        """The names of the phases."""
        return list(self.scores.labels)

    @property
    def scores(self) -> Scores:
        """``accuracy``, ``recall`` by phase and the ``confusion_matrix``, on held-out samples."""
        return self._trained.scores

    def voter_scores(self) -> pd.DataFrame:
        """For ``"published"``: how each of the four voters and the ``final`` decision did in the splits.

        ``accuracy`` and ``recall_PHASE`` are means over the splits, from 0 to 1, and each has its
        standard deviation, as in ``accuracy_std``. A split scores on the molecules and times that
        it was trained on, which flatters it: judge the model by `scores`.
        """
        if self.method != "published":
            raise MembraneError("This model has no voters: train one with method='published'.")
        if self._trained.split_confusions is None:
            raise MembraneError(
                "This model was saved by a release that kept no scores of its voters: train it again."
            )
        return over_splits(self._trained.split_confusions, SCORED, self.labels)

    @property
    def method(self) -> str:
        """``"environment"`` or ``"published"``."""
        return self._trained.method

    @property
    def rank(self) -> int | None:
        """The bonds within a pair for ``"published"``, or None."""
        return self._trained.rank

    @property
    def species(self) -> str:
        """The name of the lipid that it was trained on."""
        return self._trained.molecule.name

    @property
    def atom_names(self) -> tuple[str, ...] | None:
        """Of the heavy atoms or beads. An ``.lpm`` has none."""
        molecule = self._trained.molecule
        return molecule.atom_names if isinstance(molecule, Molecule) else None

    def predict(self, features: Conformations | dict[str, np.ndarray]) -> np.ndarray:
        """The name of each lipid's phase, from features that you have computed.

        Parameters
        ----------
        features : named tuple or dict of arrays
            From `conformation_features` for ``"published"``, or from `environment_features`.

        Returns
        -------
        array of str
        """
        if isinstance(features, Conformations):
            shape = features.distances.shape[:-1]
            coordinates = features.coordinates.reshape(*shape, -1)
            rows = np.concatenate([coordinates, features.distances], -1)
        else:
            rows = np.stack(list(features.values()), axis=-1)
        expected = len(self._trained.familiarity.center)
        if rows.shape[-1] != expected or isinstance(features, Conformations) == (self.rank is None):
            raise MembraneError(
                f"These {rows.shape[-1]} features are not the {expected} of this {self.method} model: "
                "compute them for its method, molecule and rank."
            )
        found = self._trained.classifier.probabilities(rows.reshape(-1, expected)).argmax(axis=1)
        return np.array(self.labels)[found].reshape(rows.shape[:-1])

    def plot(self, ax: Axes | None = None) -> Axes:
        """The confusion matrix of ``scores``.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default in a new figure.
        """
        return self.scores.plot(ax)

    def __repr__(self) -> str:
        return f"<PhaseModel of {self.species}, {self.method}: {', '.join(self.labels)}>"


def _checked_splits(validation_size: float | None, seed: int) -> Splits:
    if validation_size is None:
        return Splits(seed=seed)
    if not isinstance(validation_size, Real) or not 0 < validation_size < 0.5:
        raise MembraneError(
            f"validation_size={validation_size!r} is no share that can be set aside twice: "
            "use a number above 0 and below 0.5."
        )
    return Splits(float(validation_size), seed)


def _fit_published(
    samples: training.Samples, n_atoms: int, labels: list[str], splits: Splits
) -> Fitted:
    if len(labels) > MOST_PHASES:
        raise MembraneError(f"'published' takes up to {MOST_PHASES} phases: merge some.")
    try:
        return fit_voting(samples.features, 2 * n_atoms, samples.phases, labels, splits)
    except (ValueError, IndexError) as error:
        raise MembraneError(
            f"The samples are too few to split ({' '.join(str(error).split())}): train on more."
        ) from None


def _retrained(path: Path) -> Trained:
    """The model of an MLLPA file, trained again on the samples that it holds."""
    outline, labels, rank, splits, samples = read_lpm(path)
    classifier, scored, by_split = _fit_published(samples, outline.n_atoms, labels, splits)
    found = classifier.probabilities(samples.features[scored]).argmax(axis=1)
    held_out = "the best of MLLPA's shuffles, which flatters the score"
    scores = Scores.of(labels, samples.phases[scored], found, held_out)
    return Trained(outline, rank, classifier, Familiarity.fit(samples.features), scores, by_split)
