"""A study's folder: its files, resuming, and what it refuses to overwrite."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_study import EXPONENTIAL

import accelife as al
from accelife.studies import workers

STORED = Path(__file__).parents[2] / "samples" / "study_format_1"
SPEC = EXPONENTIAL | {"replicates": 1200}


@pytest.fixture
def computed(monkeypatch):
    """The chunks that are computed from here on."""
    seen, run_chunk = [], workers.run_chunk

    def spy(task):
        seen.append((task.cell.name, task.first))
        return run_chunk(task)

    monkeypatch.setattr(workers, "run_chunk", spy)
    return seen


def test_files_and_the_user_s_text(tmp_path):
    name = "=a|b_50% \\input{x} $\n<i>"
    found = al.study(SPEC | {"cell": [{"name": name}]}, tmp_path)
    assert {file.name for file in tmp_path.iterdir()} == {
        *("study.json", "chunks", "cells.csv", "failures.csv", "replicates.csv"),
        *(f"summary.{suffix}" for suffix in ("csv", "md", "tex", "png")),
    }
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert summary["cell"].tolist() == ["'" + name]
    pd.testing.assert_frame_equal(summary.assign(cell=name), found.summary, check_dtype=False, rtol=1e-12)
    written = pd.read_csv(tmp_path / "replicates.csv")
    assert written["estimate"].tolist() == pytest.approx(found.replicates()["estimate"].tolist(), rel=1e-12)
    assert r"| =a\|b\_50% \\input{x} \$ \<i\> | mle |" in (tmp_path / "summary.md").read_text()
    assert r"=a\textbar{}b\_50\% \textbackslash{}input\{x\} \$ \textless{}i" in (tmp_path / "summary.tex").read_text()


def test_nothing_is_written_without_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert len(al.study(SPEC).replicates()) == 1200
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("damage", ["deleted", "cut", "flipped", "swapped", "objects"])
def test_only_a_damaged_chunk_is_redone(damage, tmp_path, computed):
    before = al.study(SPEC, tmp_path).summary
    first, second, _ = sorted((tmp_path / "chunks").iterdir())
    content = second.read_bytes()
    middle = len(content) // 2
    second.unlink()
    if damage == "objects":
        np.savez(second, name=np.array([{}], dtype=object))
    elif damage != "deleted":
        flipped = content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]
        second.write_bytes({"cut": content[:middle], "flipped": flipped, "swapped": first.read_bytes()}[damage])
    computed.clear()
    assert al.study(SPEC, tmp_path).summary.equals(before)
    assert computed == [("cell 1", 500)]


@pytest.mark.parametrize(
    "change",
    [{"seed": 2}, {"replicates": 50}, {"truth": {"scale": 6}}, {"r": 9}, {"methods": "mps"}, {"grid": {"n": [20]}}],
)
def test_a_different_study_is_refused(change, tmp_path, monkeypatch):
    monkeypatch.setattr("accelife.studies.run._write", lambda *_: None)
    al.study(SPEC, tmp_path)
    manifest = (tmp_path / "study.json").read_bytes()
    with pytest.raises(al.InputError, match=r"holds a different study: .*cell 1"):
        al.study(SPEC | change, tmp_path)
    assert (tmp_path / "study.json").read_bytes() == manifest


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.csv", "mine", "would overwrite"),
        ("chunks", "mine", "would overwrite"),
        ("study.json", "[1]", "damaged, or not accelife's"),
        ("study.json", json.dumps({"kind": "accelife study", "format": 99}), "newer accelife"),
    ],
)
def test_foreign_files_are_left_alone(name, content, message, tmp_path):
    (tmp_path / name).write_text(content)
    with pytest.raises(al.InputError, match=message):
        al.study(SPEC, tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, content)]
    with pytest.raises(al.InputError, match="is a file"):
        al.study(SPEC, tmp_path / name)


def test_slices_add_up(tmp_path):
    spec = SPEC | {"grid": {"n": [10, 20]}}
    assert set(al.study(spec, tmp_path, cells=["n=20"]).summary["cell"]) == {"n=20"}
    assert al.study(spec, tmp_path, cells=["n=10"]).summary.equals(al.study(spec).summary)


def test_format_1_opens_and_resumes(tmp_path, computed):
    folder = shutil.copytree(STORED, tmp_path / "study")
    # A default prior is the one recorded, even where this version would choose another.
    manifest = json.loads((folder / "study.json").read_text())
    manifest["cells"]["n=12"]["default_priors"]["activation_energy"]["prior"] = "normal(0.0,3.0)"
    (folder / "study.json").write_text(json.dumps(manifest))
    found = al.study(folder / "study.toml", folder)
    assert computed == [("n=12", 0)]
    stored = pd.read_csv(STORED / "summary.csv")
    pd.testing.assert_frame_equal(found.summary.query("cell == 'n=8'")[list(stored)], stored, check_dtype=False)
    assert "activation_energy ~ normal(0,3) (default)" in found.cells["priors"].iloc[1]
    assert (found.summary["failed"] == 0).all()


def test_a_folder_and_its_summary_open_as_a_study(tmp_path):
    spec = {"family": "weibull", "truth": {"shape": 2, "scale": 1}, "scheme": "type-i", "t": 0.4, "replicates": 20}
    ran = al.study(spec | {"cell": [{"name": "=1+1"}], "grid": {"n": [5, 40]}}, tmp_path)
    assert ran.summary.groupby("grid.n")["n"].unique().to_dict() == {"5": [5], "40": [40]}
    folder, alone = al.Study.open(tmp_path), al.Study.open(tmp_path / "summary.csv")
    for opened, table in ((folder, "failures"), (folder, "cells"), (folder, "summary"), (alone, "summary")):
        pd.testing.assert_frame_equal(getattr(opened, table), getattr(ran, table), check_exact=True, check_dtype=False)
    assert repr(ran).startswith(repr(alone))
    assert alone.plot("B10").axes[0].get_ylabel() == "RMSE of B10"
    for missing in (lambda: alone.failures, folder.replicates, lambda: al.Study.open(tmp_path / "cells.csv")):
        with pytest.raises(al.InputError, match="folder"):
            missing()


def test_a_summary_of_format_1_opens():
    assert len(al.Study.open(STORED / "summary.csv").summary) == 12
    assert "coverage" in repr(al.Study.open(STORED / "summary.csv"))
