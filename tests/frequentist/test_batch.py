"""A batch of samples gets the same fits as its samples one at a time."""

import numpy as np
import pytest
import textbook
from support import COMBINATIONS, design

import accelife as al
from accelife.censoring.plan import as_life_data
from accelife.frequentist.intervals.bootstrap import refits
from accelife.frequentist.search import newton

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def compared(family, stress, method, count, scheme=None):
    """The statuses of a batch, after checking each sample against a fit of its own."""
    model, truth, groups, _ = design(family, stress, scheme=scheme)
    problem, batch = next(refits(model, model.vector(truth), groups, method is al.mps, count, np.random.default_rng(5)))
    objective = textbook.log_spacings if method is al.mps else textbook.log_likelihood
    for position, (status, value, general, root) in enumerate(zip(*batch, strict=True)):
        data = as_life_data(groups, problem.samples, position)
        single = method(model, data)
        assert status == single.status
        if status == "ok":
            errors = np.linalg.norm(single.maximum.root, axis=1)
            assert [single.objective, objective(model, general, data)] == pytest.approx([value] * 2, abs=1e-7)
            assert (general - single.point) / errors == pytest.approx(0, abs=1e-4)
            assert np.linalg.norm(root, axis=1) == pytest.approx(errors, rel=5e-3)
        else:
            assert np.isnan([value, *general]).all()
    return set(batch.status)


@pytest.mark.parametrize("method", [al.mle, al.mps])
@pytest.mark.parametrize(("family", "stress"), COMBINATIONS)
def test_every_family_and_stress_model(family, stress, method):
    assert "ok" in compared(family, stress, method, 3)


@pytest.mark.parametrize(
    ("family", "stress", "scheme", "statuses"),
    [
        ("weibull", "constant", al.scheme("type-i", n=4, t=0.7), {"ok", "no_maximum"}),
        ("weibull", "step", al.scheme("type-ii", n=8, r=4), {"ok", "not_identifiable"}),
        ("lognormal", "group", al.scheme("inspection", n=5, times=[0.8, 1.5]), {"ok", "no_maximum"}),
        ("weibull", "step", al.scheme("inspection", n=30, times=[1, 1.4]), {"not_identifiable"}),
        ("nadarajah-haghighi", "none", al.scheme("type-ii", n=12, r=8), {"ok", "no_maximum"}),
        ("kumaraswamy-iw", "none", al.scheme("complete", n=10), {"ok", "no_maximum"}),
    ],
)
def test_samples_without_an_estimate(family, stress, scheme, statuses):
    assert compared(family, stress, al.mle, 20, scheme) >= statuses


@pytest.mark.parametrize("family", ["nadarajah-haghighi", "inverse-weibull", "kumaraswamy-iw"])
def test_merged_starts_and_longer_steps_lose_no_peak(family, monkeypatch):
    model, truth, groups, _ = design(family, "step", scheme=al.scheme("complete", n=20))

    def fits():
        return next(refits(model, model.vector(truth), groups, False, 60, np.random.default_rng(5)))[1]

    quick = fits()
    monkeypatch.setattr(newton, "_MET", 0.0)
    monkeypatch.setattr(newton, "_WALL_PROMISE", np.inf)
    plain = fits()
    assert list(quick.status) == list(plain.status)
    assert "ok" in plain.status
    np.testing.assert_allclose(quick.value, plain.value, atol=1e-7)
