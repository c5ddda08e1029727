"""The worked cases: whole commands on files as labs keep them, against answers from other programs."""

import json
import sys
from functools import reduce

import pytest
from support import REFERENCE, SHARED

from accelife.cli import main

TOPICS = ("models", "bounds", "reading", "plans")
CASES = [
    pytest.param(case, folder, id=case["name"])
    for folder in (REFERENCE / "lab", SHARED / "outside")
    if folder.exists()
    for case in json.loads((folder / "cases.json").read_text(encoding="utf-8"))
    if case["topic"] in TOPICS
]


def is_only_of_estimates(case):
    asked = [*case["args"], *(path.rpartition("/")[2] for path in case.get("expect", {}))]
    return case["args"][0] == "fit" and not {"--interval", "--method", "lower", "upper"} & set(asked)


@pytest.mark.parametrize(("case", "folder"), CASES)
def test_case(case, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    # A small test is calibrated unasked, which takes seconds and which only the cases on bounds look at.
    quick = ["--interval", "wald"] * (case["topic"] in ("models", "reading") and is_only_of_estimates(case))
    monkeypatch.setattr(sys, "argv", ["accelife", *case["args"], *quick, "--json"])
    with pytest.raises(SystemExit) as stopped:
        main()
    out, err = capsys.readouterr()
    if "refuses" in case or (stopped.value.code == 2 and "or_refuses" in case):
        assert stopped.value.code == 2
        assert case.get("refuses", case.get("or_refuses")) in err
        return
    assert (stopped.value.code or 0) == (3 if "status_is_not" in case else 0), err
    answer = json.loads(out)
    assert case.get("prints", "") in out
    assert case.get("warns", "") in " ".join(answer["warnings"])
    for path, wanted in case.get("expect", {}).items():
        value = reduce(lambda part, key: part[int(key) if isinstance(part, list) else key], path.split("/"), answer)
        tolerance = {"abs": 2e-4} if path == "objective" else {"rel": case.get("tolerance", 1e-3)}
        assert value == pytest.approx(wanted, **tolerance), path
