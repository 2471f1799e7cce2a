"""Made-up studies of a membrane that melts, from a user's class that declares what it is told."""

import MDAnalysis as mda
import numpy as np
import pandas as pd

import mdakit_membrane as mm

ODD_NAMES = ["<b>", "50%_a&b", "=1+1", "007", "Å² µ", "_$x^$", "</script>", '[a]\\{"~é']
OFFSETS = (-0.01, 0.0, 0.01)
"""Of each replica's share from the truth."""
GEL, RATE = "Share of the lipids, gel", "Hops (µs⁻¹)"


class Melt(mm.MembraneAnalysis, name="melt"):
    """The shares of two phases, a rate, and a curve for each of four species."""

    outputs = {"edge": mm.Output(("frame",), "Å", "Edge")}

    def _single_frame(self):
        self.record(edge=50)

    def present(self, page):
        phases = pd.Index(["gel", "fluid"], name="phase")
        shares = pd.DataFrame({"mean": [self.gel, 1 - self.gel], "sem": 0.01}, phases)
        page.add_means("Share of the lipids", shares, "share", is_headline=True)
        if self.hops is None:
            page.add_estimate("rate", RATE, is_headline=True, why_absent="its times are unknown")
        else:
            rate = {"mean": [self.hops / 1e4], "events": self.hops, "exposure": 1e4}
            page.add_estimate("rate", RATE, pd.DataFrame(rate), is_headline=True)
        rows = [(name, x, self.gel * x + n) for n, name in enumerate("ABCD") for x in range(2, 9)]
        table = pd.DataFrame(rows, columns=["species", "carbon", "mean"])
        page.add_profile("order", "Order", table, "carbon", "Carbon", is_binned=False)
        bonds = table.assign(atoms=table["carbon"].map("C{}".format))
        page.add_profile("bonds", "Bonds", bonds, "carbon", "Carbon", is_binned=False)


def run(gel, hops=5):
    frames = np.ones((2, 1, 3), np.float32)
    u = mda.Universe.empty(1).load_new(frames, dimensions=[50, 50, 50, 90, 90, 90])
    analysis = Melt(u, leaflets=None)
    analysis.gel, analysis.hops = gel, hops
    return analysis.run()


def replicas(gel, hops=5, offsets=OFFSETS):
    return [run(gel + offset, hops) for offset in offsets]


def gel_share(temperature, dppe=0):
    return 0.05 + 0.9 / (1 + np.exp((temperature - 314 - 0.22 * dppe) / 4))


def over(variables, truth, offsets=OFFSETS):
    """A condition for each row of the variables."""
    rows = zip(*variables.values(), strict=True)
    conditions = {"/".join(map(str, row)): replicas(truth(*row), 5, offsets) for row in rows}
    return mm.Study(conditions, variables)


def uneven():
    """Odd names. The first has no events, the second no rate, and the third only two replicas."""
    conditions = {name: replicas(0.1 * n) for n, name in enumerate(ODD_NAMES, 1)}
    conditions[ODD_NAMES[0]] = replicas(0.1, hops=0)
    conditions[ODD_NAMES[1]] = replicas(0.2, hops=None)
    conditions[ODD_NAMES[2]] = replicas(0.3, offsets=(-0.01, 0.01))
    return mm.Study(conditions)
