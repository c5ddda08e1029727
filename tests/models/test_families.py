"""Each family against its survival function in 400-digit arithmetic, and against SciPy."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from support import FAMILIES

import accelife as al
from accelife.models.families.base import Family
from accelife.models.results import quantities

SURVIVAL = {
    "exponential": lambda t, scale: mp.exp(-t / scale),
    "weibull": lambda t, shape, scale: mp.exp(-((t / scale) ** shape)),
    "lognormal": lambda t, shape, scale: mp.ncdf(-mp.log(t / scale) / shape),
    "loglogistic": lambda t, shape, scale: 1 / (1 + (t / scale) ** shape),
    "inverse-weibull": lambda t, shape, scale: -mp.expm1(-((t / scale) ** -shape)),
    "nadarajah-haghighi": lambda t, shape, scale: mp.exp(1 - (1 + t / scale) ** shape),
    "kumaraswamy-iw": lambda t, shape, outer_shape, scale: (-mp.expm1(-((t / scale) ** -shape))) ** outer_shape,
    "hjorth": lambda t, wearout, early: (1 + t) ** -early * mp.exp(-wearout * t**2 / 2),
}
SCIPY = {
    "weibull": stats.weibull_min,
    "lognormal": stats.lognorm,
    "loglogistic": stats.fisk,
    "inverse-weibull": stats.invweibull,
}
decades = st.floats(-1, 1.5).map(lambda power: 10**power)


def usual(family):
    return {"wearout": 0.02, "early": 0.3} if family == "hjorth" else {**FAMILIES[family], "scale": 7.0}


def mean(family, parameters):
    model = al.Model(family)
    with np.errstate(all="ignore"):
        return np.exp(quantities.mean_life(model, None).working(model.vector(parameters)))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("share", [1e-200, 1e-30, 1e-9, 0.1, 0.5, 0.99, 1 - 1e-15])
def test_functions_far_into_both_tails(family, share):
    life = al.Model(family).distribution(usual(family))
    quantile = life.quantile(share)
    with mp.workdps(400):
        exact = {name: mp.mpf(value) for name, value in usual(family).items()}
        assert float((1 - SURVIVAL[family](mp.mpf(quantile), **exact)) / share) == pytest.approx(1, rel=1e-9)
        for time in [quantile, 1e4 * quantile] if share > 0.9 else [quantile]:
            t, step = mp.mpf(time), mp.mpf(10) ** -40
            survival = SURVIVAL[family](t, **exact)
            density = (survival - SURVIVAL[family](t * (1 + step), **exact)) / (t * step)
            expected = {"pdf": density, "cdf": 1 - survival, "sf": survival, "hazard": density / survival}
            expected |= {"logpdf": mp.log(density), "logcdf": mp.log1p(-survival), "logsf": mp.log(survival)}
            for name, value in expected.items():
                assert getattr(life, name)(time) == pytest.approx(float(value), rel=1e-9, abs=1e-305), name


@pytest.mark.parametrize("family", SCIPY)
@given(shape=decades, scale=decades, share=st.floats(1e-6, 1 - 1e-6))
def test_agrees_with_scipy(family, shape, scale, share):
    ours, theirs = al.Model(family).distribution({"shape": shape, "scale": scale}), SCIPY[family](shape, scale=scale)
    time = theirs.ppf(share)
    assert ours.quantile(share) == pytest.approx(time, rel=1e-7, abs=0)
    assert ours.logpdf(time) == pytest.approx(theirs.logpdf(time), abs=1e-8)


@pytest.mark.parametrize("family", FAMILIES)
@given(values=st.tuples(decades, decades, decades), power=st.floats(-100, -0.01))
def test_quantile_inverts_the_cdf(family, values, power):
    model = al.Model(family)
    parameters = dict(zip(model.parameter_names, values, strict=False))
    share = 10 ** (power * min(1, parameters.get("shape", 1)))
    life = model.distribution(parameters)
    assert life.logcdf(life.quantile(share)) == pytest.approx(np.log(share), rel=1e-8)


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "hjorth"])
def test_numeric_quantile_equals_the_formula(family):
    chosen, shapes = al.Model(family).family, list(FAMILIES[family].values())
    log_cumulative = np.array([-200.0, -20, -1, 0, 2, 5])
    with np.errstate(all="ignore"):
        numeric = Family.log_time(chosen, log_cumulative, shapes, [3.0])
        assert numeric == pytest.approx(chosen.log_time(log_cumulative, shapes, [3.0]), abs=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_random_draws(family):
    life = al.Model(family).distribution(usual(family))
    draws = life.random(4000, seed=1)
    assert stats.kstest(draws, life.cdf).pvalue > 0.01
    assert np.array_equal(life.random((2, 2000), seed=1).ravel(), draws)


@pytest.mark.parametrize("family", FAMILIES)
def test_ends_of_the_support(family):
    life = al.Model(family).distribution(usual(family))
    assert life.cdf([-1, 0, np.inf]).tolist() == [0, 0, 1]
    assert life.pdf([-1, np.inf]).tolist() == [0, 0]
    assert life.quantile([0, 1]).tolist() == [0, np.inf]
    assert life.cdf([1e-300, 1e300]) == pytest.approx([0, 1], abs=1e-100)
    assert np.isfinite(life.pdf([1e-300, 1e300])).all()
    assert not np.isnan(life.hazard([1e-300, 1e300])).any()
    with pytest.raises(al.InputError, match="between 0 and 1"):
        life.quantile(10)


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        *((family, usual(family)) for family in FAMILIES),
        ("nadarajah-haghighi", {"shape": 0.1, "scale": 1}),
        ("nadarajah-haghighi", {"shape": 300, "scale": 1e6}),
        ("kumaraswamy-iw", {"shape": 40, "outer_shape": 0.05, "scale": 1}),
        ("kumaraswamy-iw", {"shape": 0.3, "outer_shape": 50, "scale": 1}),
        ("hjorth", {"wearout": 1e-10, "early": 0.5}),
        ("hjorth", {"wearout": 1e-8, "early": 1.2}),
        ("hjorth", {"wearout": 1e-40, "early": 0.99}),
        ("hjorth", {"wearout": 1e-40, "early": 3000}),
        ("hjorth", {"wearout": 1e12, "early": 1}),
    ],
)
def test_mean_is_the_area_under_the_survival_function(family, parameters):
    life = al.Model(family).distribution(parameters)
    log_time = np.linspace(-40, 80, 120_001)
    area = integrate.trapezoid(np.exp(log_time + life.logsf(np.exp(log_time))), log_time)
    assert mean(family, parameters) == pytest.approx(area, rel=1e-5)


@pytest.mark.parametrize("shape", [1.01, 1.2, 3, 50])
def test_numeric_mean_of_a_heavy_tail(shape):
    numeric = mean("kumaraswamy-iw", {"shape": shape, "outer_shape": 1, "scale": 2})
    assert numeric == pytest.approx(stats.invweibull(shape, scale=2).mean(), rel=1e-6)


@pytest.mark.parametrize(
    ("family", "shapes"),
    [
        ("loglogistic", {"shape": 1}),
        ("loglogistic", {"shape": 0.4}),
        ("inverse-weibull", {"shape": 1}),
        ("inverse-weibull", {"shape": 0.3}),
        ("kumaraswamy-iw", {"shape": 3, "outer_shape": 0.3}),
        ("kumaraswamy-iw", {"shape": 2, "outer_shape": 0.5}),
    ],
)
def test_infinite_mean(family, shapes):
    assert mean(family, {**shapes, "scale": 5}) == np.inf
