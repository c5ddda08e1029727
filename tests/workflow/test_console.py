"""A console without Greek letters gets them spelled out, and piped CSV keeps them."""

import io
import sys

import pandas as pd
import pytest

import accelife as al
from accelife.censoring.console import printable
from accelife.cli import main
from accelife.reading import write_csv


@pytest.fixture
def console(monkeypatch):
    """A function that runs another on a cp1252 console, and returns the bytes that it printed."""

    def run(function):
        stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="", write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            function()
        return stream.buffer.getvalue()

    return run


def test_only_what_the_console_lacks_is_spelled_out(console):
    printed = console(lambda: print(printable("Δθ ≤ 10⁻⁶ at 85 °C, 温")))
    assert printed.decode("cp1252") == "Deltatheta <= 10^-6 at 85 °C, \\u6e29\n"


def test_results_print(console):
    data = al.read(al.read("motorettes").to_frame().rename(columns={"temp_c": "θ (°C)"}))
    model = al.Model("weibull", al.ConstantStress({"θ (°C)": "arrhenius"}))
    fit = al.mle(model, data)
    for result in (fit, al.check(fit)):
        assert "theta (°C)" in console(lambda result=result: print(result)).decode("cp1252")


def test_the_command_line_spells_out(console, tmp_path, monkeypatch):
    (tmp_path / "test.csv").write_text("time,σ\n5,2\n7,2\n3,4\n2,4\n", encoding="utf-8")
    monkeypatch.setattr(sys, "argv", ["accelife", "fit", str(tmp_path / "test.csv"), "--stress", "σ:power"])

    def run():
        with pytest.raises(SystemExit):
            main()

    assert b"power in sigma" in console(run)


def test_piped_csv_is_utf8(console):
    assert console(lambda: write_csv(pd.DataFrame({"σ": [2]}), sys.stdout)) == "σ\n2\n".encode()
