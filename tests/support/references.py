"""Our values beside those of other programs, for the tables and pictures of the validation page.

Each table has the columns ``reference`` and ``ours``.
"""

import pandas as pd

import mdakit_membrane as mm
from tests.analyses.order.test_order import gorder
from tests.membranes.systems import DATA, load

GORDER = {
    "All-atom": ("order-aa", "aa_order_selected.yaml"),
    "United-atom": ("order-ua", "ua_order_leaflets.yaml"),
    "Martini": ("order-cg", "cg_order_asymmetric_errors.yaml"),
}
PYLIPID = {"Helices with DIPC": ("raft", "DIPC"), "YiiP with POPG": ("yiip", "POPG")}


def expected(name):
    return pd.read_csv(DATA / "expected" / f"{name}.csv")


def order_beside_gorder(system, file):
    """A row for each carbon, or each bond between beads. As in gorder, carbons have −S."""
    table = mm.OrderParameters(load(system)).run().profile()
    entries, _ = gorder(system, file)
    totals = [entries[key]["total"] for key in zip(table["species"], table["atoms"], strict=True)]
    if system == "order-cg":
        return table.assign(reference=[each["mean"] for each in totals], ours=table["mean"])
    return table.assign(reference=totals, ours=-table["mean"])


def contacts_with(system, species):
    return mm.ProteinContacts(load(system), f"resname {species}").run()


def occupancy_beside_pylipid(contacts, system, species):
    """A row for each residue, in per cent."""
    theirs = expected(f"contacts_{system}_{species}")["Occupancy"]
    return pd.DataFrame({"reference": theirs, "ours": 100 * contacts.results.occupancy[:, 0]})
