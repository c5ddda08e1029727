"""Likelihood-ratio tests of a fit against freer models: a shape for each level, and a scale for each level."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.frequentist.checks.levels import Levels
from accelife.frequentist.fit import quiet_fit
from accelife.frequentist.search.differences import Composed, Sum
from accelife.frequentist.search.maximum import LONE
from accelife.frequentist.search.newton import climb, is_maximum
from accelife.frequentist.search.problem import Problem
from accelife.models.arrays import NUMPY, split
from accelife.models.likelihood.objective import unit_log_likelihood
from accelife.models.likelihood.points import as_samples
from accelife.models.model import Model
from accelife.models.results.result import Result
from accelife.models.stress.log_linear import ConstantStress
from accelife.models.stress.partial import AcceleratedGroup

SIGNIFICANCE = 0.05
_MANY_LEVELS = 8
# The families that contain every multiple of their own hazard.
_CLOSED = ("exponential", "weibull", "kumaraswamy-iw", "hjorth")
_OTHER_MODE = "another failure mode may act at some levels, so look at the probability plot before extrapolating"
_OTHER_RELATION = "try another relation, or leave out a level at which another failure mode acts"


class Outcome(NamedTuple):
    """One test, with the words for a small p-value and for a large one."""

    test: str
    statistic: float
    df: int | None
    p_value: float
    fault: str
    advice: str

    @property
    def failed(self) -> bool:
        return self.p_value < SIGNIFICANCE

    @property
    def conclusion(self) -> str:
        return f"{'Evidence' if self.failed else 'No evidence'} that {self.fault}."

    @property
    def warning(self) -> str:
        p_value = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.2g}"
        return f"The data suggest that {self.fault} ({p_value}); {self.advice}."


def ratio_tests(mle: Result, levels: Levels) -> tuple[list[Outcome], list[str]]:
    """The tests that apply to a maximum-likelihood fit, and notes on them and on the others."""
    stress, notes = mle.model.stress, list[str]()
    with np.errstate(all="ignore"):
        if isinstance(stress, AcceleratedGroup):
            found = [_proportional_hazards(mle, levels, notes)]
        elif isinstance(stress, ConstantStress):
            life = stress.steady(mle.model.core(NUMPY, split(mle.point)), levels.values)
            start = np.column_stack(np.broadcast_arrays(*map(np.log, life.shapes), *life.log_stressed))
            found = [_common_shape(levels, start, notes), _lack_of_fit(mle, levels, start, notes)]
        else:
            found = []
            notes.append("All units share one history of stress, so there are no groups for likelihood-ratio tests.")
    return [outcome for outcome in found if outcome], notes


def _common_shape(levels: Levels, start: Array, notes: list[str]) -> Outcome | None:
    family = levels.model.family
    if not family.shapes:
        notes.append(f"There is no test of common shape: the {family.name} family has no shape that levels share.")
        return None
    chosen = np.flatnonzero(levels.separate.status == "ok")
    if len(chosen) < 2:
        notes.append("There is no test of common shape: fewer than two levels have a fit of their own.")
        return None
    if len(chosen) < len(start):
        notes.append(f"The test of common shape uses the {len(chosen)} of {len(start)} levels with a fit of their own.")
    gain = levels.separate.value[chosen].sum() - levels.common_shape(chosen, start[chosen])
    df, inflation = (len(chosen) - 1) * len(family.shapes), _shape_inflation(levels.failures[chosen])
    return _tested("common shape", gain, df, inflation, "the shape differs between levels", _OTHER_MODE, notes)


def _lack_of_fit(mle: Result, levels: Levels, start: Array, notes: list[str]) -> Outcome | None:
    model, chosen = mle.model, np.flatnonzero(levels.bounded)
    stressed, coefficients = len(model.family.stressed), 1 + len(model.stress.terms)
    failures = levels.failures[chosen]
    if len(start) <= coefficients:
        notes.append(f"The relation cannot be tested: it passes through any {len(start)} levels. Test at one more.")
        return None
    if len(start) > _MANY_LEVELS and failures.sum() < 2 * len(chosen):
        notes.append("Most levels have one failure at most, so the relation is tested against a curved one.")
        return _curvature(mle, notes)
    # A level without failures is fitted perfectly by an infinite scale. Where the relation expects next to no failure
    # there either, that gains nothing, and a degree of freedom for it would only blunt the test.
    surprise = -levels.total(unit_log_likelihood(model, mle.point[None], mle.data)[0])
    idle = ~levels.bounded & (surprise < 0.5)
    counted = len(start) - int(idle.sum())
    df = stressed * (len(chosen) - coefficients) + counted - len(chosen)
    saturated = _one_look_maximum(levels)
    if saturated is not None:
        # One share per level is all that was seen, so the freer model has no use for a shape or a second rate.
        df = counted - len(mle.point)
    if df < 1 or (model.family.shapes and failures.sum() <= len(chosen)):
        notes.append("The relation cannot be tested: too few levels have failures enough.")
        return None
    if idle.any():
        notes.append(
            f"The test of the relation counts {counted} of {len(start)} levels: at the rest no unit failed (or all "
            "before the first inspection), just as the model expects."
        )
    if saturated is not None:
        freer, inflation = saturated, 1.0
    elif model.family.shapes:
        freer = levels.common_shape(chosen, start[chosen])
        total, fitted = failures.sum(), min(coefficients, len(chosen) - 1)
        expected = total * (special.digamma((total - fitted) / 2) - special.digamma((total - len(chosen)) / 2))
        inflation = expected / (len(chosen) - fitted)
        if model.family.name != "lognormal":
            # Normal theory misses the skewness of other families. The 1.25 is from simulated Weibull levels of two
            # and three units, where it matters most.
            inflation = 1 + 1.25 * (inflation * _scale_inflation(failures) - 1)
    else:
        freer = levels.separate.value[chosen].sum()
        inflation = _scale_inflation(failures / stressed)
    return _tested("lack of fit", freer - mle.objective, df, inflation, _misfit(model), _OTHER_RELATION, notes)


def _one_look_maximum(levels: Levels) -> float | None:
    """The binomial log-likelihood with a share for each level, if each level was inspected at just one time."""
    data = levels.data
    if not ((data.lower == 0) | np.isinf(data.upper)).all():
        return None
    looks = np.where(data.lower == 0, data.upper, data.lower)
    if len(np.unique(levels.index + 1j * looks)) > len(levels.values):
        return None
    counts = np.array([levels.failures, levels.total(1.0) - levels.failures])
    return float(special.xlogy(counts, counts / counts.sum(axis=0)).sum())


def _misfit(model: Model) -> str:
    relations = " and ".join(dict.fromkeys(term.relation for term in model.stress.terms))
    return f"life departs from the {relations} relation"


def _curvature(mle: Result, notes: list[str]) -> Outcome | None:
    """The relation against one that also has the square of each covariate."""
    model, stresses = mle.model, {}
    relations: dict[str, str] = {}
    for position, term in enumerate(model.stress.terms):
        values = mle.data.stresses[term.column]
        name, covariate = f"stress {position}", term.covariate(values)
        stresses[name], relations[name] = term.converted(values) if term.is_thermal else values, term.relation
        if len(np.unique(covariate)) > 2:
            stresses[f"square {position}"] = ((covariate - covariate.mean()) / covariate.std()) ** 2
            relations[f"square {position}"] = "linear"
    unit = "K" if any(term.is_thermal for term in model.stress.terms) else None
    curved = quiet_fit(
        "mle", Model(model.family, ConstantStress(relations, unit)), replace(mle.data, stresses=stresses)
    )
    df, failures = len(curved.point) - len(mle.point), mle.data.failures
    gain = curved.objective - mle.objective if curved.status == "ok" and df else math.nan
    inflation = failures / max(failures - len(curved.point), 1)
    return _tested("curvature", gain, df, inflation, _misfit(model), _OTHER_RELATION, notes)


def _proportional_hazards(mle: Result, levels: Levels, notes: list[str]) -> Outcome | None:
    """One multiplied hazard against a shape for each group."""
    family, df = mle.model.family, len(levels.bare.general) - 1
    notes.append("There is no relation to test: the factor fits any difference in level between two groups.")
    if df == 0:
        notes.append(f"There is no test of common shape: the {family.name} family has no shape.")
        return None
    if (levels.separate.status != "ok").any():
        notes.append("There is no test of common shape: a group has no fit of its own.")
        return None
    if family.name in _CLOSED:
        freer = levels.separate.value.sum()
    else:
        freer, df = _with_own_shape(mle, levels), 1
    fault = "the two groups' hazards are not proportional"
    inflation = _shape_inflation(levels.failures)
    return _tested("common shape", freer - mle.objective, df, inflation, fault, _OTHER_MODE, notes)


def _with_own_shape(mle: Result, levels: Levels) -> float:
    """The maximum when the accelerated group also has a first shape of its own.

    Separate fits of the family would not do, since they do not include the multiplied hazard as a special case.
    """
    model, size = mle.model, len(mle.point)
    whole = Problem(model, *as_samples(model, mle.data), False)
    by_group = [
        replace(whole, samples=whole.samples._replace(units=whole.samples.units * (levels.index == i))) for i in (0, 1)
    ]
    shared = np.eye(size, size + 1)
    shifted = shared + np.outer(model.table.has_role("shape") & (np.arange(size) == 0), np.eye(size + 1)[-1])

    def mapped(problem: Problem, selection: Array) -> Composed:
        return Composed(
            problem, lambda x, _: (problem.frame.internal(whole.frame.general(x @ selection.T)), np.zeros(())), LONE
        )

    objective = Sum([mapped(by_group[0], shared), mapped(by_group[1], shifted)])
    ascent = climb(objective, np.r_[whole.frame.internal(mle.point), 0.0][None], np.r_[whole.box, whole.box.min()])
    return float(ascent.value[0]) if is_maximum(objective, ascent)[0] else math.nan


def _scale_inflation(failures: Array) -> float:
    """The statistic's mean over its degrees of freedom, for a scale at each level: exact for exponential lives."""
    return float(np.mean(2 * failures * (np.log(failures) - special.digamma(failures))))


