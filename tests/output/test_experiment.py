"""Files of measurements, as NMRlipids and as people write them."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mdakit_membrane import MembraneError, MembraneWarning
from mdakit_membrane.analyses.density.experiment import form_factor_differences, form_factor_minima
from mdakit_membrane.analyses.order.experiment import order_differences
from mdakit_membrane.output.experiment import read_experiments
from tests.membranes.systems import DATA

Q = np.arange(0.05, 0.6, 0.01).round(2)
CURVE = np.column_stack([Q, np.abs(np.cos(Q * 20)).round(4), np.full(len(Q), 0.05)])
ORDER = [("sn-1", 2, -0.21, 0.02), ("sn-1", 3, -0.19, 0.02), ("head", 1, 0.05, 0.01)]


def read(tmp_path, content, name="a.txt"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_experiments(tmp_path / name)[0]


def lines(rows, separator, decimal=".", end="\n"):
    return "".join(separator.join(map(str, row)).replace(".", decimal) + end for row in rows)


FORMS = {
    "spaces": lambda rows: lines(rows, "   "),
    "commas": lambda rows: "first,second,third\n" + lines(rows, ","),
    "commas and spaces": lambda rows: lines(rows, ", ", end="\r\n") + "\r\n\r\n",
    "spreadsheet": lambda rows: "\ufeffRun 3;;\n;;\nq;F;Fehler\n" + lines(rows, ";", ",") + ";;\n",
    "decimal commas": lambda rows: lines(rows, " ", ","),
    "comments": lambda rows: (
        "# from 2011\n@ title 2\n" + lines(rows, "\t", end=" # ok 1\n") + "&\n"
    ),
    "quoted": lambda rows: lines([[f'"{each}"' for each in row] for row in rows], ","),
    "wide": lambda rows: lines(rows, "\t").encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_a_clean_file(tmp_path, form):
    found = read(tmp_path, FORMS[form](CURVE.tolist()))
    assert found.kind == "form_factor"
    assert_allclose(found.table, CURVE)
    found = read(tmp_path, FORMS[form](ORDER))
    assert (found.kind, list(found.table.itertuples(index=False))) == ("order", ORDER)


def test_nmrlipids_names_carbons_by_place(tmp_path):
    labels = ["M_G1C3_M", "M_G2C19_M", "M_G3_M", "M_G3C4_M", "M_G3N6C2_M"]
    places = [["sn-1", 2], ["sn-2", 18], ["glycerol", 3], ["head", 1], ["head", 3]]
    as_json = json.dumps({f"{label} {label[:-2]}H1_M": [[-0.1]] for label in labels})
    as_text = "".join(f"{label} {label[:-2]}H1_M -0.1 0.02\n" for label in labels)
    for text in (as_json, as_text):
        assert read(tmp_path, text).table[["part", "position"]].to_numpy().tolist() == places


def test_units_and_signs_are_followed_or_named(tmp_path):
    assert_allclose(read(tmp_path, "q (1/nm) F\n1 2\n3 4\n").table["q"], [0.1, 0.3])
    with pytest.warns(MembraneWarning, match="-S_CH"):
        assert read(tmp_path, "sn-1 2 0.2\n").table["value"].item() == -0.2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no measurements"),
        ("2 -0.2\n3 -0.19\n", "no q in 1/Å.*sn-1 5"),
        ("0.1 1\n0.2 oops 3\n", "Line 2"),
        ("0.1 1 2 3\n", "rows of 4"),
        ('{"M_C1_M M_C1H1_M": [[0.1]]}', "glycerolipid"),
        ("[[0.1, 2], [0.2", "JSON"),
    ],
)
def test_bad_files_are_refused(tmp_path, text, message):
    with pytest.raises(MembraneError, match=message):
        read(tmp_path, text)


def test_a_file_of_another_lipid_is_refused(tmp_path):
    rows = [("DPPC", "sn-2", n, f"C2{n}", -0.2, 0.01) for n in range(2, 17)]
    profile = pd.DataFrame(rows, columns=["species", "part", "position", "atoms", "mean", "sem"])
    same = order_differences(profile, read(tmp_path, "sn-2 4 -0.23\nsn-2 4 -0.21"))
    assert same[["position", "difference"]].to_numpy().tolist() == [[4, pytest.approx(0.02)]]
    for text, name, message in (
        ("sn-2 18 -0.02", "a.txt", "DPPC has no carbon 18"),
        ("sn-2 14 -0.02\n" * 3, "a.txt", "16 carbons"),
        ("sn-2 4 -0.2", "POPC_300K.txt", "is of POPC.*rename"),
    ):
        with pytest.raises(MembraneError, match=message):
            order_differences(profile, read(tmp_path, text, name))


def test_the_scale_is_fitted_and_minima_survive_noise(tmp_path):
    q = np.arange(0, 0.7, 0.001)
    ours = np.abs(np.cos(20 * q)) * np.exp(-4 * q**2)
    noisy = 7 * ours + np.random.default_rng(0).normal(0, 0.15, len(q))
    measured = read(tmp_path, lines(np.column_stack([q, noisy]).tolist(), " "))
    assert form_factor_differences(q, ours, measured)["difference"].std() < 0.03
    zeros = np.pi / 20 * np.arange(1.5, 4)
    assert_allclose(form_factor_minima(q, ours), zeros, atol=0.001)
    assert_allclose(form_factor_minima(q, noisy), zeros, atol=0.006)


@pytest.mark.skipif(not DATA.is_dir(), reason="the real systems in ../shared/data are absent")
@pytest.mark.parametrize(
    ("name", "minima"), [("POPC_303K", [0.274, 0.428]), ("DPPC_323K", [0.276, 0.418])]
)
def test_published_minima(name, minima):
    (found,) = read_experiments(DATA / "public/experiment" / f"{name}_form_factor.json")
    assert_allclose(
        form_factor_minima(found.table["q"], found.table["value"])[:2],
        minima,
        atol=0.006,
    )
