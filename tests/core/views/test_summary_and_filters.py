import pytest
from numpy.testing import assert_allclose

from mdakit_membrane import Leaflets, MembraneError, VoronoiAPL


def test_the_summary_agrees_with_pandas(raft):
    apl = VoronoiAPL(raft).run()
    rows = apl.to_dataframe().replace({"leaflet": {1: "upper", -1: "lower"}}).dropna()
    groups, summary = rows.groupby(["resname", "leaflet"])["area"], apl.summary().sort_index()
    assert_allclose(summary["mean"], groups.mean())
    assert_allclose(summary["std"], groups.std(ddof=0))
    assert_allclose(summary["count"], groups.size() / 41)
    assert Leaflets(raft).run().summary()["mean"]["DPPC", "upper"] == 57


def test_filters_combine(raft):
    apl = VoronoiAPL(raft).run(stop=3)
    view = apl.filter(species="DIPC", leaflet="upper").filter(boundary=False, value=(60, None))
    expected = apl.to_dataframe().query(
        "resname == 'DIPC' and leaflet == 1 and not boundary and area >= 60"
    )
    assert 0 < len(expected) == len(view.to_dataframe()) == view.time_series("count").sum().item()
    assert_allclose(view.summary()["mean"], expected["area"].mean())
    heads = raft.select_atoms("name PO4 ROH").positions[:, 0] % raft.dimensions[0]
    assert (apl.filter(region={"x": (10, 50)}).mask[0] == ((heads >= 10) & (heads <= 50))).all()
    assert apl.mask.all()
    assert apl.filter(value=(1e4, None)).summary().empty
    with pytest.raises(MembraneError, match="'DPPC'"):
        apl.filter(species="POPC")
