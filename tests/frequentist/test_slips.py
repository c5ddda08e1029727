"""Likely slips that would otherwise give a confident wrong number."""

import numpy as np
import pandas as pd
import pytest
from support import ARRHENIUS, USE, design

import accelife as al
from accelife.models.families import base as family


def test_spacings_on_a_measured_stress_are_refused():
    model, truth, groups, _ = design("weibull", "constant")
    data = al.simulate(model, truth, groups)
    measured = al.LifeData(
        data.lower, data.upper, data.count, {"s": data.stresses["s"] + 1e-4 * np.arange(len(data.lower))}
    )
    assert al.mps(model, data).warnings == ()
    for fit in (al.mps, lambda *both: al.bayes(*both, spacings=True)):
        with pytest.raises(al.InputError, match="badly biased"):
            fit(model, measured)


def test_spacings_with_few_failures_at_each_level_warn():
    assert "overstate the spread" in al.mps(al.Model("weibull", ARRHENIUS), al.read("motorettes")).warnings[0]


def test_a_readout_table_is_not_read_as_a_status():
    table = pd.DataFrame({"hours": [168, 500, 1000], "failed": [0, 1, 1], "tested": [77, 77, 76]})
    assert (al.read(table).units, al.read(table).failures) == (77, 2)
    with pytest.raises(al.InputError, match="--failures-column failed"):
        al.read(table, count="tested")
    assert al.read(table, status="failed", count="tested").failures == 153


@pytest.mark.parametrize("slip", [lambda z, shape: z, lambda z, shape: -np.log(shape)])
def test_a_family_whose_hazard_is_not_its_derivative_is_refused(slip, monkeypatch):
    monkeypatch.setattr(family, "_REGISTERED", dict(family._REGISTERED))

    class Slipped(al.ScaleFamily):
        name = "slipped"
        shapes = ("shape",)

        def standard_log_hazards(self, xp, z, shape):
            return shape * z, xp.log(shape) + (shape - 1) * z + slip(z, shape)

    with pytest.raises(al.InputError, match="not the derivative"):
        al.Model(Slipped)


@pytest.mark.parametrize("name", family.family_names()[:8])
def test_the_built_in_families_pass_the_same_check(name):
    assert al.Model(name).family.check_formulas() is None


def test_survivors_without_a_status_are_suspected():
    data = al.LifeData.from_times([120, 340, 510, 700, 1000, 1000, 1000])
    assert "3 units failed at the very last time" in al.mle(al.Model("weibull"), data).warnings[0]


def test_alpha_typed_as_the_level_is_pointed_out():
    fit = al.mle(al.Model("weibull", ARRHENIUS), al.read("motorettes"))
    assert fit.b_life(10, at=USE, level=0.05).notes[0] == "The level is only 5%; for 95%, give 0.95."


def test_bayes_without_failures_gives_no_number_from_default_priors():
    data = al.LifeData.from_times([900, 900], 0, 20, pd.DataFrame({"temp_c": [150, 180]}))
    posterior = al.bayes(al.Model("weibull", ARRHENIUS), data)
    assert posterior.status == "not_identifiable"
    assert np.isnan(posterior.b_life(10, at=USE).lower)


def test_compare_passes_on_warnings_and_points_out_an_exact_tie():
    model, truth, _, _ = design("weibull", "constant")
    data = al.simulate(model, truth, [al.Group(al.scheme("complete", n=3), {"s": s}) for s in (2, 3)])
    text = " ".join(al.compare(model, data, {"s": 0.5}, families=["weibull"]).warnings)
    assert all(words in text for words in ("far outside", "very few", "fit exactly alike"))


@pytest.mark.parametrize("steps", [[1, 1, 2, 2, 2], ["Step 1", "Step 1", "Step 2", "Step 2", "Step 2"]])
def test_times_that_start_afresh_in_each_step_are_refused(steps):
    stress = al.StressProfile({"start": [0, 500], "end": [500, 900], "volts": [10, 20]}, {"volts": "power"})
    model = al.Model("weibull", stress, fixed={"exponent": 2})
    assert al.mle(model, al.read({"Step": steps, "Hours": [310, 500, 500, 620, 750]})).status == "ok"
    assert (
        al.mle(model, al.read({"Step": ["low"] * 2 + ["high"] * 3, "Hours": [310, 480, 540, 620, 750]})).status == "ok"
    )
    with pytest.raises(al.InputError, match="since the start of the test"):
        al.mle(model, al.read({"Step": steps, "Hours": [310, 480, 40, 120, 250]}))


@pytest.mark.parametrize(
    ("whole", "use", "doubted"), [(1, 40, True), (100, 0.4, True), (1, 0.4, False), (100, 40, False)]
)
def test_a_percentage_against_a_fraction_is_doubted(whole, use, doubted):
    data = al.read({"%RH": np.repeat([0.6, 0.85], 3) * whole, "Hours": [700, 900, 1200, 200, 310, 380]})
    life = al.mle(al.Model("weibull", al.ConstantStress({"%RH": "power"})), data).b_life(10, {"%RH": use})
    assert any("other a fraction" in note for note in life.notes) == doubted
