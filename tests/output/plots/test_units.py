"""Units in labels and in running text, against factors worked out by hand."""

import pytest

from mdakit_membrane.output.plots.finishing.units import unit_of, with_amounts_in

NM_NS = {"length": "nm", "time": "ns"}


@pytest.mark.parametrize(
    ("label", "factor", "converted"),
    [
        ("Area (Å²)", 0.01, "Area (nm²)"),
        ("Area (Å^2), DPPC (gel)", 0.01, "Area (nm^2), DPPC (gel)"),
        ("Mean squared displacement (Å²)", 0.01, "Mean squared displacement (nm²)"),
        ("q (Å⁻¹)", 10, "q (nm⁻¹)"),
        ("A⟨|h(q)|²⟩ (Å⁴)", 1e-4, "A⟨|h(q)|²⟩ (nm⁴)"),
        ("Density (e/Å³)", 1000, "Density (e/nm³)"),
        ("D (Å²/ps)", 10, "D (nm²/ns)"),
        ("Rate (1/µs)", 1e-3, "Rate (1/ns)"),
        ("Rate (per lipid per ps)", 1000, "Rate (per lipid per ns)"),
        ("k (kJ/(mol Å²))", 100, "k (kJ/(mol nm²))"),
        ("A [Å$^2$]", 0.01, "A [nm$^2$]"),
        ("t / us", 1000, "t / ns"),
    ],
)
def test_a_derived_unit_follows(label, factor, converted):
    assert unit_of(label).converted(NM_NS) == (pytest.approx(factor), converted)


@pytest.mark.parametrize(
    "label",
    ["K (mN/m)", "I (A)", "Lipids (within 6 Å)", "log D (Å²/ps)", "k (kJ/mol Å)", "A (square Å)"],
)
def test_what_has_no_certain_length_or_time_has_no_unit(label):
    assert unit_of(label) is None


@pytest.mark.parametrize(
    ("text", "converted"),
    [
        ("Upper leaflet, 200000 ps", "Upper leaflet, 200 ns"),
        ("fit: 64.2 ± 0.3 Å² (gel)", "fit: 0.642 ± 0.003 nm² (gel)"),
        ("from 10 to 25 Å, 41 frames", "from 1 to 2.5 nm, 41 frames"),
        ("κ = 20 kT at 310 K", "κ = 20 kT at 310 K"),
    ],
)
def test_amounts_in_text_follow(text, converted):
    assert with_amounts_in(NM_NS, text) == converted
