"""Model files: JSON, so that loading one runs no code. ``docs/files.md`` describes them."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mdakit_membrane import __version__
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.memory import check_fits
from mdakit_membrane.output.files.writers import PathLike, atomic

from ..features import FEATURES, ranked_pairs
from . import voting
from .familiarity import Familiarity
from .limits import MOST_BONDS, check_limit, check_molecule
from .logistic import Logistic
from .mllpa_file import Outline
from .molecule import Molecule
from .scores import Scores

FORMAT, VERSION = "mdakit-membrane phase model", 1
_LARGEST = 2**29


@dataclass(frozen=True)
class Trained:
    """All that a model is made of."""

    molecule: Molecule | Outline
    rank: int | None
    classifier: Logistic | voting.Voting
    familiarity: Familiarity
    scores: Scores
    split_confusions: np.ndarray | None = None
    """The confusion matrices of `voting.Fitted`. None for the default method and in older files."""

    @property
    def method(self) -> str:
        return "environment" if isinstance(self.classifier, Logistic) else "published"


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        return {name: _plain(item) for name, item in value._asdict().items()}
    return value.tolist() if isinstance(value, np.ndarray) else value


def write_model(path: PathLike, model: Trained) -> None:
    molecule = model.molecule
    document = {
        "format": FORMAT,
        "format_version": VERSION,
        "written_by": __version__,
        "method": model.method,
        "labels": model.scores.labels,
        "rank": model.rank,
        "molecule": asdict(molecule) if isinstance(molecule, Molecule) else molecule._asdict(),
        "held_out": model.scores.held_out,
        "confusion_matrix": model.scores.confusion_matrix.tolist(),
        "split_confusions": _plain(model.split_confusions),
        "familiarity": _plain(model.familiarity),
        "classifier": _plain(model.classifier),
    }
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in document.items())
    with atomic(path) as scratch:
        scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def read_model(path: Path) -> Trained:
    if path.stat().st_size > _LARGEST:
        raise MembraneError(
            f"{path} is over {_LARGEST >> 20} MB, so it is no phase model: check the name."
        )
    try:
        document = _parsed(path)
        if document["format"] != FORMAT:
            raise ValueError("it is of another kind")
        if document["format_version"] > VERSION:
            raise MembraneError(
                f"{path} is in model format {document['format_version']}, and this release reads "
                f"up to {VERSION}: upgrade mdakit-membrane."
            )
        return _checked(document)
    except MembraneError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise MembraneError(
            f"{path} is not a whole phase model ({cause[:200]}): use a file from PhaseModel.save "
            "or an .lpm, and copy it again if it was cut off."
        ) from None


def _parsed(path: Path) -> Any:
    """The JSON document, if memory allows: each number and list takes many times the size of its text."""
    way_out, what = "train a smaller model, or use a larger machine", f"The tables of {path}"
    check_fits(2 * path.stat().st_size, way_out, what)
    text = path.read_bytes()
    n_containers = text.count(b"[") + text.count(b"{")
    check_fits(len(text) + 60 * text.count(b",") + 100 * n_containers, way_out, what)
    return json.loads(text)


def _array(values: Any, *shape: int | None, least: float = -1e100) -> np.ndarray:
    """A checked array of floats. None in ``shape`` stands for any length."""
    array = np.array(values, float)
    fits = array.ndim == len(shape) and all(
        a in (None, b) for a, b in zip(shape, array.shape, strict=True)
    )
    if not fits or not array.size or not ((least <= array) & (array < 1e100)).all():
        raise ValueError("an array has the wrong shape or values")
    return array


def _strings(values: Any) -> list[str]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise ValueError("a list of names holds something else")
    return values


def _checked(document: dict) -> Trained:
    """The model in a JSON document, with every shape and range checked."""
    labels, molecule = _strings(document["labels"]), _molecule(document["molecule"])
    n_phases, rank, stored = len(labels), document["rank"], document["classifier"]
    if len(set(labels)) != n_phases or n_phases < 2:
        raise ValueError("it needs two or more distinct phases")
    classifier: Logistic | voting.Voting
    if document["method"] == "environment" and isinstance(molecule, Molecule):
        n_features, rank = len(FEATURES), None
        classifier = Logistic(
            _array(stored["weights"], n_features, n_phases), _array(stored["intercepts"], n_phases)
        )
    elif document["method"] == "published" and isinstance(rank, int) and rank > 0:
        n_atoms, n_pairs = (
            (len(molecule.masses), len(ranked_pairs(molecule.graph, rank)))
            if isinstance(molecule, Molecule)
            else molecule[1:]
        )
        check_molecule("The model", n_atoms, n_pairs)
        check_limit("The model", n_phases, "phases", voting.MOST_PHASES, "merge some")
        n_features = 2 * n_atoms + n_pairs
        classifier = _voting(stored, 2 * n_atoms, n_pairs, n_phases)
    else:
        raise ValueError("its method is not known")
    familiarity = Familiarity(
        _array(document["familiarity"]["center"], n_features),
        _array(document["familiarity"]["whitening"], n_features, n_features),
    )
    confusion = _confusions(document["confusion_matrix"], n_phases, n_phases)
    scores = Scores(labels, confusion, str(document["held_out"]))
    if (by_split := document.get("split_confusions")) is not None:
        by_split = _confusions(by_split, None, len(voting.SCORED), n_phases, n_phases)
    return Trained(molecule, rank, classifier, familiarity, scores, by_split)


def _confusions(values: Any, *shape: int | None) -> np.ndarray:
    counts = _array(values, *shape, least=0).round()
    if counts.sum(axis=(-2, -1)).min() < 1 or counts.sum() >= 2**53:
        raise ValueError("its scores are out of range")
    return counts.astype(np.int64)


def _molecule(stored: dict) -> Molecule | Outline:
    if "atom_names" not in stored:
        return Outline(str(stored["name"]), int(stored["n_atoms"]), int(stored["n_pairs"]))
    names, kinds = _strings(stored["atom_names"]), _strings(stored["atom_kinds"])
    check_molecule("The model", len(names))
    check_limit("The model", len(stored["bonds"]), "bonds", MOST_BONDS, "use a model of a lipid")
    masses = _array(stored["masses"], len(names), least=0)
    bonds = tuple((int(a), int(b)) for a, b in stored["bonds"])
    is_sound = len(kinds) == len(names) and masses.any()
    if not is_sound or not all(0 <= atom < len(names) for bond in bonds for atom in bond):
        raise ValueError("its molecule makes no sense")
    described = (tuple(names), tuple(kinds), bonds, tuple(masses.tolist()))
    return Molecule(str(stored["name"]), *described, bool(stored["coarse_grained"]))


def _machine(stored: dict, n_features: int, n_phases: int) -> voting.SupportVectors:
    vectors, n_pairs = _array(stored["vectors"], None, n_features), n_phases * (n_phases - 1) // 2
    return voting.SupportVectors(
        vectors,
        _array(stored["weights"], len(vectors), n_pairs),
        _array(stored["intercepts"], n_pairs),
        _array(stored["gamma"], least=0),
    )


def _voting(stored: dict, n_coordinates: int, n_distances: int, n_phases: int) -> voting.Voting:
    knn, bayes = stored["knn_coordinates"], stored["nb_distances"]
    points = _array(knn["points"], None, n_coordinates)
    classes = _array(knn["classes"], len(points), least=0)
    if classes.max() >= n_phases:
        raise ValueError("a sample has no phase")
    outcomes = _array(stored["outcomes"], *[n_phases] * 5, least=0)
    if not np.allclose(outcomes.sum(axis=-1), 1):
        raise ValueError("its probabilities do not sum to 1")
    return voting.Voting(
        _machine(stored["svm_coordinates"], n_coordinates, n_phases),
        voting.NearestNeighbors(points, classes.astype(np.int64)),
        _machine(stored["svm_distances"], n_distances, n_phases),
        voting.NaiveBayes(
            _array(bayes["means"], n_phases, n_distances),
            _array(bayes["variances"], n_phases, n_distances, least=1e-100),
            _array(bayes["priors"], n_phases, least=1e-100),
        ),
        outcomes,
    )