def _shape_inflation(failures: Array) -> float:
    """The statistic's mean over its degrees of freedom: exact for complete lognormal samples, and close for others."""
    total, count = failures.sum(), len(failures)
    pooled = special.digamma((total - count) / 2) - np.log(total / 2)
    return float(failures @ (pooled - special.digamma((failures - 1) / 2) + np.log(failures / 2)) / (count - 1))


def _tested(
    test: str, gain: float, df: int, inflation: float, fault: str, advice: str, notes: list[str]
) -> Outcome | None:
    """Twice the gain against χ². In small samples its mean is `inflation` times too large."""
    if not gain > -1e-4:
        notes.append(f"There is no test of {test}: the freer model that it needs has no maximum for these data.")
        return None
    statistic = max(2 * float(gain), 0.0)
    p_value, corrected = (float(special.chdtrc(df, statistic / factor)) for factor in (1.0, inflation))
    false_alarms = special.chdtrc(df, special.chdtri(df, SIGNIFICANCE) / inflation)
    if false_alarms > 3 * SIGNIFICANCE:
        notes.append(
            f"With so few failures per level, χ² would reject a true model in about {false_alarms:.0%} of tests of "
            f"{test}, so the p-value is that of the statistic divided by {inflation:.2f} (a Bartlett correction)."
        )
        p_value = corrected
    elif p_value < SIGNIFICANCE <= corrected:
        notes.append(
            f"The test of {test} is borderline: χ² p-values run small with few failures, and a Bartlett correction "
            f"gives about {corrected:.2g}."
        )
    return Outcome(test, statistic, df, p_value, fault, advice)
