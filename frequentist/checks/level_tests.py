"""Likelihood-ratio tests at steady stress, against a shape for each level and a scale for each level."""

import math
import shlex
from dataclasses import replace

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.frequentist.checks.levels import Levels
from accelife.frequentist.checks.outcome import (
    Outcome,
    coefficient_inflation,
    misfit,
    scale_coefficients,
    scale_inflation,
    shape_inflation,
    tested,
)
from accelife.frequentist.search.differences import Composed, Sum
from accelife.frequentist.search.maximum import LONE
from accelife.frequentist.search.newton import climb, is_maximum
from accelife.frequentist.search.problem import Problem
from accelife.models.arrays import NUMPY, split
from accelife.models.likelihood.objective import unit_log_likelihood
from accelife.models.likelihood.points import as_samples
from accelife.models.results.result import Result

# The families that contain every multiple of their own hazard.
_CLOSED = ("exponential", "weibull", "kumaraswamy-iw", "hjorth")
_OTHER_MODE = "another failure mode may act at some levels, so look at the probability plot before extrapolating"
# A level without failures tells of the relation only if the model expected about this many there.
_TELLING = 0.5


def _as_fitted(mle: Result, levels: Levels) -> Array:
    """Each level's log shapes and log scale."""
    life = mle.model.stress.steady(mle.model.core(NUMPY, split(mle.point)), levels.values)
    return np.column_stack(np.broadcast_arrays(*map(np.log, life.shapes), *life.log_stressed))


def common_shape(mle: Result, levels: Levels, notes: list[str]) -> Outcome | None:
    """The model's shapes against each level's own, with a scale for each level in both."""
    family, stress, start = mle.model.family, mle.model.stress, _as_fitted(mle, levels)
    if not family.shapes:
        notes.append(f"There is no test of common shape: the {family.name} family has no shape that levels share.")
        return None
    chosen = np.flatnonzero(levels.separate.status == "ok")
    if len(chosen) < 2:
        notes.append("There is no test of common shape: fewer than two levels have a fit of their own.")
        return None
    moves = levels.shape_moves(chosen)
    df = len(chosen) * len(family.shapes) - moves.shape[-1]
    if df < 1:
        notes.append("There is no test of common shape: the model already gives each level a shape of its own.")
        return None
    if len(chosen) < len(start):
        notes.append(f"The test of common shape uses the {len(chosen)} of {len(start)} levels with a fit of their own.")
    shared = levels.with_own_scales(chosen, start[chosen], moves)
    fault = "the shape differs between levels"
    if stress.shape_by:
        fault += f" by more than {' and '.join(stress.terms[i].column for i in stress.shape_by)} explains"
    gain, inflation = levels.separate.value[chosen].sum() - shared, shape_inflation(levels.failures[chosen])
    outcome = tested("common shape", gain, df, inflation, fault, _OTHER_MODE, notes)
    if outcome and outcome.failed and (column := _likeliest_cause(levels, chosen, start[chosen], shared)):
        option = f"--shape-by {shlex.quote(column)}" + f" with --family {family.name}" * bool(mle.model.paper)
        return outcome._replace(advice=f"{_OTHER_MODE}; {option} lets the shape differ")
    return outcome


def _likeliest_cause(levels: Levels, chosen: Array, start: Array, shared: float) -> str | None:
    """The stress that best explains the levels' shapes."""
    p_values, size = {}, levels.shape_moves(chosen).shape[-1]
    for position, term in enumerate(levels.model.stress.terms):
        moves = levels.shape_moves(chosen, term.columns(levels.values[chosen, position]))
        if moves.shape[-1] > size:
            gain = np.fmax(levels.with_own_scales(chosen, start, moves) - shared, 0)
            p_values[term.column] = special.chdtrc(moves.shape[-1] - size, 2 * gain)
    return min(p_values, key=p_values.__getitem__, default=None)


def lack_of_fit(mle: Result, levels: Levels, notes: list[str]) -> Outcome | None:
    """The relation against a scale for each level, with the model's shapes in both."""
    model, chosen, count = mle.model, np.flatnonzero(levels.bounded), len(levels.values)
    stressed, coefficients, failures = len(model.family.stressed), scale_coefficients(model), levels.failures[chosen]
    if stressed * count <= coefficients:
        if all(term.is_category for term in model.stress.terms):
            notes.append("There is no relation to test: each category has a scale of its own.")
        else:
            reach = f"it passes through any {count} levels" if count > 1 else "there is one level"
            notes.append(f"The relation cannot be tested: {reach}. Test at one more.")
        return None
    # A level without failures is fitted perfectly by an infinite scale. Where the relation expects next to no failure
    # there either, that gains nothing, and a degree of freedom for it would only blunt the test.
    surprise = -levels.total(unit_log_likelihood(model, mle.point[None], mle.data)[0])
    idle = ~levels.bounded & (surprise < _TELLING)
    counted = count - int(idle.sum())
    df = stressed * len(chosen) - coefficients + counted - len(chosen)
    saturated = _one_look_maximum(levels)
    if saturated is not None:
        # One share per level is all that was seen, so the freer model has no use for a shape or a second rate.
        df = counted - len(mle.point)
    if df < 1 or (model.table.has_role("shape").any() and failures.sum() <= len(chosen)):
        notes.append("The relation cannot be tested: too few levels have failures enough.")
        return None
    if idle.any():
        notes.append(
            f"The test of the relation counts {counted} of {count} levels: at the rest no unit failed (or all "
            "before the first inspection), just as the model expects."
        )
    if saturated is not None:
        freer, inflation = saturated, 1.0
    elif model.family.shapes:
        freer = levels.with_own_scales(chosen, _as_fitted(mle, levels)[chosen], levels.shape_moves(chosen))
        inflation = coefficient_inflation(model, failures, min(coefficients, len(chosen) - 1), len(chosen))
    else:
        freer = levels.separate.value[chosen].sum()
        inflation = scale_inflation(failures / stressed)
    return tested("lack of fit", freer - mle.objective, df, inflation, *misfit(model), notes)


def _one_look_maximum(levels: Levels) -> float | None:
    """The binomial log-likelihood with a share for each level, if each level was watched over just one interval."""
    data = levels.data
    entry = np.zeros(len(data.lower)) if data.entry is None else data.entry
    if not ((data.lower <= entry) | np.isinf(data.upper)).all():
        return None
    looks = np.where(np.isinf(data.upper), data.lower, data.upper)
    if len(np.unique(np.column_stack([levels.index, entry, looks]), axis=0)) > len(levels.values):
        return None
    counts = np.array([levels.failures, levels.total(1.0) - levels.failures])
    return float(special.xlogy(counts, counts / counts.sum(axis=0)).sum())


def proportional_hazards(mle: Result, levels: Levels, notes: list[str]) -> Outcome | None:
    """One multiplied hazard against a shape for each group."""
    family, df = mle.model.family, 2 * len(levels.bare.general) - len(mle.point)
    notes.append("There is no relation to test: the factor fits any difference in level between two groups.")
    if len(levels.bare.general) == 1:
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
    inflation = shape_inflation(levels.failures)
    return tested("common shape", freer - mle.objective, df, inflation, fault, _OTHER_MODE, notes)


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
