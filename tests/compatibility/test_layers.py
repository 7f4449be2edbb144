"""Test that the imports of the package respect its layers and form no cycle."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MODULES = sorted((ROOT / "angcore").rglob("*.py"))

# Each part may import only those before it. Inside a folder, imports may form no cycle.
LAYERS = """
    reference _base _numerics angles spectrum bundles _problem _decompose values variants
    _orbits.linearization floquet autonomous _orbits.calling _orbits.jacobians
    _orbits.integrating _orbits maps flows _formats files
    sweeps models beyond plots _compat __init__ paper
"""


def name_of(path):
    parts = path.relative_to(ROOT / "angcore").with_suffix("").parts
    return ".".join(parts).removeprefix("library.")


def imports_of(path):
    """Yield the modules of angcore that a file imports, at any depth of its code."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("angcore") for alias in node.names)
        if isinstance(node, ast.ImportFrom) and node.level == 0:
            assert not node.module.startswith("angcore")
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                places = [base / f"{alias.name}.py", base.with_suffix(".py"), base / "__init__.py"]
                yield next(place for place in places if place.exists())


def layer_of(path):
    layers, name = LAYERS.split(), name_of(path)
    while name not in layers:
        name = name.rsplit(".", 1)[0] if "." in name else pytest.fail(f"{path} is in no layer")
    return layers.index(name)


def test_imports_respect_the_layers_and_form_no_cycle():
    graph = {path: set(imports_of(path)) for path in MODULES}
    for path, imported in graph.items():
        assert [name_of(p) for p in imported if layer_of(p) > layer_of(path)] == [], name_of(path)
    graphlib.TopologicalSorter(graph).prepare()  # raises on a cycle
