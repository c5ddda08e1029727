"""Likelihood-ratio tests where stress changes, against models in which units age at a pace of its own in some steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from accelife.censoring.data import Array, LifeData
from accelife.frequentist.checks.outcome import Outcome, coefficient_inflation, misfit, scale_coefficients, tested
from accelife.frequentist.checks.steps import last_seen
from accelife.frequentist.search.newton import climb, is_maximum
from accelife.frequentist.search.problem import Problem
from accelife.models.arrays import NUMPY, split
from accelife.models.families.base import Family
from accelife.models.families.jets import CLOCK
from accelife.models.likelihood.objective import unit_log_likelihood
from accelife.models.likelihood.points import as_samples
from accelife.models.model import Model
from accelife.models.parameters import Coefficient, Covariates, Parameter
from accelife.models.results.result import Result
from accelife.models.stress.base import Stress
from accelife.models.stress.timeline import Timeline

# A pace needs this many failures before χ² describes its likelihood ratio.
_FEWEST_FAILURES = 4
# Each further pace blunts the test, so more steps than this are pooled.
_MOST_PACES = 12
# A pace adds nothing, and would count a degree of freedom, if less than this share of its scores is unexplained by
# those of the other parameters. Such scores need only so many rows, and a step of this size in the parameters.
_LEAST_NEW, _SCORED_ROWS, _NUDGE = 0.1, 2000, 1e-4


@dataclass(frozen=True, eq=False)
class _Paced(Stress):
    """A stress model for one data set, whose clock has a further free factor in each of some sets of steps."""

    varies_in_time = True

    stress: Stress
    steps: Timeline
    marks: Sequence[Array]
    """For each factor, whether it acts: (levels, steps)."""

    @property
    def columns(self) -> tuple[str, ...]:
        return self.stress.columns

    @property
    def changes(self) -> Array:
        return np.unique(self.steps.starts[(self.steps.starts > 0) & (self.steps.starts < np.inf)])

    def coefficients(self, family: Family) -> list[Coefficient]:
        paces = [Coefficient(Parameter(f"pace {i}", "effect", False), CLOCK, -1 - i) for i in range(len(self.marks))]
        return [*self.stress.coefficients(family), *paces]

    def covariates(self, values: Array) -> Covariates:
        count = self.steps.first.shape[-1]
        columns, offset = self.stress.covariates(values[..., :count])
        return Covariates((*columns, *np.moveaxis(values[..., count:], -1, 0)[::-1]), offset)

    def timeline(self, levels: Array) -> Timeline:
        first, last = (np.dstack([values, *self.marks]) for values in (self.steps.first, self.steps.last))
        return self.steps._replace(first=first, last=last)


class _Freer:
    """A fit that is given more and more paces."""

    def __init__(self, mle: Result, steps: Timeline) -> None:
        self.mle, self.steps, self.marks = mle, steps, list[Array]()
        self.value, self.values = mle.objective, dict(zip(mle.model.general, mle.point, strict=True))

    def _problem(self, marks: Sequence[Array]) -> tuple[Problem, Array]:
        """The model with these paces, and the internal point at which it is the fit so far."""
        fitted = self.mle.model
        model = Model(fitted.family, _Paced(fitted.stress, self.steps, marks), fixed=fitted.table.fixed)
        problem = Problem(model, *as_samples(model, self.mle.data), False)
        return problem, problem.frame.internal(np.array([self.values.get(one, 0.0) for one in model.general]))

    def _telling(self, marks: Sequence[Array]) -> list[Array]:
        """Those of these paces that the data can tell from the parameters so far, and from each other."""
        problem, point = self._problem([*self.marks, *marks])
        scores, kept = _scores(problem, point, self.mle.data), list[int]()
        is_known = np.array([one in self.values for one in problem.model.general])
        known, new = scores[:, is_known], scores[:, ~is_known]
        while True:
            others = np.hstack([known, new[:, kept]])
            unexplained = np.linalg.norm(new - others @ np.linalg.lstsq(others, new)[0], axis=0)
            if not unexplained.max() > _LEAST_NEW:
                return [marks[i] for i in kept]
            kept.append(int(unexplained.argmax()))

    def test(self, marks: Sequence[Array], test: str, fault: str, advice: str, notes: list[str]) -> Outcome | None:
        """The fit so far against the one that also has these paces, which then becomes the fit so far."""
        marks = self._telling(marks) if len(marks) else []
        if not marks:
            notes.append(f"There is no test of {test}: too few steps have failures enough to tell.")
            return None
        problem, point = self._problem([*self.marks, *marks])
        ascent = climb(problem, point[None], problem.box)
        gain = float(ascent.value[0]) - self.value if is_maximum(problem, ascent)[0] else math.nan
        if not math.isnan(gain):
            self.marks, self.value = [*self.marks, *marks], float(ascent.value[0])
            self.values = dict(zip(problem.model.general, problem.frame.general(ascent.point[0]), strict=True))
        more = scale_coefficients(problem.model)
        failures = np.full(more, self.mle.data.failures / more)
        inflation = coefficient_inflation(problem.model, failures, more - len(marks), more)
        return tested(test, gain, len(marks), inflation, fault, advice, notes)


def _scores(problem: Problem, point: Array, data: LifeData) -> Array:
    """Each row's gradient, (rows, parameters), with columns of length 1 or 0."""
    levels = data.levels(problem.model.stress.columns)[1]
    # Every level keeps a row, so that levels keep their numbers.
    rows = np.union1d(
        np.unique(levels, return_index=True)[1], np.arange(0, len(levels), 1 + len(levels) // _SCORED_ROWS)
    )
    general, nudges = problem.frame.general(point), _NUDGE * np.diag(np.abs(np.diag(problem.frame.matrix)))
    above, below = np.split(unit_log_likelihood(problem.model, general + np.r_[nudges, -nudges], data.select(rows)), 2)
    scores = np.nan_to_num((above - below) * np.sqrt(data.count[rows]), posinf=0, neginf=0).T
    return scores / np.linalg.norm(scores, axis=0).clip(_NUDGE**2)


def step_tests(mle: Result, notes: list[str]) -> list[Outcome | None]:
    """The relation against a scale for each step; then one pace within a step against another just after its change."""
    stress, data = mle.model.stress, mle.data
    levels, level = data.levels(stress.columns)
    steps, is_early = _halved(stress.timeline(levels), data, level)
    freer, found = _Freer(mle, steps), []
    if stress.has_factor:
        notes.append("There is no relation to test: the factor fits any difference in pace between two steps.")
    else:
        failures = np.bincount(steps.step(last_seen(data), level), data.count * np.isfinite(data.upper), is_early.size)
        found.append(freer.test(_pools(mle, steps, is_early, failures), "lack of fit", *misfit(mle.model), notes))
    after_change = is_early & ~steps.is_ramp & (steps.starts > 0)
    if after_change.any() or not steps.is_ramp.any():
        fault = "units age at another pace just after a change of stress than later in the step"
        advice = (
            "the change itself may do harm, or the shape may differ between steps, so look at the step-stress plot, "
            "and compare other families"
        )
        found.append(freer.test([after_change], "cumulative exposure", fault, advice, notes))
    return found


def _halved(timeline: Timeline, data: LifeData, level: Array) -> tuple[Timeline, Array]:
    """The timeline with each step cut at its middle failure, where both halves have enough; and the first halves."""
    failed = np.flatnonzero(np.isfinite(data.upper))
    failed = failed[np.lexsort((data.upper[failed], level[failed]))]
    time, count = data.upper[failed], data.count[failed]
    step = timeline.step(time, level[failed])
    cuts = np.full(timeline.starts.size, np.nan)
    for one in np.flatnonzero(np.bincount(step, count) >= 2 * _FEWEST_FAILURES):
        times, counts = time[step == one], count[step == one]
        middle = times[np.searchsorted(counts.cumsum(), counts.sum() / 2)]
        if min(counts[times <= middle].sum(), counts[times > middle].sum()) >= _FEWEST_FAILURES:
            cuts[one] = middle
    return timeline.cut(cuts.reshape(timeline.starts.shape))


def _pools(mle: Result, steps: Timeline, is_early: Array, failures: Array) -> list[Array]:
    """Sets of steps with failures enough, from neighbours in stress. A ramp's halves count as two steps."""
    middles = (steps.first + steps.last) / 2
    speed = mle.model.core(NUMPY, split(mle.point)).predictor(CLOCK, mle.model.stress.covariates(middles))
    assert speed is not None
    order = np.argsort(speed.ravel(), kind="stable")
    continues = (is_early & ~steps.is_ramp).ravel()
    enough = _FEWEST_FAILURES
    if np.count_nonzero(failures[~continues]) > _MOST_PACES:
        enough = max(enough, failures.sum() / _MOST_PACES)
    pool, count, gathered = np.empty(len(order), dtype=int), 0, 0.0
    for step in order:
        pool[step], gathered = count, gathered + failures[step]
        if gathered >= enough and not continues[step]:
            count, gathered = count + 1, 0.0
    return [(np.minimum(pool, count - 1) == one).reshape(is_early.shape) for one in range(count)]
