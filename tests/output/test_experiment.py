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
    "wide without a mark": lambda rows: lines(rows, "\t").encode("utf-16-le"),
    "quoted decimal commas": lambda rows: lines(
        [[f'"{x}"' for x in row] for row in rows], ",", ","
    ),
    "from Windows": lambda rows: ("Å\n" + lines(rows, ";").replace("-0", "–0")).encode("cp1252"),
    "with a margin": lambda rows: "sep=;\n" + lines([["", *row, ""] for row in rows], ";"),
    "plus or minus": lambda rows: lines(
        [[*row[:-2], f"{row[-2]} ± {row[-1]}"] for row in rows], ","
    ),
    "one cell a row": lambda rows: '"' + lines(rows, " ", end='"\n"')[:-1],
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
    ("header", "factor"),
    [
        ("q (1/Å)  F (e/nm^2)  error", 1),
        ("q,F (e/nm^2),error (e/nm^2)", 1),
        ("# https://example.org/data1/nm/1/nmr\nq F error", 1),
        ("# resolution 0.01 1/nm\nq F error", 1),
        ("# q was converted from 1/nm\nq [Å⁻¹] F error", 1),
        ("q (1/nm) F (e/Å^2) error", 10),
        ("# q [nm^-1] |F(q)| deltaF", 10),
        ("q / nm⁻¹;F;error", 10),
        ("q;F;error\n1/nm;e/Å2;e/Å2", 10),
        ("q_nm-1,F,error", 10),
        ("# q is in 1/nm, and F in e/Å^2", 10),
        ('@ xaxis label "q (nm\\S-1\\N)"', 10),
    ],
)
def test_only_the_unit_of_q_converts_it(tmp_path, header, factor):
    rows = CURVE[:10] * [factor, 1, 1]  # so short that either unit is possible
    assert_allclose(read(tmp_path, f"{header}\n{lines(rows, ' ')}").table, CURVE[:10])


@pytest.mark.parametrize("separator", [" ", "\t", ",", ";"])
@pytest.mark.parametrize("seed", range(4))
def test_named_columns_may_come_in_any_order(tmp_path, separator, seed):
    random = np.random.default_rng(seed)
    curve = pd.DataFrame(CURVE, columns=["q (1/Å)", "|F(q)|", "error"]).assign(T=303, sample="a")
    order = pd.DataFrame(ORDER, columns=["chain", "carbon", "S_CH", "SD"]).assign(T=303)
    found = []
    for table in (curve, order):
        table = table[random.permutation(table.columns)]
        found.append(read(tmp_path, lines([table.columns, *table.to_numpy()], separator)).table)
    assert_allclose(found[0], CURVE)
    assert list(found[1].itertuples(index=False)) == ORDER


def test_tables_as_spreadsheets_and_pandas_lay_them_out(tmp_path):
    text = pd.DataFrame(CURVE, columns=["q", "F", "error"]).to_csv()
    assert_allclose(read(tmp_path, text).table, CURVE)
    text = "part;carbon;S;error\nsn-1;C2;-0,21;0,02\n;C3;-0,19;0,02\nhead;1;0,05;0,01\n"
    assert list(read(tmp_path, text).table.itertuples(index=False)) == ORDER
    assert_allclose(read(tmp_path, "# F versus q\n" + lines(CURVE, " ")).table, CURVE)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("0.05;;0.1\n0.1;1;0.1\n0.2;2;0.1\n", "line 1, where a number is missing"),
        ("q,F\n0.1,1\n0.15,#N/A\n0.2,2\n", "line 3"),
        ("[[0.1, 1], [0.15, null], [0.2, 2]]", "row 2"),
        ("#DIV/0!,1\n0.1,1\n0.2,2\n", "line 1"),
        ("x;0.05,0.9\n0.1,1,0.1\n0.2,2,0.1\n", "line 1"),
        ("0.05\n0.1 1\n0.2 2\n", "line 1"),
        ("sn-1 2 n.d.\nsn-1 3 -0.2\nsn-1 4 -0.2\n", "line 1"),
        ("tail 2 -0.2 0.1\nsn-1 3 -0.2\nsn-1 4 -0.2\n", "line 1"),
        ("q F fit\n0.1 1 1\n0.2 2 2\n", "the column fit"),
    ],
)
def test_what_is_left_out_is_named(tmp_path, text, named):
    with pytest.warns(MembraneWarning, match=f"left out {named}"):
        assert len(read(tmp_path, text).table) == 2


