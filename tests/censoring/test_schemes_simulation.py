"""Every scheme against a plain unit-by-unit simulation, exact exponential results and the reference statistics."""

import json
import math
import random
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from accelife.censoring.schemes.names import SCHEMES, make_scheme, parse_scheme

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "study_expected.json").read_text())
PLANS = [
    "complete(n=12)",
    "type-i(n=12, t=0.9)",
    "type-ii(n=12, r=7)",
    "hybrid-i(n=12, r=7, t=0.9)",
    "hybrid-ii(n=12, r=7, t=0.9)",
    "generalized-hybrid-i(n=12, k=5, r=8, t=0.9)",
    "generalized-hybrid-ii(n=12, r=7, t1=0.7, t2=1)",
    "unified-hybrid(n=12, k=5, r=7, t1=0.6, t2=0.9)",
    "progressive(n=12, removals=3,0,2,0,1,0)",
    "progressive-hybrid(n=12, removals=3,0,2,0,1,0, t=1.2)",
    "adaptive(n=12, removals=1*6, t=0.8)",
    "improved-adaptive(n=12, removals=1*6, t1=0.7, t2=1.1)",
    "random(n=12, fraction=0.3)",
    "random(n=12, fraction=0.7)",
    "relabelled(n=12, fraction=0.3)",
    "relabelled(n=12, fraction=0.25, change_time=0.8)",
    "inspection(n=12, times=0.3,0.8,1.5)",
]


def weibull_life(rng):
    return rng.weibullvariate(1, 1.5)


def ending(plan, lives):
    """The end time and the case, spelled out as the literature states each scheme."""

    def failure(number):
        return lives[number - 1]

    match plan.name:
        case "complete":
            return lives[-1], 0
        case "type-i":
            return plan.t, 0
        case "type-ii":
            return failure(plan.r), 0
        case "hybrid-i":
            return (failure(plan.r), 1) if failure(plan.r) < plan.t else (plan.t, 2)
        case "hybrid-ii":
            return (plan.t, 1) if failure(plan.r) < plan.t else (failure(plan.r), 2)
        case "generalized-hybrid-i":
            if failure(plan.k) > plan.t:
                return failure(plan.k), 3
            return (failure(plan.r), 1) if failure(plan.r) < plan.t else (plan.t, 2)
    if failure(plan.r) < plan.t1:
        return plan.t1, 1
    if plan.name == "generalized-hybrid-ii" or failure(plan.k) < plan.t1:
        return (failure(plan.r), 2) if failure(plan.r) < plan.t2 else (plan.t2, 3)
    if failure(plan.k) < plan.t2:
        return (failure(plan.r), 4) if failure(plan.r) < plan.t2 else (plan.t2, 5)
    return failure(plan.k), 6


def progressive_test(plan, running, rng):
    removals_until = getattr(plan, "t1", plan.t if plan.name == "adaptive" else math.inf)
    deadline = getattr(plan, "t2", plan.t if plan.name == "progressive-hybrid" else math.inf)
    units = []
    for removal in plan.removals:
        if running[0] > deadline:
            return units + [(deadline, math.inf)] * len(running), 3 if plan.name == "improved-adaptive" else 2
        now = running.pop(0)
        units.append((now, now))
        for _ in range(removal if now < removals_until else 0):
            running.pop(rng.randrange(len(running)))
            units.append((now, math.inf))
    case = 0 if plan.name == "progressive" else 1 if now < removals_until else 2
    return units + [(now, math.inf)] * len(running), case


def random_test(plan, lives, rng):
    # Further lives that race each unit, and the chance of the larger number, for the two fractions in PLANS.
    fewer, chance = {0.3: (0, 0.6), 0.7: (2, 0.4)}[plan.fraction]
    units = []
    for life in lives:
        limit = min((weibull_life(rng) for _ in range(fewer + (rng.random() < chance))), default=math.inf)
        units.append((life, life) if life < limit else (limit, math.inf))
    return units


def relabelled_test(plan, lives):
    change = plan.change_time or math.inf
    units = []
    for stage in ([life for life in lives if life <= change], [life for life in lives if life > change]):
        kept = len(stage) - math.floor(plan.fraction * len(stage) + 0.5)
        units += [(life, life) for life in stage[:kept]] + [(life, math.inf) for life in stage[kept:]]
    return units


def plain_test(plan, rng):
    """One test, as (lower, upper) for each unit, and its case."""
    lives = sorted(weibull_life(rng) for _ in range(plan.n))
    if hasattr(plan, "removals"):
        return progressive_test(plan, lives, rng)
    if plan.name == "random":
        return random_test(plan, lives, rng), 0
    if plan.name == "relabelled":
        return relabelled_test(plan, lives), 0
    if plan.name == "inspection":
        looks = [0, *plan.times, math.inf]
        return [(max(t for t in looks if t < life), min(t for t in looks if t >= life)) for life in lives], 0
    end, case = ending(plan, lives)
    return [(life, life) if life <= end else (end, math.inf) for life in lives], case


def statistics(lower, upper, units, case):
    failed = np.isfinite(upper)
    sums = [failed, lower, lower**2, np.where(failed, upper, 0), ~failed * lower, ~failed & (lower < 0.5)]
    per_test = [(units * term).sum(axis=1) for term in sums]
    per_test += [np.where(units > 0, lower, 0).max(axis=1), *(case == number for number in range(7))]
    return np.column_stack(per_test)


