"""The short way to an additive hazard's likelihood gives what the general formula gives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from real_tests import real_test
from support import design

from accelife.models.arrays import NUMPY, split
from accelife.models.likelihood.additive import additive_form
from accelife.models.likelihood.objective import log_objective
from accelife.models.likelihood.points import build_points
from accelife.models.simulation import simulate_samples

DESIGNS = {name: design("hjorth", name, n=10) for name in ("none", "constant", "group", "step")}
DESIGNS |= {
    name: real_test(name, "hjorth", n=10) for name in ("interaction", "assumed slope", "late entry", "readouts")
}


def batch(kind, rng):
    model, truth, groups, _ = DESIGNS[kind]
    samples = simulate_samples(model, model.vector(truth), groups, 3, rng)
    return model, build_points(model, *samples, spacings=False)


@given(st.sampled_from(sorted(set(DESIGNS) - {"step", "readouts"})), st.sampled_from([1, 40]), st.integers(0, 99))
def test_same_values(kind, spread, seed):
    rng = np.random.default_rng(seed)
    model, points = batch(kind, rng)
    general = rng.normal(0, spread, (3, 5, len(model.general)))
    expected = log_objective(NUMPY, model, split(general), points)
    assert additive_form(model, points)(general) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("kind", ["step", "readouts"])
def test_it_is_not_used_where_it_does_not_hold(kind):
    assert additive_form(*batch(kind, np.random.default_rng(1))) is None
