"""Posteriors of the tests that labs run beyond one stress and one slope."""

import numpy as np
import pytest
from real_tests import STRESS_MODELS, real_test

import accelife as al


@pytest.mark.parametrize("kind", STRESS_MODELS)
def test_weak_priors_give_about_the_likelihoods_answer_on_a_mission(kind):
    model, truth, groups, use = real_test(kind)
    data = al.simulate(model, truth, groups, seed=1)
    mission = al.Mission({name: [value] * 2 for name, value in use.items()} | {"s": [0.25, 0.5], "share": [0.7, 0.3]})
    if kind == "shape by stress":
        # Damage does not add up over stresses that have different shapes.
        mission = use
    posterior = al.bayes(model, data, sampler="independence", draws=1500)
    found, expected = posterior.b_life(10, at=mission), al.mle(model, data).b_life(10, at=mission, interval="profile")
    assert (posterior.status, posterior.sampler) == ("ok", "independence")
    assert [found.lower, found.estimate, found.upper] == pytest.approx(
        [expected.lower, expected.estimate, expected.upper], abs=0.5 * found.se
    )
    assert np.array_equal(posterior.with_derived(mission).draws["B10"], found.draws)


def test_vague_priors_can_be_simulated_with_late_entry():
    model, truth, groups, _ = real_test("late entry", n=25)
    check = al.prior_predictive(model, al.simulate(model, truth, groups, seed=1), tests=200)
    first_failures = check.simulated[:, check.table["statistic"] == "first failure"]
    assert np.nanmin(first_failures) == pytest.approx(groups[0].entry)
