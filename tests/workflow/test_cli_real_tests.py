"""Failure modes and assumed values, through every command."""

import shlex

import pytest
from support import REFERENCE

import accelife as al
from accelife.models.results import quantities
from accelife.plots.bands import band

MODES = f"{shlex.quote(str(REFERENCE / 'lab' / 'modes.csv'))} --stress Temp:arrhenius --use Temp=180 --mode-column Mode"
ONE_FAILURE = REFERENCE / "lab" / "qualification_1.csv"


def test_a_saved_fit_answers_with_a_mode_designed_out(run):
    whole = run(f"fit {MODES} --interval wald --save unit.json --json")
    assert run("show unit.json --without Turn --json")["use"] == whole["modes"]["Ground"]["use"]
    assert sum("With only" in warning for warning in whole["warnings"]) == 1


def test_compare_and_sensitivity_keep_the_modes_apart(run):
    whole = run(f"fit {MODES} --interval wald --json")["use"]["B10"]["estimate"]
    rows = run(f"compare {MODES} --family weibull --family lognormal --json")["candidates"]
    [same] = [row for row in rows if (row["model"], row["stress"]) == ("weibull", "arrhenius")]
    assert same["estimate"] == pytest.approx(whole)
    assert run(f"sensitivity {MODES} --json")["refits"][0]["estimate"] == pytest.approx(whole, rel=0.05)


def test_what_follows_from_an_assumed_value_shows_no_interval(run):
    options = "--family exponential --stress Temp:arrhenius --use Temp=55 --fix activation_energy=0.7 --interval wald"
    [line] = [line for line in run(f"fit {shlex.quote(str(ONE_FAILURE))} {options}").splitlines() if "AF(" in line]
    assert " ".join(line.split()) == "AF(125) 77.65 n/a n/a follows from what is assumed"


def test_the_bands_of_a_chi_square_fit_are_its_own_bounds():
    fit = al.mle(al.Model("exponential"), al.read(ONE_FAILURE), interval="chi-square", level=0.6)
    drawn = band(fit, [quantities.b_life(fit.model, 10, None)], {"bound": "lower"})
    assert drawn.lower[0] == fit.b_life(10, bound="lower").lower
