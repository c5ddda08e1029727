"""No column is passed over in silence, and none is overridden."""

import numpy as np
import pytest
from support import ARRHENIUS

import accelife as al
from accelife.models.results.unused_columns import about_unused_columns, data_notes

MOTORETTES = al.read("motorettes").to_frame()
ROW, FAILED = np.arange(len(MOTORETTES)), MOTORETTES["status"] == 1
MODEL = al.Model("weibull", ARRHENIUS)
STEPS = al.Model(
    "weibull", al.StressProfile({"start": [0, 50], "end": [50, 99], "Temp (C)": [40, 85]}, {"Temp (C)": "linear"})
)


def in_turn(*values):
    return np.resize(values, len(ROW))


@pytest.mark.parametrize(
    ("header", "cells", "option"),
    [
        ("Vendor", in_turn("North", "South"), "--stress"),
        ("Supplier", in_turn("North", "", "", "South", ""), "--stress"),
        ("Lot no", in_turn(101, 102), "--stress"),
        ("Bias", in_turn("5 V", "10 V"), "--stress"),
        ("Mechanism", np.where(FAILED, in_turn("EM", "TDDB"), "n/a"), '--mode-column "Mechanism"'),
        ("Fehlerbild", np.where(FAILED, in_turn("Riss", "Kurzschluss"), ""), '--mode-column "Fehlerbild"'),
        ("Burn-in (h)", in_turn(0, 168), '--entry-column "Burn-in (h)"'),
        ("Serial", [f"SN{row}" for row in ROW], None),
        ("S/N", 1000 + ROW, None),
        ("Remarks", in_turn("", "re-seated", "noisy"), None),
        ("Date", in_turn("2026-01-05", "2026-01-06"), None),
        ("Oven", MOTORETTES["temp_c"].map("Oven {:g}".format), None),
        ("Empty", "", None),
    ],
)
def test_every_unused_column_is_noted_and_those_that_split_the_lives_warn(header, cells, option):
    data = al.read(MOTORETTES.assign(**{header: cells}))
    assert data_notes(MODEL, data)[-1] == f"Not used by the model: column '{header}'."
    assert [option in warning for warning in about_unused_columns(MODEL, data)] == [True] * bool(option)


@pytest.mark.parametrize(("header", "shift"), [("Temp (C)", 0), ("temp", 0), ("Temperature [K]", 273.15)])
def test_a_profile_must_agree_with_the_stress_in_the_data(header, shift):
    times = [20, 45, 60, 70, 90]
    agreeing = al.read({"time": times, header: np.array([40, 40, 85, 85, 85]) + shift})
    assert al.mle(STEPS, agreeing).objective == al.mle(STEPS, al.read({"time": times})).objective
    assert about_unused_columns(STEPS, agreeing) == []
    with pytest.raises(al.InputError, match="when the profile has"):
        al.mle(STEPS, al.read({"time": times, header: np.array([40, 40, 40, 85, 85]) + shift}))


@pytest.mark.parametrize("header", ["Profile", "Temp (C)"])
def test_names_beside_one_profile_ask_for_the_profile_column(header):
    data = al.read({"time": [20, 45, 60, 70], "status": 1, header: ["slow", "fast"] * 2})
    assert f'--profile-column "{header}"' in about_unused_columns(STEPS, data)[0]
