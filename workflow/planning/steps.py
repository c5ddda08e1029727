"""The design of a test with two steps of stress: when to change, and from which first stress.

Miller and Nelson (1983), and Bai, Kim and Lee (1989), solve the exponential case.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.schemes.base import Scheme
from accelife.models.model import Model
from accelife.models.stress.base import Stress
from accelife.models.stress.log_linear import ConstantStress
from accelife.models.stress.partial import StepStress
from accelife.models.stress.profile import StressProfile
from accelife.planning.at_risk import at_risk
from accelife.planning.region import Region
from accelife.planning.search import INFEASIBLE, Aim, best_position, neighbours

# A change time keeps four significant digits.
_RESOLUTION = 1e-3
_NO_LEVEL = np.empty((1, 0))


def _terms(stress: Stress) -> dict[str, object]:
    return {key: value for key, value in stress.arguments().items() if key not in ("steps", "by")}


def at_constant_stress(model: Model) -> Model:
    """The model with the same parameters for units that stay at one stress, where its relations give one."""
    if not (model.stress.varies_in_time and model.stress.terms):
        return model
    return model.with_stress(ConstantStress(**_terms(model.stress)).with_terms(model.stress.terms))  # type: ignore[arg-type]


def stepped(model: Model, first: Array, second: Array, change_time: float) -> Model:
    """The model of a test that changes from one condition to another."""
    if model.stress.has_factor:
        return model.with_stress(StepStress(change_time))
    steps = {"start": [0, change_time], "end": [change_time, np.inf]}
    steps |= dict(zip(model.stress.condition_names, np.c_[first, second].tolist(), strict=True))
    return model.with_stress(StressProfile(steps, **_terms(model.stress)).with_terms(model.stress.terms))  # type: ignore[arg-type]


def best_steps(aim: Aim, region: Region, scheme: Scheme, choose_first: bool, min_failures: float) -> Model | None:
    """The model with the best change time; None if no plan gives each step `min_failures`."""
    model = aim.gauge.model

    def loss(first: Array, change_time: float) -> float:
        if not 0 < change_time < np.inf:
            return np.inf
        gauge = replace(aim.gauge, model=stepped(model, first, region.highest, change_time))
        matrix, failures = gauge.information(scheme, _NO_LEVEL)
        lacking = least - failures.mean(axis=0).min()
        return INFEASIBLE + lacking if lacking > 0 else float(aim.loss(matrix)[0])

    def change_times(first: Array) -> Callable[[Array], Array]:
        """From 0 to 1: the share that has failed at the change, of those that would fail if there were none."""
        gauge = replace(aim.gauge, model=stepped(model, first, first, np.finfo(float).max ** 0.5))
        gauge = gauge.under(np.median(gauge.truths, axis=0))
        failing = -np.expm1(-np.max(at_risk(scheme, gauge.cumulative(_NO_LEVEL)).end))
        life = gauge.model.distribution_at(gauge.truths[0], None, tested=True)
        return lambda position: life.quantile(np.clip(position * failing, np.finfo(float).tiny, 1 - 1e-12))

    def best_change(first: Array) -> tuple[float, float]:
        time_at = change_times(first)
        position = best_position(lambda grid: np.array([loss(first, time) for time in time_at(grid[:, 0])]), 1)
        time = float(time_at(position)[0])
        return min((loss(first, one), one) for one in neighbours(time, time * _RESOLUTION))

    def jointly(grid: Array) -> Array:
        found = np.empty(len(grid))
        for position in np.unique(grid[:, 0]):
            first, rows = region.stresses(np.array([position])), grid[:, 0] == position
            found[rows] = [loss(first, time) for time in change_times(first)(grid[rows, 1])]
        return found

    # As a level of a constant-stress test has a unit, a step has some chance of a failure.
    least, firsts = max(min_failures, 1e-3), [region.lowest]
    if choose_first:
        value = region.stresses(best_position(jointly, 2)[:1]).item()
        firsts = [np.array([one]) for one in region.rounded(value, 0)]
    (found, change_time), first = min(((best_change(first), first) for first in firsts), key=lambda pair: pair[0])
    return stepped(model, first, region.highest, change_time) if found < INFEASIBLE else None
