"""Imports point one way."""

import re
from pathlib import Path

import pytest

LAYERS = ["censoring", "models", "frequentist", "bayesian"]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_itself_and_those_below(layer):
    source = "\n".join(path.read_text(encoding="utf-8") for path in (Path(__file__).parents[1] / layer).rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) accelife\.?(\w*)", source, re.MULTILINE))
    assert layer in imported
    assert imported <= set(LAYERS[: LAYERS.index(layer) + 1])
