import pytest

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.trajectory.index_file import index_group, read_index

CLEAN = "[ System ]\n1 2 3\n4\n[ Tête haute ]\n4 2\n[ Empty ]\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        path = tmp_path / "index.ndx"
        path.write_bytes(text.encode(encoding))
        return read_index(path, 4)

    return write_and_read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN + CLEAN,
        "; made by hand\n\n[System] ; all\n\t1\t2 3 ; 9\n# 7\n4\n\n [ Tête haute]\n4 2\n[Empty]",
    ],
)
def test_forms_of_one_file(read, text, encoding):
    groups = read(text, encoding)
    assert {name: atoms.tolist() for name, atoms in groups.items()} == {
        "System": [0, 1, 2, 3],
        "Tête haute": [3, 1],
        "Empty": [],
    }
    assert index_group(groups, "system").tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[ A ]\n1\n[ B ]\n2 5\n", "Group 'B' .* atom 5"),
        ("[ A ]\n0\n", "Group 'A' .* atom 0"),
        ("[ A ]\n1 2.5\n", "Line 2 .* in group 'A'"),
        ("[ A ]\n-1\n", "Line 2 .* in group 'A'"),
        ("[ A ]\n" + "9" * 30, "Line 2 .* in group 'A'"),
        ("1 2\n[ A ]\n", "before the first group"),
        ("", "has no '\\[ name \\]' line"),
    ],
)
def test_bad_files(read, text, message):
    with pytest.raises(MembraneError, match=message):
        read(text)


def test_missing_file(tmp_path):
    with pytest.raises(MembraneError, match="Cannot read"):
        read_index(tmp_path / "absent.ndx", 4)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("other", "use one of: Twice, ab, AB, Empty"),
        ("twice", "several groups named 'Twice'"),
        ("Ab", "could be ab or AB"),
        ("Empty", "has no atoms"),
    ],
)
def test_only_the_group_asked_for_must_be_sound(read, name, message):
    groups = read("[ Twice ]\n1\n[ Twice ]\n2\n[ ab ]\n3\n[ AB ]\n4\n[ Empty ]\n")
    assert index_group(groups, "AB").tolist() == [3]
    with pytest.raises(MembraneError, match=message):
        index_group(groups, name)
