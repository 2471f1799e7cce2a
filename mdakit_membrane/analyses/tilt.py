"""The angle between a vector in each lipid and its leaflet's normal."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.kernels.angles import angles_between, vectors_between
from mdakit_membrane.output.presentation import Column, Presentation
from mdakit_membrane.system.lipid_vectors import vector_atoms

_BIN_WIDTH = 2.0


class LipidTilt(LipidAnalysis, name="tilt", frugal=True):
    """Each lipid's tilt from the outward normal: the box's if the membrane is flat, or the local one.

    Parameters
    ----------
    universe, select, leaflets, geometry, verbose
        As for `VoronoiAPL`.
    vector
        ``"director"``, from the tips of the tails to the head; ``"headgroup"``, from the phosphorus
        to the head's nitrogen or far end; or two atom names, as in ``("P", "N")``.

    Attributes
    ----------
    results.tilt : (F, L) array
        In degrees, from 0 for a vector that points into the solvent to 180. NaN for a lipid in no
        leaflet, or of a species that lacks the vector.
    results.counts, results.distribution : (90,) arrays
        Of all reported lipids, in bins of 2°: their number, and their probability per degree.

    Examples
    --------
    >>> LipidTilt(u).run().summary()
    >>> LipidTilt(u, "resname DPPC", vector=("PO4", "NC3")).run().plot_histogram()
    """

    outputs = {
        "tilt": Output(("frame", "lipid"), "deg", "Tilt"),
        "counts": Output(("angle",), "", "Lipids", merge="sum", dtype=int, shown=False),
        "distribution": Output(("angle",), "1/deg", "Probability density", shown=False),
    }
    position = 110
    cause_of_nan = "that lack the vector"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        vector: str | Sequence[str] = "director",
        leaflets: LeafletChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self._atoms = None
        if not (isinstance(vector, str) and vector == "director"):
            self._atoms = vector_atoms(self.lipids, vector)
            lacking = dict.fromkeys(self.lipids.resnames[self._atoms[:, 0] < 0])
            self.cause_of_nan = f"that lack the vector ({', '.join(lacking) or 'of no length'})"

    def _plan(self, frames: np.ndarray) -> None:
        if self._atoms is None and not any(kind.chains for kind, _ in self.lipids.by_species()):
            raise MembraneError(
                "The lipids have no tail atoms, so they have no director: "
                "use a file with whole lipids, or give vector= two atom names."
            )

    def _prepare(self) -> None:
        self.axes["angle"] = Axis(np.arange(_BIN_WIDTH / 2, 180, _BIN_WIDTH), "deg", "Tilt")

    def _single_frame(self) -> None:
        frame = self.membrane.frame
        if not frame.is_finite:
            return
        if self._atoms is None:
            vectors = self.membrane.directors
        else:
            vectors = vectors_between(frame.positions, self._atoms, frame.cell.vectors)
        tilt, counts = angles_between(vectors, self.membrane.normals, len(self.axes["angle"]))
        self.record(tilt=tilt, counts=counts)

    def _conclude(self) -> None:
        self.results.distribution = self.results.counts / (self.results.counts.sum() or np.nan)
        self.results.distribution /= _BIN_WIDTH

    def present(self, page: Presentation) -> None:
        page.columns["tilt"] = Column("tilt", "Tilt", "deg", 1, is_essential=False)
        super().present(page)
