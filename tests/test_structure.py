"""The package's shape, read from its source: imports, private members, and homes."""

import ast
import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest
from MDAnalysis.analysis.base import AnalysisBase

import mdakit_membrane as mm
from mdakit_membrane.catalog import own_classes

ROOT = Path(mm.__file__).parent
GENERAL = ("core", "engine", "storage", "commands", "report")
"""The packages that serve any analysis, so they know none."""
FOR_AUTHORS = r"\.core\.(shared_outputs|docstrings)"
"""These serve the classes that share an argument, and name the analysis that it takes."""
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
        if package_of(module) in GENERAL and not re.search(FOR_AUTHORS, module):
            for node, words in words_outside_docstrings(tree):
                if words & analyses:
                    faults.append(place(module, node))
    assert_none(faults)


def test_the_catalog_finds_every_exported_analysis():
    exported = {getattr(mm, name) for name in set(mm.__all__) - BASES}
    classes = {
        each for each in exported if isinstance(each, type) and issubclass(each, AnalysisBase)
    }
    assert set(own_classes().values()) == classes


def home_of(module):
    """The method that it belongs to, or None."""
    parts = module.split(".")
    return parts[2] if parts[1:2] == ["analyses"] and len(parts) > 2 else None


def test_each_method_lives_under_its_name_in_the_command():
    assert {name: home_of(cls.__module__) for name, cls in own_classes().items()} == {
        home_of(module): home_of(module) for module in TREES if home_of(module)
    }


def test_what_one_method_alone_needs_lives_with_it():
    users = defaultdict(set)
    for module in TREES:
        for other in imports_of(module):
            users[other].add(home_of(module))
    strays = [
        f"{module} serves {homes} alone"
        for module, homes in users.items()
        if len(homes) == 1 and None not in homes and not home_of(module)
    ]
    assert_none(strays)


def test_no_method_reaches_into_the_helpers_of_another():
    faults = [
        f"{module} imports {other}"
        for module in TREES
        for other in imports_of(module)
        if home_of(module) and home_of(other) not in (None, home_of(module))
        if not other.endswith(".analysis")
    ]
    assert_none(faults)
