"""Imports point one way: from the command line, through the solver, down to the vocabulary."""

import ast
import graphlib
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parent.parent / "src" / "aconfl_fast"

# A part may import from its own layer and from those before it, and never in a circle.
VOCABULARY = {"arrays", "errors", "instance", "options", "problem", "result"}
LAYERS = [
    VOCABULARY,
    {"verification", "_native"},
    {"maxflow", "formulation", "lp", "feasibility", "normalise"},
    {"presolve", "bounds", "cuts", "heuristics"},
    {"audit", "search"},
    {"answers", "solver", "relaxations"},
    {"io", "generator", "examples", "survey", "chains", "wording"},
    {"tables", "geo", "comparison", "outputs", "plot"},
    {"polytope", "experiment"},
    {"__init__"},
    {"cli", "__main__"},
]
LAYER_OF = {part: level for level, layer in enumerate(LAYERS) for part in layer}


def imported_names(path):
    """The full name of everything that a file imports, inside its functions too."""
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    """For each part of the package, the names that it imports."""
    names = {}
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        names.setdefault(part, set()).update(imported_names(path))
    return names


@pytest.fixture(scope="module")
def uses(imports):
    """For each part of the package, the other parts that it imports."""
    inside = {
        part: {name.split(".")[1] for name in names if name.startswith("aconfl_fast.")}
        for part, names in imports.items()
    }
    return {part: (others & imports.keys()) - {part} for part, others in inside.items()}


def test_every_part_has_a_layer(uses):
    assert uses.keys() - LAYER_OF.keys() == set()


def test_no_part_imports_from_a_later_layer(uses):
    pairs = [(part, other) for part, others in uses.items() for other in others]
    assert [pair for pair in pairs if LAYER_OF[pair[1]] > LAYER_OF[pair[0]]] == []


def test_no_parts_import_each_other_in_a_circle(uses):
    assert set(graphlib.TopologicalSorter(uses).static_order()) == uses.keys()


def test_verification_shares_no_code_with_the_solver(uses):
    assert uses["verification"] <= VOCABULARY


def test_only_lp_imports_highspy(imports):
    users = {part for part in imports for name in imports[part] if name.startswith("highspy")}
    assert users == {"lp"}


def test_solving_loads_no_optional_library():
    code = "import sys, aconfl_fast.solver, aconfl_fast.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"scipy", "pandas", "geopandas", "matplotlib", "dask", "flint"} & set(loaded) == set()
