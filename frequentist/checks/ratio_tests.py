"""Which likelihood-ratio tests a fit gets, and those whose freer model is one that a user could state."""

import math
import shlex
from itertools import product

import numpy as np

from accelife.censoring.errors import InputError
from accelife.frequentist.checks import level_tests
from accelife.frequentist.checks.levels import Levels
from accelife.frequentist.checks.outcome import (
    Outcome,
    assumed_shape_inflation,
    coefficient_inflation,
    misfit,
    scale_coefficients,
    tested,
)
from accelife.frequentist.checks.step_tests import step_tests
from accelife.frequentist.fit import quiet_fit
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.estimate import shown
from accelife.models.results.result import Result

# More levels than this, with fewer failures each than this, are a measured stress and no groups to compare.
_MANY_LEVELS, _FEW_FAILURES = 8, 2


def ratio_tests(mle: Result) -> tuple[list[Outcome], list[str]]:
    """The tests that apply to a maximum-likelihood fit, and notes on them and on the others.

    Assumed values and common slopes are tested first, and then set free, so that one fault fails one test.
    """
    stress, notes = mle.model.stress, list[str]()
    with np.errstate(all="ignore"):
        found, mle = _assumed_values(mle, notes)
        slopes, mle = _common_slopes(mle, notes)
        found += slopes
        levels = Levels.of(mle.model, mle.data)
        if stress.varies_in_time:
            found += step_tests(mle, notes)
        elif stress.has_factor:
            found.append(level_tests.proportional_hazards(mle, levels, notes))
        elif stress.terms:
            found += [level_tests.common_shape(mle, levels, notes), _relation(mle, levels, notes)]
        else:
            notes.append("All units are at one condition, so there are no groups for likelihood-ratio tests.")
    return [outcome for outcome in found if outcome], notes


def _refit(mle: Result, model: Model) -> Result | None:
    fit = quiet_fit("mle", model, mle.data)
    return fit if fit.status == "ok" else None


def _freed(mle: Result, names: list[str]) -> Result | None:
    """The fit that estimates these assumed values, if the data can."""
    model, kept = mle.model, {name: value for name, value in mle.model.fixed.items() if name not in names}
    try:
        return _refit(mle, Model(model.name if model.paper else model.family, model.stress, fixed=kept))
    except InputError:
        # Some of a paper's parameters can be assumed only together.
        return None


def _assumed_values(mle: Result, notes: list[str]) -> tuple[list[Outcome | None], Result]:
    """Each assumed value against its estimate; and the fit that estimates all those that the data can tell."""
    freest, names, found = mle, list[str](), []
    for name, value in mle.model.fixed.items():
        if freer := _freed(mle, [*names, name]):
            freest, names = freer, [*names, name]
        else:
            notes.append(f"These data cannot test the assumed {name} = {value:g}: they give no estimate of it.")
    for name in names:
        # The others are set free, since a wrong slope makes the shape look wrong too.
        held = (_freed(mle, [one for one in names if one != name]) if len(names) > 1 else None) or mle
        own = quantities.parameters(freest.model)[freest.model.parameter_names.index(name)]
        coefficients = scale_coefficients(freest.model)
        if coefficients == scale_coefficients(held.model):
            inflation = assumed_shape_inflation(mle.data.failures, coefficients)
        else:
            inflation = _inflation(held, freest)
        estimate = shown(float(own.natural(own.working(freest.point))))
        advice = f"on their own they give {estimate}, so compare with the answer without that --fix"
        fault = f"{name} differs from the assumed {mle.model.fixed[name]:g}"
        gain, df = freest.objective - held.objective, len(freest.point) - len(held.point)
        found.append(tested(f"assumed {name}", gain, df, inflation, fault, advice, notes))
    if names and mle.model.stress.condition_names:
        notes.append(f"The other likelihood-ratio tests estimate {' and '.join(names)} from the data.")
    return found, freest


def _inflation(mle: Result, freer: Result) -> float:
    fewer, more = scale_coefficients(mle.model), scale_coefficients(freer.model)
    return coefficient_inflation(mle.model, np.full(more, mle.data.failures / more), fewer, more)


def _with_products(mle: Result, pairs: list[tuple[int, int]]) -> Result | None:
    return _refit(mle, mle.model.with_stress(mle.model.stress.with_interactions(pairs)))


def _against(mle: Result, freer: Result | None, test: str, fault: str, advice: str, notes: list[str]) -> Outcome | None:
    if freer is None:
        return tested(test, math.nan, 0, math.nan, fault, advice, notes)
    gain, df = freer.objective - mle.objective, len(freer.point) - len(mle.point)
    return tested(test, gain, df, _inflation(mle, freer), fault, advice, notes)


def _common_slopes(mle: Result, notes: list[str]) -> tuple[list[Outcome | None], Result]:
    """For each stress and category, one slope against a slope for each value; and the fit with all those slopes."""
    stress, found, freed = mle.model.stress, [], {}
    for (a, numeric), (b, category) in product(enumerate(stress.terms), repeat=2):
        pair = min(a, b), max(a, b)
        if numeric.is_category or len(category.labels) < 2 or pair in stress.interactions:
            continue
        test = f"common slope in {numeric.column} across {category.column}"
        freer = _with_products(mle, [pair])
        if freer is None:
            notes.append(f"There is no test of {test}: the data do not give each {category.column} its own slope.")
            continue
        freed[pair], option = freer, shlex.quote(f"{numeric.column}:{category.column}")
        fault = f"the effect of {numeric.column} depends on {category.column}"
        advice = f"add --interaction {option} before comparing their lives at use"
        found.append(_against(mle, freer, test, fault, advice, notes))
    freest = _with_products(mle, list(freed)) if len(freed) > 1 else next(iter(freed.values()), None)
    if freest:
        notes.append("The test of the relation lets each category have its own slope.")
    return found, freest or mle


def _relation(mle: Result, levels: Levels, notes: list[str]) -> Outcome | None:
    """Against a scale for each level, or where levels are many and thin against the square of each covariate."""
    stress, count = mle.model.stress, len(levels.values)
    if count <= _MANY_LEVELS or levels.failures[levels.bounded].mean() >= _FEW_FAILURES:
        return level_tests.lack_of_fit(mle, levels, notes)
    squares = [
        (i, i)
        for i, term in enumerate(stress.terms)
        if not term.is_category and (i, i) not in stress.interactions and len(np.unique(levels.values[:, i])) > 2
    ]
    if not squares:
        notes.append(
            "The relation cannot be tested: most levels have one failure at most, and no square is left to add."
        )
        return None
    notes.append("Most levels have one failure at most, so the relation is tested against a curved one.")
    return _against(mle, _with_products(mle, squares), "curvature", *misfit(mle.model), notes)
