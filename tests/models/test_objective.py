"""The likelihood and the product of spacings against sums written out row by row."""

import mpmath as mp
import numpy as np
import pytest
import textbook
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import COMBINATIONS, design

import accelife as al
from accelife.models.likelihood.objective import evaluate, unit_log_likelihood
from accelife.models.likelihood.points import as_samples, build_points

# Few distinct times, some on a change of stress, so that ties of every kind are common.
times = st.sampled_from([0.3, 0.5, 0.7, 0.9, 1.0, 1.1, 1.2, 1.5, 2.0])


def rows(*kinds):
    row = st.tuples(st.sampled_from(kinds), times, st.integers(1, 3), st.integers(0, 1))
    return st.lists(row, min_size=1, max_size=12).map(as_data)


def as_data(listed):
    bounds = [
        {"exact": (t, t), "right": (t, np.inf), "left": (0, t), "interval": (t, t + 0.4)}[kind]
        for kind, t, _, _ in listed
    ]
    _, _, counts, levels = zip(*listed, strict=True)
    return al.LifeData(*np.transpose(bounds), counts, {"s": levels})


def objective(model, truth, data, spacings):
    points = build_points(model, *as_samples(model, data), spacings)
    return evaluate(model, model.vector(truth)[None, None], points)[0, 0]


@pytest.mark.parametrize("stress", ["none", "constant", "step", "group", "profile"])
@given(data=rows("exact", "right", "left", "interval"))
def test_likelihood(stress, data):
    for model, truth, _, _ in (design(*pair) for pair in COMBINATIONS if pair[1] == stress):
        expected = textbook.row_log_likelihoods(model, textbook.vector_of(model, truth), data)
        assert objective(model, truth, data, False) == pytest.approx(data.count @ expected, abs=1e-9)
        assert unit_log_likelihood(model, model.vector(truth)[None], data)[0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("stress", ["none", "constant", "step", "group", "profile"])
@given(data=rows("exact", "exact", "right"))
def test_product_of_spacings(stress, data):
    for model, truth, _, _ in (design(*pair) for pair in COMBINATIONS if pair[1] == stress):
        expected = textbook.log_spacings(model, textbook.vector_of(model, truth), data)
        assert objective(model, truth, data, True) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-8, 1e-13])
@pytest.mark.parametrize("centre", [0.8, 1.0], ids=["within a step", "across the change"])
def test_near_ties_keep_their_true_spacing(gap, centre):
    model, truth, _, _ = design("weibull", "step")
    failures = [0.4, centre - gap, centre + gap, centre + 3 * gap, 1.7]
    with mp.workdps(50):
        ages = [t if t <= 1 else 1 + 2.5 * (t - 1) for t in map(mp.mpf, failures)]
        survival = [1, *(mp.exp(-((age / 1.5) ** 1.7)) for age in ages), 0]
        expected = float(sum(map(mp.log, -np.diff(survival))))
    # A spacing across a change of stress is a plain difference, with its rounding error.
    allowed = 1e-8 + (centre == 1) * 1e-15 / gap
    assert objective(model, truth, al.LifeData.from_times(failures), True) == pytest.approx(expected, abs=allowed)


@pytest.mark.parametrize("width", [1e-6, 1e-10, 1e-14])
def test_very_narrow_intervals_fit_like_exact_times(width):
    model, truth, groups, _ = design("weibull", "constant")
    exact = al.simulate(model, truth, groups)
    narrow = al.LifeData(exact.lower, exact.upper * (1 + width), exact.count, exact.stresses)
    expected, found = al.mle(model, exact), al.mle(model, narrow)
    assert found.status == "ok"
    assert found.summary().to_numpy() == pytest.approx(expected.summary().to_numpy(), rel=1e-4)
    widths = (narrow.upper - narrow.lower)[np.isfinite(narrow.upper)]
    assert found.objective == pytest.approx(expected.objective + np.log(widths).sum(), abs=1e-3)


def test_an_interval_far_in_the_tail():
    data = al.LifeData([1000, 0], [1001, 1e-30])
    found = objective(al.Model("weibull"), {"shape": 2, "scale": 1}, data, False)
    assert found == pytest.approx(-1e6 + np.log(1e-60), abs=1e-6)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "inverse-weibull"])
@pytest.mark.parametrize(("lower", "upper"), [(1e-9, np.inf), (0, 1e9), (1e-9, 1e9)])
def test_a_row_that_says_nothing_changes_nothing(family, lower, upper):
    model = al.Model(family)
    times = model.distribution({"shape": 0.005 if family == "lognormal" else 200, "scale": 1}).random(20, seed=1)
    expected = al.mle(model, al.LifeData.from_times(times))
    found = al.mle(model, al.LifeData([*times, lower], [*times, upper]))
    assert found.status == "ok"
    assert found.summary().to_numpy() == pytest.approx(expected.summary().to_numpy(), rel=1e-4)


def test_spacings_refuse_intervals():
    with pytest.raises(al.InputError, match="maximum likelihood"):
        al.mps(al.Model("weibull"), al.LifeData([1, 2, 3], [1, 2, 4]))


@pytest.mark.parametrize("stress", ["constant", "step"])
def test_mps_approaches_the_mle_with_ties_and_censoring(stress):
    distances = []
    for n in (100, 10_000):
        model, truth, groups, _ = design("weibull", stress, scheme=al.scheme("type-i", n=n, t=1.5))
        data = al.simulate(model, truth, groups, seed=4)
        data = al.LifeData.from_times(np.ceil(data.lower * n) / n, data.upper < np.inf, data.count, data.stresses)
        assert len(np.unique(data.lower)) < 0.9 * data.failures
        mle, mps = (fit(model, data).summary(interval="wald") for fit in (al.mle, al.mps))
        distances.append(((mle.estimate - mps.estimate) / mle.se).abs().max())
    assert distances[1] < min(0.15, distances[0] / 2)


def test_a_very_large_sample_is_summed_in_stretches():
    time = np.random.default_rng(1).weibull(2, 70_000)
    fit = al.mle(al.Model("weibull"), al.LifeData.from_times(time))
    shape, _, scale = stats.weibull_min.fit(time, floc=0)
    assert fit.objective == pytest.approx(stats.weibull_min(shape, scale=scale).logpdf(time).sum(), abs=1e-3)
