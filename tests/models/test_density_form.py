"""The likelihood from the density is that of the general formula."""

import numpy as np
import pytest
from real_tests import STRESS_MODELS, real_test
from support import STRESSES, design

import accelife as al
from accelife.models.arrays import NUMPY, split
from accelife.models.likelihood.by_density import density_form
from accelife.models.likelihood.objective import log_objective
from accelife.models.likelihood.points import build_points
from accelife.models.simulation import simulate_samples

KINDS = [kind for kind in (*STRESSES, *STRESS_MODELS) if "modes" not in kind]


def one_sample(model, truth, groups, rng, spacings=False):
    return build_points(model, *simulate_samples(model, model.vector(truth), groups, 1, rng), spacings=spacings)


@pytest.mark.parametrize("family", ["lognormal", "inverse-weibull"])
@pytest.mark.parametrize("kind", KINDS)
def test_same_values_where_it_holds(family, kind):
    rng = np.random.default_rng(1)
    model, truth, groups, _ = design(family, kind) if kind in STRESSES else real_test(kind, family)
    points = one_sample(model, truth, groups, rng)
    form = density_form(model, points)
    assert (form is None) == (kind in ("group", "readouts"))
    if form:
        general = model.vector(truth) + rng.normal(0, 1, (1, 50, len(model.general)))
        assert form(general) == pytest.approx(log_objective(NUMPY, model, split(general), points), rel=1e-10)


def test_without_survivors_and_not_for_spacings():
    model, truth, groups, _ = design("inverse-weibull", "step", scheme=al.scheme("complete", n=20))
    points, general = one_sample(model, truth, groups, np.random.default_rng(1)), model.vector(truth)[None, None]
    assert density_form(model, points)(general) == pytest.approx(log_objective(NUMPY, model, split(general), points))
    assert density_form(model, one_sample(model, truth, groups, np.random.default_rng(1), spacings=True)) is None
