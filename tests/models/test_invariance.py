"""What must not change an answer, and what a result guarantees."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ARRHENIUS, COMBINATIONS, USE, design

import accelife as al

MOTORETTES = al.read("motorettes")


def numbers(estimate):
    return np.array([estimate.estimate, estimate.se, estimate.lower, estimate.upper])


def b10(data, stress=ARRHENIUS, at=USE, fit=al.mle):
    return numbers(fit(al.Model("weibull", stress), data).b_life(10, at))


@pytest.mark.parametrize("fit", [al.mle, al.mps])
def test_a_count_equals_repeated_rows(fit):
    rows = np.column_stack([MOTORETTES.lower, MOTORETTES.upper, MOTORETTES.stresses["temp_c"]])
    repeated = rows.repeat(MOTORETTES.count.astype(int), axis=0)
    distinct, counts = np.unique(repeated, axis=0, return_counts=True)
    assert counts[np.isfinite(distinct[:, 1])].max() > 1
    long = al.LifeData(*repeated.T[:2], stresses={"temp_c": repeated[:, 2]})
    short = al.LifeData(*distinct.T[:2], counts, {"temp_c": distinct[:, 2]})
    assert b10(short, fit=fit) == pytest.approx(b10(long, fit=fit), rel=1e-6)


@settings(max_examples=10)
@given(order=st.permutations(range(len(MOTORETTES.lower))), fit=st.sampled_from([al.mle, al.mps]))
def test_row_order(order, fit):
    assert b10(MOTORETTES.select(order), fit=fit) == pytest.approx(b10(MOTORETTES, fit=fit), rel=1e-6)


@pytest.mark.parametrize(("family", "stress"), [pair for pair in COMBINATIONS if pair[0] != "hjorth"])
def test_time_units(family, stress):
    model, truth, groups, use = design(family, stress, n=150)
    data = al.simulate(model, truth, groups, seed=3)
    for fit, interval, unit in ((al.mle, "profile", 1e-6), (al.mle, "wald", 1e6), (al.mps, "wald", 1e6)):
        steps = {"start": np.array([0, 0.7, 1.2]) * unit, "end": np.array([0.7, 1.2, np.inf]) * unit, "s": [0, 1, 2]}
        changed = {"step": al.StepStress(unit), "profile": al.StressProfile(steps, {"s": "linear"})}
        scaled = al.LifeData(data.lower * unit, data.upper * unit, data.count, data.stresses)
        before, after = fit(model, data), fit(al.Model(family, changed.get(stress, model.stress)), scaled)
        assert before.status == after.status == "ok"
        assert after.objective == pytest.approx(before.objective - (fit is al.mle) * data.failures * np.log(unit))
        lives = [numbers(one.b_life(10, use, interval=interval)) for one in (before, after)]
        assert lives[1] / unit == pytest.approx(lives[0], rel=1e-4)


def test_hjorth_warns_that_it_depends_on_the_time_unit():
    model, truth, groups, _ = design("hjorth", "none")
    with pytest.warns(al.AccelifeWarning, match="depends on the unit of time"):
        al.mle(model, al.simulate(model, truth, groups))


@pytest.mark.parametrize(
    ("relation", "column", "convert"),
    [
        ("arrhenius", "temp_k", lambda c: c + 273.15),
        ("eyring", "temp_f", lambda c: 1.8 * c + 32),
        ("power", "s", lambda c: c * 1e9),
        ("linear", "s", lambda c: c * 1e-12),
        ("linear", "s", lambda c: c + 1e5),
    ],
)
def test_stress_units(relation, column, convert):
    data = dataclasses.replace(MOTORETTES, stresses={column: convert(MOTORETTES.stresses["temp_c"])})
    found = b10(data, al.ConstantStress({column: relation}), {column: convert(130)})
    assert found == pytest.approx(b10(MOTORETTES, al.ConstantStress({"temp_c": relation})), rel=1e-4)


@pytest.mark.parametrize("count", [1e3, 1e6, 1e9])
def test_huge_counts_only_shrink_the_errors(count):
    once = b10(MOTORETTES)
    estimate, se, lower, upper = b10(dataclasses.replace(MOTORETTES, count=MOTORETTES.count * count))
    assert estimate == pytest.approx(once[0], rel=1e-6)
    assert np.array([se, (upper - lower) / 3.92]) * np.sqrt(count) == pytest.approx(once[1], rel=2e-3)


@pytest.mark.parametrize("interval", ["profile", "bootstrap-t"])
def test_results_are_immutable_and_survive_pickling(interval):
    fit = al.mle(al.Model("weibull", ARRHENIUS), MOTORETTES, interval=interval, resamples=99)
    fresh = pickle.dumps(fit)
    answer = fit.b_life(10, USE)
    for one in (fit, pickle.loads(fresh), pickle.loads(pickle.dumps(fit))):
        assert one.b_life(10, USE) == answer
        with pytest.raises(dataclasses.FrozenInstanceError):
            one.status = "other"
        with pytest.raises(ValueError, match="read-only"):
            one.point[0] = 0


def test_an_mle_imports_nothing_heavy():
    script = """
import sys, accelife as al
fit = al.mle(al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"})), al.read("motorettes"))
fit.summary(), fit.b_life(10, {"temp_c": 130}, interval="bootstrap-t")
print([name for name in ("pymc", "pytensor", "arviz", "matplotlib", "scipy.stats") if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "[]"
