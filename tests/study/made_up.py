"""Runs whose results are given, for studies with known truth."""

import MDAnalysis as mda
import numpy as np

import mdakit_membrane as mm


class Given(mm.MembraneAnalysis, name="given"):
    """A user's class: a time series and a curve."""

    outputs = {
        "level": mm.Output(("frame",), "Å", "Level"),
        "curve": mm.Output(("place",), "", "Curve"),
    }

    def __init__(self, universe, select=None, *, scale=1):
        super().__init__(universe, select, leaflets=None)

    def _prepare(self):
        self.axes["place"] = mm.Axis(self.places, "Å", "Place")

    def _single_frame(self):
        self.record(level=self.levels[self._frame_index])

    def _conclude(self):
        self.results.curve = self.levels.mean() + 2 * self.places


def run(level, seed, n_frames=40, noise=1.0, places=(0, 1, 2, 3), cls=Given, **options):
    """Its mean is exactly ``level``, and its curve is that plus twice the place."""
    frames = np.ones((n_frames, 1, 3), np.float32)
    u = mda.Universe.empty(1).load_new(frames, dimensions=[50, 50, 50, 90, 90, 90])
    analysis, scatter = cls(u, **options), np.random.default_rng(seed).normal(0, noise, n_frames)
    analysis.levels, analysis.places = level + scatter - scatter.mean(), np.array(places, float)
    return analysis.run()


def replicas(*levels, **options):
    return [run(level, int(1000 * level), **options) for level in levels]
