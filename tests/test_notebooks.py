"""Every notebook runs, is stored executed and small, and uses the public interface only."""

import re
import runpy
import tomllib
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


@pytest.mark.parametrize("path", sorted(FOLDER.glob("studies/*.toml")), ids=lambda path: path.stem)
def test_kept_results_are_those_of_their_study_file(path):
    replicates = tomllib.loads(path.read_text(encoding="utf-8"))["replicates"]
    kept = al.Study.open(path.parent / "results" / f"{path.stem}.csv").summary
    assert set(kept["replicates"]) == {replicates}

    first = kept[kept["cell"] == kept["cell"].iloc[0]]
    fresh = al.study(path, cells=first["cell"].iloc[0], replicates=2, jobs=1, progress=False).summary
    labels = ["cell", "method", "interval", "quantity", "n", *fresh.filter(like="grid.")]
    assert sorted(first[labels].to_numpy().tolist()) == sorted(fresh[labels].to_numpy().tolist())
    truth = fresh.groupby("quantity")["truth"].first().to_dict()
    assert first.groupby("quantity")["truth"].first().to_dict() == pytest.approx(truth, rel=1e-3)  # four digits kept
