"""Wald and profile intervals against closed forms and brute force."""

import numpy as np
import pytest
import textbook
from scipy import optimize, special, stats
from support import ARRHENIUS, FAMILIES, USE, design

import accelife as al

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DROP = stats.chi2.ppf(0.95, 1) / 2
EXPONENTIAL = al.LifeData.from_times([3, 8, 14, 21, 40, 40], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 4])
FAILURES, EXPOSURE = 5, 246


@pytest.fixture(scope="module")
def motorettes():
    return al.mle(al.Model("weibull", ARRHENIUS), al.read("motorettes"))


def drop_at(fit, function, value):
    """How far the objective falls when SciPy must hold a function of the parameters at a value."""
    objective = textbook.log_spacings if fit.method == "mps" else textbook.log_likelihood

    def vector(step):
        return fit.point + fit.maximum.root @ step

    with np.errstate(all="ignore"):
        found = optimize.minimize(
            lambda step: fit.objective - objective(fit.model, vector(step), fit.data),
            np.zeros(len(fit.point)),
            method="SLSQP",
            constraints={"type": "eq", "fun": lambda step: function(vector(step)) - value},
            options={"ftol": 1e-9},
        )
    assert found.success
    return found.fun


def assert_on_the_profile(fit, estimate, function, link=np.log):
    assert link(estimate.estimate) == pytest.approx(function(fit.point), abs=1e-6)
    assert estimate.lower < estimate.estimate < estimate.upper
    for limit in (estimate.lower, estimate.upper):
        assert drop_at(fit, function, link(limit)) == pytest.approx(DROP, abs=1e-3)


def log_b_life(model, vector, share, at):
    def miss(log_time):
        return textbook.steady(model, vector, np.exp(log_time), at)[0] - np.log1p(-share)

    return optimize.brentq(miss, -20, 20, xtol=1e-14)


@pytest.mark.parametrize("method", [al.mle, al.mps])
@pytest.mark.parametrize(
    ("family", "stress"),
    [*((family, "constant") for family in FAMILIES), ("weibull", "profile"), ("inverse-weibull", "step")],
)
def test_profile_limits_of_every_quantity_at_use(family, stress, method):
    model, truth, groups, use = design(family, stress, n=150)
    fit = method(model, al.simulate(model, truth, groups, seed=3), interval="profile")
    log_times = np.linspace(-25, 40, 1301)

    def at_use(vector, time=1.0):
        return textbook.steady(model, vector, time, use)

    assert_on_the_profile(fit, fit.b_life(10, use), lambda v: log_b_life(model, v, 0.1, use))
    if method is al.mle:
        assert_on_the_profile(fit, fit.reliability(1, use), lambda v: at_use(v)[0])
        assert_on_the_profile(fit, fit.hazard(1, use), lambda v: at_use(v)[1] - at_use(v)[0])
        assert_on_the_profile(
            fit, fit.mean_life(use), lambda v: special.logsumexp(log_times + at_use(v, np.exp(log_times))[0], b=0.05)
        )


@pytest.mark.parametrize(("family", "stress"), [("lognormal", "group"), ("weibull", "step"), ("hjorth", "constant")])
def test_profile_limits_of_parameters(family, stress):
    model, truth, groups, _ = design(family, stress, n=150)
    fit = al.mle(model, al.simulate(model, truth, groups, seed=3))
    for position, (row, parameter) in enumerate(zip(fit.summary().itertuples(), model.general, strict=True)):
        assert_on_the_profile(fit, row, lambda v, i=position: v[i], np.log if parameter.positive else float)


def test_profile_limits_of_the_acceleration_factor_and_the_scale(motorettes):
    inverse = 1 / (8.617333262e-5 * np.array([403.15, 463.15]))
    factor = motorettes.acceleration_factor({"temp_c": 190}, USE)
    assert_on_the_profile(motorettes, factor, lambda v: v[2] * (inverse[0] - inverse[1]))
    assert_on_the_profile(
        motorettes, motorettes.family_parameters(USE).loc["scale"], lambda v: v[1] + v[2] * inverse[0]
    )


