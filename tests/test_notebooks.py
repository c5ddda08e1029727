"""Every notebook runs, is stored executed and small, and uses the public interface only."""

import re
import runpy
from pathlib import Path

import nbformat
import pytest

import accelife as al

FOLDER = Path(__file__).parents[1] / "case_studies"
NOTEBOOKS = pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@NOTEBOOKS
def test_runs_with_few_replicates(path, monkeypatch):
    monkeypatch.setenv("ACCELIFE_QUICK", "1")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = runpy.run_path(str(FOLDER / "build.py"))["executed"](path)
    assert any("image/png" in output.get("data", {}) for cell in code_cells(notebook) for output in cell.outputs)


@NOTEBOOKS
def test_is_stored_executed_small_and_public(path):
    cells = code_cells(nbformat.read(path, as_version=4))
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not [output for cell in cells for output in cell.outputs if output.get("name") == "stderr"]
    assert path.stat().st_size < 1_000_000
    source = "\n".join(cell.source for cell in cells)
    assert not re.search(r"from accelife|import accelife\.|\._[a-z]", source)
    assert set(re.findall(r"\bal\.(\w+)", source)) <= set(al.__all__)
