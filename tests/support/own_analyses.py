"""Analyses as a user would write them."""

import numpy as np

from mdakit_membrane import Axis, LipidAnalysis, MembraneAnalysis, Output


class Height(LipidAnalysis, name="height"):
    """Each head's height."""

    outputs = {
        "heights": Output(("frame", "lipid"), "Å", "Height of the head", column="height"),
        "is_high": Output(("frame", "lipid"), "", "High lipids", dtype=bool),
        "counts": Output(("z",), "", "Heads", merge="sum"),
        "shares": Output(("z",), "", "Share of the heads"),
    }

    def __init__(self, universe, select=None, *, n_bins=20, **options):
        super().__init__(universe, select, **options)
        self.n_bins = n_bins

    def _prepare(self):
        self._edges = np.linspace(0, 120, self.n_bins + 1)
        self.axes["z"] = Axis((self._edges[1:] + self._edges[:-1]) / 2, "Å")

    def _single_frame(self):
        heights = self.membrane.heads[:, 2]
        counts = np.histogram(heights, self._edges)[0]
        self.record(heights=heights, is_high=heights > 60, counts=counts)

    def _conclude(self):
        self.results.shares = self.results.counts / max(self.results.counts.sum(), 1)


class Everything(MembraneAnalysis):
    """An output of every kind."""

    outputs = {
        "box": Output(("frame",), "Å", "Box edge"),
        "sides": Output(("frame", "side"), "", "Lipids"),
        "edges": Output(("frame", "edge"), "Å", "Edges"),
        "visits": Output(("x", "y"), "", "Visits", merge="sum"),
        "total": Output((), "", "Frames", merge="sum"),
        "strays": Output(("event", "field"), "", "Lipids in no leaflet", merge="append"),
        "never": Output(("event",), "", "What never happens", merge="append"),
        "ratio": Output((), "", "Ratio"),
    }

    def _prepare(self):
        self.axes["side"] = Axis(["upper", "lower"])
        self.axes["x"] = self.axes["y"] = Axis(np.arange(10) * 12.0, "Å")
        self.axes["field"] = Axis(["frame", "lipid"])

    def _single_frame(self):
        leaflets, heads = self.membrane.leaflets, self.membrane.heads
        self.record(box=self._ts.dimensions[0], edges=self._ts.dimensions[:3], total=1)
        self.record(sides=[np.sum(leaflets == 1), np.sum(leaflets == -1)])
        self.record(visits=np.histogram2d(*heads.T[:2], 10, [(0, 120)] * 2)[0])
        self.record(strays=[(self._ts.frame, each) for each in np.flatnonzero(leaflets == 0)])

    def _conclude(self):
        self.results.ratio = self.results.total / self.n_frames
