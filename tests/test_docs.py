"""Every example in the README, the manual and the docstrings runs, and shown output is real."""

import doctest
import importlib
import os
import pkgutil
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import accelife as al
from accelife.models.families import base as family

ROOT = Path(__file__).parents[1]
PAGES = pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
PACKAGES = [
    importlib.import_module(f"accelife{name}") for name in ("", ".censoring", ".models", ".frequentist", ".bayesian")
]
MODULES = sorted({found.name for one in PACKAGES for found in pkgutil.walk_packages(one.__path__, f"{one.__name__}.")})


@pytest.fixture(autouse=True)
def clean_slate(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(family, "_REGISTERED", dict(family._REGISTERED))


@PAGES
def test_examples(page, capsys):
    """Python blocks share a namespace, and `sh` blocks a folder. A `text` block right after one is its output."""
    namespace, path = {"__name__": "example"}, f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code, shown in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            printed = capsys.readouterr().out
        elif language == "sh":
            done = subprocess.run(["sh", "-ec", code], capture_output=True, text=True, env=os.environ | {"PATH": path})
            assert done.returncode == 0, done.stderr
            printed = done.stdout
        else:
            continue
        assert shown.strip() in printed


@PAGES
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in (*al.__all__, *al.plots.__all__) if not re.search(rf"`{name}\b", text)] == []


def test_docstrings():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(result.attempted for result in results) > 50
    assert sum(result.failed for result in results) == 0


def test_the_readme_shows_a_paper_s_model_as_it_is():
    [shown] = [code for language, code, _ in BLOCK.findall((ROOT / "README.md").read_text("utf-8")) if language == "py"]
    assert textwrap.indent(shown, " " * 8) in (ROOT / "models" / "papers" / "weibull_csalt.py").read_text("utf-8")
