"""The package's shape, read from its source: imports, private members, and plain code."""

import ast
import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest
from MDAnalysis.analysis.base import AnalysisBase

import mdakit_membrane as mm

ROOT = Path(mm.__file__).parent
GENERAL = ("core", "engine", "storage", "commands", "report")
"""The packages that serve any analysis, so they know none."""
BASES = {"MembraneAnalysis", "LipidAnalysis"}
OF_NAMED_TUPLES = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}
OF_MDANALYSIS = {
    *dir(AnalysisBase),
    "_frame_index",
    "_sliced_trajectory",
    "_topology",
    "_trajectory",
    "_ts",
    "_verbose",
}
"""An analysis has these from MDAnalysis, also where one of our classes sets or overrides them."""


def module_name(path):
    parts = path.relative_to(ROOT.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


PATHS = {module_name(path): path for path in sorted(ROOT.rglob("*.py"))}
TREES = {module: ast.parse(path.read_text("utf-8")) for module, path in PATHS.items()}


def package_of(module):
    return PATHS[module].relative_to(ROOT).parts[0]


def place(module, node):
    return f"{PATHS[module].relative_to(ROOT)}:{node.lineno}: {ast.unparse(node)[:90]}"


def assert_none(faults):
    assert not faults, "\n" + "\n".join(faults)


def source_of(module, node):
    """The module after ``from``, by its whole name."""
    if not node.level:
        return node.module
    folders = PATHS[module].relative_to(ROOT.parent).parts[: -node.level]
    return ".".join([*folders, node.module] if node.module else folders)


def imports_of(module):
    """Our modules that it imports anywhere, also in functions and for type checks."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = source_of(module, node)
            for alias in node.names:
                if f"{source}.{alias.name}" in TREES:
                    found.add(f"{source}.{alias.name}")
                elif alias.name != "__version__":
                    found.add(source)
    return found & TREES.keys()


def test_imports_make_no_circle():
    graph = {module: imports_of(module) for module in TREES}
    assert any(graph.values())
    graph[mm.__name__] |= {getattr(mm, name).__module__ for name in mm.__all__}  # loaded lazily
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def is_own(node):
    return ast.unparse(node) in ("self", "cls", "super()", "type(self)")


def is_stored(node):
    return isinstance(node.ctx, ast.Store)


def names_defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and is_stored(node):
            yield node.id
        elif isinstance(node, ast.Attribute) and is_stored(node) and is_own(node.value):
            yield node.attr


def members_used(node):
    """The names that a node takes from another object or module."""
    if isinstance(node, ast.Attribute) and not is_own(node.value):
        return [node.attr]
    if isinstance(node, ast.ImportFrom):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr", "setattr"):
        owner, name = node.args[:2]
        if isinstance(name, ast.Constant) and not is_own(owner):
            return [name.value]
    return []


def test_no_package_uses_the_private_members_of_another():
    owners = defaultdict(set)
    for module, tree in TREES.items():
        for name in set(names_defined(tree)) - OF_NAMED_TUPLES - OF_MDANALYSIS:
            owners[name].add(package_of(module))
    faults = []
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            for name in filter(is_private, members_used(node)):
                if owners[name] and package_of(module) not in owners[name]:
                    faults.append(f"{place(module, node)} (of {', '.join(sorted(owners[name]))})")
    assert_none(faults)


def words_outside_docstrings(tree):
    """Each node that holds a name or a text, with the words in it."""
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            yield node, {node.id}
        elif isinstance(node, ast.Attribute):
            yield node, {node.attr}
        elif isinstance(node, ast.alias):
            yield node, {node.name}
        elif isinstance(node, ast.Constant) and node not in docstrings:
            yield node, set(re.findall(r"\w+", str(node.value)))


def test_the_general_packages_name_no_analysis():
    exported = {name: getattr(mm, name) for name in set(mm.__all__) - BASES}
    analyses = {
        name
        for name, each in exported.items()
        if isinstance(each, type) and issubclass(each, AnalysisBase)
    }
    assert "VoronoiAPL" in analyses
    faults = []
    for module, tree in TREES.items():
        if package_of(module) in GENERAL and ".shared_outputs." not in module:
            for node, words in words_outside_docstrings(tree):
                if words & analyses:
                    faults.append(place(module, node))
    assert_none(faults)


def is_text(node):
    return isinstance(node, ast.JoinedStr) or (
        isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    )


def is_count(node):
    """Whether it is plainly a number. A bare name may hold a flag, unless it is named as a count."""
    if isinstance(node, ast.Constant):
        return type(node.value) is int
    if isinstance(node, ast.BinOp):
        return not isinstance(node.op, ast.BitAnd | ast.BitOr)
    last_name = ast.unparse(node.func if isinstance(node, ast.Call) else node).split(".")[-1]
    return bool(re.fullmatch(r"_?(n_\w+|len|max|min|count|size|ndim|width|depth)", last_name))


def is_flag(node):
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    if isinstance(node, ast.Call):
        return ast.unparse(node.func) in ("all", "any", "bool", "isinstance")
    if isinstance(node, ast.Name | ast.Attribute):
        return bool(re.match(r"_?(is|has)_", ast.unparse(node).split(".")[-1]))
    return isinstance(node, ast.Compare | ast.BoolOp)


def is_repeated_by_flag(repeated, times):
    if is_text(repeated) or isinstance(repeated, ast.List | ast.ListComp):
        return not is_count(times)
    if ast.unparse(times).startswith(("bool(", "not ")):  # so it is no mask of an array
        return True
    return isinstance(repeated, ast.Tuple) and is_flag(times)  # a tuple also scales arrays


def is_clever(node):
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return is_repeated_by_flag(node.left, node.right) or (
            is_flag(node.left) and is_repeated_by_flag(node.right, node.left)
        )
    if isinstance(node, ast.For | ast.comprehension):
        items = node.iter.elts if isinstance(node.iter, ast.List | ast.Tuple) else []
        if len(items) == 1 and not isinstance(items[0], ast.Starred):
            return True
        return any(isinstance(each, ast.Attribute) for each in ast.walk(node.target))
    return False


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ('"s" * (n > 1)', True),
        ('f"{a}" * flag', True),
        ("[x] * bool(y)", True),
        ("(x,) * is_flat", True),
        ("text * bool(names)", True),
        ("[y for x in xs for y in [f(x)]]", True),
        ("for part.index in indices: pass", True),
        ("[0] * len(xs)", False),
        ("points * (1, 1, 0)", False),
        ("for x in [*xs]: pass", False),
    ],
)
def test_cleverness_is_recognized(code, expected):
    assert any(map(is_clever, ast.walk(ast.parse(code)))) == expected


def test_an_if_or_an_assignment_is_written_as_one():
    faults = []
    for module, tree in TREES.items():
        for node in filter(is_clever, ast.walk(tree)):
            faults.append(place(module, getattr(node, "iter", node)))
    assert_none(faults)