@pytest.mark.parametrize("family", ["weibull", "lognormal", "inverse-weibull"])
@pytest.mark.parametrize("time", [0.3, 1, 2, 6])
def test_a_hazard_limit_is_the_extreme_over_the_whole_likelihood_region(family, time):
    model, data = al.Model(family), al.LifeData([0, 1.5, 4, 9], [1.5, 4, 9, np.inf], [1, 3, 3, 5])
    fit = al.mle(model, data)
    angles, radii = np.linspace(0, 2 * np.pi, 180), np.zeros(180)

    def towards(angle, radius):
        return fit.point + fit.maximum.root @ [np.cos(angle), np.sin(angle)] * radius

    for i, angle in enumerate(angles):
        radii[i] = optimize.brentq(
            lambda r, a=angle: max(textbook.log_likelihood(model, towards(a, r), data) - fit.objective, -9) + DROP,
            1,
            6,
            xtol=1e-5,
        )
    edge = [np.diff(textbook.steady(model, towards(*at), time, {}))[0] for at in zip(angles, radii, strict=True)]
    found = fit.hazard(time)
    assert np.log([found.lower, found.upper]) == pytest.approx([min(edge), max(edge)], rel=2e-3)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_exponential_intervals_in_closed_form(level):
    fit, scale, z = al.mle(al.Model("exponential"), EXPONENTIAL), EXPOSURE / FAILURES, stats.norm.ppf(0.5 + level / 2)
    spread = np.array([-z, z]) / np.sqrt(FAILURES)

    def deviance(value):
        return 2 * FAILURES * (scale / value - 1 - np.log(scale / value)) - z**2

    profile = [optimize.brentq(deviance, *ends) for ends in ((1, scale), (scale, 1e5))]
    for interval, limits in {"wald": scale * np.exp(spread), "wald-plain": scale * (1 + spread)}.items():
        found = fit.mean_life(interval=interval, level=level)
        assert [found.lower, found.upper, found.se] == pytest.approx([*limits, scale / np.sqrt(FAILURES)], rel=1e-5)
    found = fit.mean_life(level=level)
    assert [found.lower, found.upper] == pytest.approx(profile, rel=1e-5)
    share = np.exp(-10 / scale)
    found = fit.reliability(10, interval="wald", level=level)
    logits = special.logit(share) + spread * 10 / scale / (1 - share)
    assert [found.lower, found.upper] == pytest.approx(special.expit(logits), rel=1e-5)


@pytest.mark.parametrize("interval", ["profile", "wald", "wald-plain", "bootstrap-p", "bootstrap-t"])
def test_a_one_sided_bound_is_one_end_of_a_wider_interval(motorettes, interval):
    both = motorettes.b_life(10, USE, level=0.9, interval=interval)
    lower, upper = (motorettes.b_life(10, USE, bound=bound, interval=interval) for bound in ("lower", "upper"))
    assert [lower.lower, upper.upper] == pytest.approx([both.lower, both.upper])
    assert (lower.upper, lower.open_upper, upper.lower, upper.open_lower) == (np.inf, True, 0, True)


def test_a_limit_is_open_where_the_profile_levels_off():
    times = stats.expon.ppf((np.arange(12) + 0.5) / 12)
    fit = al.mle(al.Model("nadarajah-haghighi"), al.LifeData.from_times(times))
    gompertz = stats.gompertz(*stats.gompertz.fit(times, fc=1, floc=0))
    assert fit.objective - gompertz.logpdf(times).sum() < DROP
    with pytest.warns(al.AccelifeWarning, match="upper limit of s.* is open"):
        table = fit.summary()
    assert (table.upper == np.inf).all()
    assert (table.lower > 0).all()
    # Lives stay bounded, although their limits lie where the parameters do not.
    assert 0 < fit.b_life(10).lower < fit.b_life(10).upper < 1


def test_limits_are_open_towards_the_weibull_that_a_kumaraswamy_tends_to():
    data = al.LifeData.from_times(stats.lognorm(0.05).ppf((np.arange(15) + 0.5) / 15))
    fit = al.mle(al.Model("kumaraswamy-iw"), data)
    assert 0 < fit.objective - al.mle(al.Model("weibull"), data).objective < DROP
    table = fit.summary()
    assert [table.lower["shape"], table.upper["outer_shape"], table.upper["scale"]] == [0, np.inf, np.inf]


@pytest.mark.parametrize(("shape", "infinite"), [(0.7, True), (1.15, False)])
def test_a_heavy_tail_leaves_the_mean_unbounded(shape, infinite):
    data = al.LifeData.from_times(stats.fisk(shape).ppf((np.arange(25) + 0.5) / 25))
    mean = al.mle(al.Model("loglogistic"), data).mean_life()
    assert (mean.estimate == np.inf, mean.upper, mean.open_upper) == (infinite, np.inf, True)
    assert "infinite" in mean.notes[0]


def test_with_many_rows_the_profile_is_found_as_accurately():
    model, truth, groups, use = design("weibull", "constant", n=15_000)
    fit = al.mle(model, al.simulate(model, truth, groups))
    assert_on_the_profile(fit, fit.b_life(10, use), lambda v: log_b_life(model, v, 0.1, use))
