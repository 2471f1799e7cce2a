"""The result that marks lipids with a head on each face."""

from mdakit_membrane.declarations import Output

SPANNING = {
    "spanning": Output(("frame", "lipid"), "", "Spans the membrane", dtype=bool, shown=False)
}
"""It joins an analysis's outputs for a run, and not its class's: older files load without it."""
