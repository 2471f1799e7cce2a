"""The hydrogens on each atom of an amino acid, for files that lack them."""

_HISTIDINE = {"CB": 2, "CD2": 1, "CE1": 1, "NE2": 1}
_PHENYL = {"CB": 2, "CD1": 1, "CD2": 1, "CE1": 1, "CE2": 1}
_BACKBONE = {"N": 1, "CA": 1}
_BY_RESIDUE = {
    "ALA": {"CB": 3},
    "ARG": {"CB": 2, "CG": 2, "CD": 2, "NE": 1, "NH1": 2, "NH2": 2},
    "ASN": {"CB": 2, "ND2": 2},
    "ASP": {"CB": 2},
    "CYS": {"CB": 2, "SG": 1},
    "CYX": {"CB": 2},
    "GLN": {"CB": 2, "CG": 2, "NE2": 2},
    "GLU": {"CB": 2, "CG": 2},
    "GLY": {"CA": 2},
    "ILE": {"CB": 1, "CG1": 2, "CG2": 3, "CD": 3, "CD1": 3},
    "LEU": {"CB": 2, "CG": 1, "CD1": 3, "CD2": 3},
    "LYS": {"CB": 2, "CG": 2, "CD": 2, "CE": 2, "NZ": 3},
    "MET": {"CB": 2, "CG": 2, "CE": 3},
    "PHE": _PHENYL | {"CZ": 1},
    "PRO": {"N": 0, "CB": 2, "CG": 2, "CD": 2},
    "SER": {"CB": 2, "OG": 1},
    "THR": {"CB": 1, "CG2": 3, "OG1": 1},
    "TRP": {"CB": 2, "CD1": 1, "NE1": 1, "CE3": 1, "CZ2": 1, "CZ3": 1, "CH2": 1},
    "TYR": _PHENYL | {"OH": 1},
    "VAL": {"CB": 1, "CG1": 3, "CG2": 3},
} | dict.fromkeys(("HIS", "HID", "HIE", "HIP", "HSD", "HSE", "HSP"), _HISTIDINE)


def usual_hydrogens(resname: str, name: str) -> int:
    """Their number within a chain at pH 7. It is 0 for any other residue or atom."""
    own = _BY_RESIDUE.get(resname.strip().upper()[:3])
    return 0 if own is None else (_BACKBONE | own).get(name.strip().upper(), 0)