def observe(plan, samples=20_000, rate=1.0, shape=1.0):
    rng = np.random.default_rng(7)
    return plan.observe(lambda size: rng.weibull(shape, size) / rate, samples, rng)


def failures(observed):
    return (observed.units * np.isfinite(observed.upper)).sum(axis=1)


def time_on_test(observed):
    return (observed.units * observed.lower).sum(axis=1)


def assert_mean(values, expected, reference_samples=math.inf):
    error = np.std(values, axis=0) * math.sqrt(1 / len(values) + 1 / reference_samples)
    assert np.all(np.abs(np.mean(values, axis=0) - expected) <= 4 * error + 1e-9)


def test_every_scheme_is_simulated_here():
    assert {parse_scheme(text).name for text in PLANS} == set(SCHEMES)


@pytest.mark.parametrize("text", PLANS)
def test_batches_agree_with_a_unit_by_unit_simulation(text):
    plan, rng = parse_scheme(text), random.Random(3)
    units, cases = (np.array(part) for part in zip(*(plain_test(plan, rng) for _ in range(5000)), strict=True))
    plain = statistics(units[..., 0], units[..., 1], np.ones(units.shape[:2]), cases)
    observed = observe(plan, shape=1.5)
    assert_mean(statistics(*observed), plain.mean(axis=0), len(plain))
    assert set(observed.case) == set(cases)


@pytest.mark.parametrize("expected", REFERENCE["schemes"])
def test_improved_adaptive_gives_the_reference_statistics(expected):
    plan = make_scheme("improved-adaptive", **{key: expected[key] for key in ("n", "removals", "t1", "t2")})
    observed = observe(plan, 50_000, rate=1.5)
    assert_mean(failures(observed), expected["mean_failures"], expected["replicates"])
    assert_mean(time_on_test(observed), expected["mean_total_time_on_test"], expected["replicates"])
    for case, probability in expected["case_probability"].items():
        assert_mean(observed.case == int(case), probability, expected["replicates"])


@pytest.mark.parametrize("text", [text for text in PLANS if not text.startswith(("relabelled", "inspection"))])
def test_exponential_failures_equal_rate_times_time_on_test_on_average(text):
    observed = observe(parse_scheme(text), rate=1.3)
    assert_mean(failures(observed) - 1.3 * time_on_test(observed), 0)


@pytest.mark.parametrize(
    "text", ["type-ii(n=12, r=6)", "progressive(n=12, removals=6,0*5)", "adaptive(n=12, removals=1*6, t=0.4)"]
)
def test_exponential_time_on_test_is_gamma_when_the_failures_are_fixed(text):
    assert stats.kstest(time_on_test(observe(parse_scheme(text))), stats.gamma(6).cdf).pvalue > 1e-3


def test_progressive_failure_times_have_their_exact_exponential_means():
    observed = observe(make_scheme("progressive", n=20, removals=[5, 0, 7, 1, 2]))
    assert_mean(observed.lower[:, :5], np.cumsum(1 / np.array([20, 14, 13, 5, 3])))


def test_type_i_and_hybrid_counts_are_binomial():
    count = stats.binom(12, 1 - math.exp(-0.9))
    assert_mean(failures(observe(make_scheme("type-i", n=12, t=0.9)))[:, None] <= [4, 7, 9], count.cdf([4, 7, 9]))
    assert_mean(observe(make_scheme("hybrid-i", n=12, r=7, t=0.9)).case == 1, count.sf(6))
    assert_mean(observe(make_scheme("generalized-hybrid-i", n=12, k=5, r=8, t=0.9)).case == 3, count.cdf(4))


def test_inspection_counts_are_multinomial():
    observed = observe(make_scheme("inspection", n=12, times=[0.3, 0.8]))
    assert_mean(observed.units, -12 * np.diff(np.exp([0, -0.3, -0.8, -np.inf])))


@pytest.mark.parametrize("fraction", [0, 0.1, 0.5, 0.6, 0.9])
def test_random_censoring_has_the_asked_share(fraction):
    plan = make_scheme("random", n=10, fraction=fraction)
    assert_mean(1 - failures(observe(plan, 5000, shape=0.4)) / 10, fraction)
    assert_mean([1 - plan.censor(np.arange(1, 11) ** 2, seed).failures / 10 for seed in range(400)], fraction)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", PLANS)
def test_endless_huge_and_vanishing_lives_give_valid_rows(text):
    plan, rng = parse_scheme(text), np.random.default_rng(1)
    for lives in ([np.inf], [0, 0.5, 1e308, np.inf], [0.2, np.inf, np.inf, np.inf], [0.0]):
        lower, upper, units, _ = plan.observe(lambda shape, lives=lives: rng.choice(lives, shape), 200, rng)
        assert np.all(np.isfinite(lower) & (upper >= lower) & (units >= 0))
        assert np.all((lower > 0) | ((upper > 0) & np.isfinite(upper)))
        assert np.all(units.sum(axis=1) == plan.n)


def test_a_unit_that_never_fails_is_a_survivor():
    data = make_scheme("type-ii", n=4, r=3).censor([2, np.inf, 5, np.inf])
    assert (data.lower.tolist(), data.upper.tolist(), data.count.tolist()) == ([2, 5, 5], [2, 5, np.inf], [1, 1, 2])


def test_rows_follow_the_failures_and_not_the_units():
    assert observe(make_scheme("type-ii", n=1000, r=5), 3).units.shape == (3, 6)
    assert observe(make_scheme("progressive", n=1000, removals="995, 0*4"), 3).units.shape == (3, 7)
