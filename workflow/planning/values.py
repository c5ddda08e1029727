"""Planning values: parameters as they are given, as a fit has them, or as an engineer's expectations imply."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from accelife.bayesian.posterior import Posterior
from accelife.censoring.columns import quoted
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError, unknown
from accelife.censoring.plan import parse_group
from accelife.censoring.schemes.base import counted
from accelife.models.arrays import LOG_HUGE, NUMPY, split
from accelife.models.families.base import ScaleFamily
from accelife.models.model import Model, natural
from accelife.models.results import quantities
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition

type Values = Mapping[str, float] | Result | None

_EXPECTATION = re.compile(r"\s*([^\s%]+)\s*%\s*(?:fail(?:ed|s)?\s+)?(?:by|in|within)\s+(\S+)\s*")
# Expectations are met when each log time is this close.
_MET = 1e-7
# Enough of a posterior for a simulated test each.
_MOST_DRAWS = 2000
_WRONG_BY, _LIFE_WRONG_BY = 1.25, 2.0


class Expectation(NamedTuple):
    """`percent` of the units fail by `time` at a condition."""

    at: Condition
    percent: float
    time: float


def parse_expectation(text: str) -> Expectation:
    """The expectation that `column=value, …: P% by T` states.

    >>> parse_expectation("temp_c=50: 0.1% by 183")
    Expectation(at={'temp_c': 50.0}, percent=0.1, time=183.0)
    """
    conditions, _, rest = str(text).rpartition(":")
    try:
        percent, time = map(float, found.groups() if (found := _EXPECTATION.fullmatch(rest)) else ())
        at = dict(parse_group(f"{conditions}: complete(n=1)").at)
    except ValueError:
        raise InputError(
            f"cannot read the expectation '{text}'. Write it as in 'temp_c=50: 0.1% by 4380', with the time as a "
            "plain number in the unit of the test."
        ) from None
    if not (0 < percent < 100 and 0 < time < math.inf):
        raise InputError(f"in '{text}', the percentage must lie between 0 and 100, and the time must be positive.")
    return Expectation(at, percent, time)


def named_values(model: Model, general: Array) -> dict[str, float]:
    """The user's free parameters at a general working vector."""
    found = natural(NUMPY, model.parameters, list(model.from_general(general)))
    return {name: float(value) for name, value in found.items()}


def planning_values(model: Model, values: Values, expected: Sequence[Expectation]) -> tuple[Array, Array | None]:
    """The general working vector to plan for, and a posterior's draws of it."""
    if not isinstance(values, Result):
        if not isinstance(values, Mapping | None):
            raise InputError(f"the planning values are {values!r}. Give them by name, as in {{'shape': 2}}, or a fit.")
        return solved(model, values or {}, expected), None
    if expected:
        raise InputError("the fit already gives every planning value. Give the fit or the expectations, not both.")
    values.require_estimate("planning from a fit")
    earlier = values.model
    if (earlier.name, _relations(earlier)) != (model.name, _relations(model)):
        raise InputError(
            f"the fit is of '{earlier}', whose parameters mean something else in '{model}'. Plan with the fit's own "
            "family and relations, or state the planning values."
        )

    def carried(general: Array) -> Array:
        known = earlier.fixed | named_values(earlier, general)
        return model.vector({name: value for name, value in known.items() if name not in model.fixed})

    if not isinstance(values, Posterior):
        return carried(values.point), None
    kept = np.random.default_rng(values.seed).permutation(values.general)[:_MOST_DRAWS]
    return carried(values.point), np.array([carried(draw) for draw in kept])


def _relations(model: Model) -> list[tuple[str, str, str]]:
    return [(term.column, term.relation, term.temperature_unit * term.is_thermal) for term in model.stress.terms]


def solved(model: Model, given: Mapping[str, float], expected: Sequence[Expectation]) -> Array:
    """The general working vector that has the given values, and meets an expectation for each of the others."""
    products = {name for name, factors in (model.paper.products if model.paper else {}).items() if factors[0] in given}
    missing = [one for one in model.parameters if one.name not in {*given, *products}]
    if not missing and not expected:
        return model.vector(given)
    for name in given.keys() - {one.name for one in model.all_parameters} if not products else ():
        raise unknown("parameter", name, model.parameter_names)
    names = quoted([one.name for one in missing])
    if not missing:
        raise InputError("every parameter has a value, so an expectation can add nothing. Leave out one or the other.")
    if len(missing) != len(expected):
        raise InputError(
            f"no planning value is given for {names}, and there {'is' if len(expected) == 1 else 'are'} "
            f"{counted(len(expected), 'expectation')}. Give each with --parameter NAME=VALUE, or one expectation in "
            "place of each, as in --expect 'temp_c=120: 90% by 4380'; or plan from a saved fit with --from."
        )
    lives = [quantities.b_life(model, one.percent, one.at) for one in expected]
    reach = np.where([one.positive for one in missing], LOG_HUGE, np.inf)

    def general(working: Array) -> Array:
        return model.vector({**given, **natural(NUMPY, missing, list(np.clip(working, -reach, reach)))})

    def misses(working: Array) -> Array:
        vector = general(working)
        return np.array([life.working(vector) for life in lives]) - np.log([one.time for one in expected])

    found = optimize.least_squares(misses, np.zeros(len(missing)), x_scale="jac", jac="3-point", gtol=1e-14)
    slopes = found.jac / (np.linalg.norm(found.jac, axis=0) + np.finfo(float).tiny)
    if not np.abs(found.fun).max() < _MET or np.linalg.matrix_rank(slopes, tol=1e-6) < len(missing):
        raise InputError(
            f"the expectations contradict each other, or do not determine {names}. A slope needs expectations at two "
            "stresses, and a shape needs two at one stress, with more failed at the later time."
        )
    return general(found.x)


def wrong_values(model: Model, general: Array, anchor: Array) -> dict[str, Array]:
    """Other truths by name. A change in the effect of stress leaves life at the condition `anchor` as it is."""
    table, found = model.table, dict[str, Array]()
    intercepts, effects = table.has_role("intercept"), table.has_role("slope", "effect", "factor")
    if intercepts.any():
        scales = isinstance(model.family, ScaleFamily)
        longer = math.log(_LIFE_WRONG_BY) * intercepts * (1 if scales else -1)
        names = ("lives half as long", "lives twice as long") if scales else ("hazards doubled", "hazards halved")
        found |= dict(zip(names, (general - longer, general + longer), strict=True))
    changes = {f"{1 - 1 / _WRONG_BY:.0%} smaller": 1 / _WRONG_BY, f"{_WRONG_BY - 1:.0%} larger": _WRONG_BY}
    covariates = model.stress.covariates(anchor[None])
    for words, ratio in changes.items() if effects.any() else ():
        moved = np.where(effects, general * ratio, general)
        for position, one in enumerate(table.free):
            if intercepts[position]:
                before, after = (
                    model.core(NUMPY, split(vector)).predictor(one.predictor, covariates) for vector in (general, moved)
                )
                moved[position] += one.sign * np.subtract(np.asarray(before), np.asarray(after)).item()
        found[f"effect of stress {words}"] = moved
    for position in np.flatnonzero(table.has_role("shape")).tolist():
        for words, ratio in changes.items():
            name = table.free[position].predictor.replace("_", " ")
            found[f"{name} {words}"] = general + math.log(ratio) * (np.arange(len(general)) == position)
    return found
