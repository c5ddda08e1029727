"""Imports point one way."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["censoring", "models", "frequentist", "bayesian"]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_itself_and_those_below(layer):
    source = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / layer).rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) accelife\.?(\w*)", source, re.MULTILINE))
    assert layer in imported
    assert imported <= set(LAYERS[: LAYERS.index(layer) + 1])


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["accelife", *(part for part in parts if part not in ("workflow", "__init__"))])


def imported_names(node):
    """What a module imports when it runs, also inside its functions."""
    if isinstance(node, ast.ImportFrom):
        yield from ((node.module, alias.name) for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported_names(child)


def test_imports_form_no_circle():
    paths = {module_name(path): path for folder in (*LAYERS, "workflow") for path in (ROOT / folder).rglob("*.py")}
    graph = {
        name: {
            f"{module}.{member}" if f"{module}.{member}" in paths else module
            for module, member in imported_names(ast.parse(path.read_text(encoding="utf-8")))
            if module in paths
        }
        for name, path in paths.items()
    }
    assert "accelife.censoring.data" in graph["accelife.models.model"]
    TopologicalSorter(graph).prepare()