@pytest.mark.parametrize("dash", "-–—−‐")
def test_any_dash_is_a_minus(tmp_path, dash):
    found = read(tmp_path, lines(ORDER, " ").replace("-", dash))
    assert list(found.table.itertuples(index=False)) == ORDER


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("glycerol 2 0.2\nglycerol 3 0.23", [-0.2, -0.23]),
        ("glycerol 2 0.2\nhead 1 -0.05", [-0.2, 0.05]),
        ("glycerol 2 -0.2\nsn-1 2 0.21\nhead 1 0.05", [-0.2, -0.21, 0.05]),
    ],
)
def test_chains_and_glycerol_are_negative(tmp_path, text, expected):
    with pytest.warns(MembraneWarning, match="-S_CH"):
        assert list(read(tmp_path, text).table["value"]) == expected


def test_a_column_that_is_named_for_its_sign_is_believed(tmp_path):
    found = read(tmp_path, "part,position,-S_CH\nsn-1,2,0.2\nhead,2,0.04")
    assert list(found.table["value"]) == [-0.2, -0.04]


@pytest.mark.parametrize("more", ["", "sn-1 2 0.2\n"])
def test_a_head_without_signs_is_compared_by_size(tmp_path, more):
    rows = [("PC", "head", 1, "C12", 0.04, 0), ("PC", "head", 2, "C11", -0.07, 0)]
    rows.append(("PC", "sn-1", 2, "C32", -0.2, 0))
    profile = pd.DataFrame(rows, columns=["species", "part", "position", "atoms", "mean", "sem"])
    with pytest.warns(MembraneWarning, match="signs of the simulation"):
        measured = read(tmp_path, f"head 1 0.05\nhead 2 0.04\n{more}")
    assert list(order_differences(profile, measured)["experiment"][:2]) == [0.05, -0.04]


@pytest.mark.parametrize("step", [0.001, 0.01])
def test_noise_keeps_its_sign_and_whole_lobes_do_not(tmp_path, step):
    q = np.arange(0.05, 0.8, step)
    signed = np.cos(20 * q) * np.exp(-4 * q**2)
    noisy = np.abs(signed) + np.random.default_rng(0).normal(0, 0.02 + 0.6 * q**3)
    noisy[len(q) // 4] = -0.8
    for values, expected in ((signed, np.abs(signed)), (-signed, np.abs(signed)), (noisy, noisy)):
        found = read(tmp_path, json.dumps(np.column_stack([q, values]).tolist()))
        assert_allclose(found.table["value"], expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no measurements"),
        ("2 -0.2\n3 -0.19\n", "no q in 1/Å.*sn-1 5"),
        ("0.1 1\n0.2 oops 3\n", "Line 2"),
        ("0.1 1* 3\n0.2 2 3\n0.3 2 3\n", "Line 1"),
        ("sn-1 2 ?0.2\nsn-1 3 -0.2\n", "Line 1"),
        ("q F\n0.1 1\nF q\n2 0.2\n", "another table"),
        ("q F F\n0.1 1 2\n0.2 1 2\n", "keep one"),
        ("q I(q)\n0.1 1\n0.2 2\n", "intensities"),
        ("0.1\t1,234\n0.2\t987.5\n", "thousands"),
        ("PK\x03\x04", "save its table as CSV"),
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
