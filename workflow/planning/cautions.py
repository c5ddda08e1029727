"""What a reader of a plan must know before relying on its precision."""

import math

import numpy as np

from accelife.censoring.data import Array
from accelife.models.model import Model
from accelife.models.results.cautions import extrapolation
from accelife.models.results.result import Result
from accelife.models.stress.mission import condition_words
from accelife.planning.designs import ENOUGH_FAILURES
from accelife.planning.result import Plan
from accelife.planning.values import Values
from accelife.planning.wording import factor_text, percent_text

# Theory misleads where an end of the simulated range is off by this ratio on the log scale, as 44% more units would be.
_MISLEADING = 1.2
# An end of the central 95% of n normal values has a relative error of 1.36 / √n; this allows for three such errors.
_BY_CHANCE = 4
# Shares of tests without an estimate: worth a warning, and so many that the rest cannot be compared with theory.
_OFTEN, _SELECTED = 0.01, 0.2


def of_fit(values: Values) -> list[str]:
    return [f"Of the fit: {text}" for text in values.warnings] if isinstance(values, Result) else []


def of_model(model: Model) -> list[str]:
    return [
        f"'{term.column}' names no unit, so Celsius is assumed; if it is not, give --temperature-unit K or F."
        for term in model.stress.terms
        if term.assumes_celsius
    ]


def cautions(plan: Plan, levels: Array, tests: int | None) -> list[str]:
    model, stress = plan.model, plan.model.stress
    found = [*_of_simulation(plan, tests), *_of_failures(plan), *of_model(model)]
    if model.fixed:
        found.append(
            f"{' and '.join(model.fixed)} will be assumed, not estimated. An error in an assumed value biases the "
            "answer, which no figure here includes and no number of units mends."
        )
    found += [
        sentence.partition("; ")[0] + "; the precision holds only if the relation does, which this test cannot show."
        for sentence in extrapolation(model, stress.stages(levels), plan.gauge.target.condition)
    ]
    end = stress.last_times(levels).max()
    if plan.simulation and plan.simulation.long_duration > end:
        found.append(
            f"The test can outlast its profile, which ends at {end:g}. The plan takes the last stress to hold, but "
            "a fit needs the profile's last step extended."
        )
    if len(np.unique(levels, axis=0)) < len(levels):
        found.append("Some groups share a level, so a fit cannot tell their schemes apart; list their survivors.")
    return found


def _of_failures(plan: Plan) -> list[str]:
    counts = [(dict(group.at), count) for group, count in zip(plan.groups, plan.expected_failures, strict=True)]
    if len(plan.steps) == 2:
        counts = [(step.at, step.expected_failures) for step in plan.steps]
    # A plan that was asked for exactly enough failures may have a rounding error fewer.
    few = [
        f"{count:.2g}" + (f" at {condition_words(at)}" if at else "")
        for at, count in counts
        if count < ENOUGH_FAILURES - 0.05
    ]
    if not few:
        return []
    remedy = "Test more units or for longer" + ", or set --min-failures" * (plan.design != "given")
    return [f"Few failures are expected: {'; '.join(few)}. At least {ENOUGH_FAILURES} are advised. {remedy}."]


def _of_simulation(plan: Plan, tests: int | None) -> list[str]:
    trial, found = plan.simulation, []
    if math.isnan(plan.se_log):
        found.append(
            "Relabelled censoring depends on the lives and biases the estimates, so it has no large-sample error; "
            "read the simulated tests."
        )
    if trial is None:
        too_slow = f"A test of {plan.units:,} units is slow to simulate, so it was not; --simulations N does so."
        return found if tests == 0 else [*found, too_slow]
    if trial.no_estimate >= _OFTEN:
        found.append(
            f"{percent_text(trial.no_estimate)} of the simulated tests gave no estimate at all. The large-sample "
            "figure ignores them, and the others are a lucky selection whose spread flatters the plan."
        )
    if trial.no_estimate >= _SELECTED:
        return found
    chance = math.exp(_BY_CHANCE / math.sqrt(trial.tests * (1 - trial.no_estimate)))
    ends, allowed = np.log([trial.lower, trial.upper]) * [-1, 1] / (plan.z * plan.se_log), max(_MISLEADING, chance)
    if ends.max() > allowed or ends.min() < 1 / allowed:
        found.append(
            f"The large-sample figure misleads for a test this small: it puts {plan.level * 100:g}% of the estimates "
            f"within a factor of {factor_text(plan.factor)} of the truth, but in simulation they ran from "
            f"{factor_text(trial.lower)} to {factor_text(trial.upper)} times it. Go by the simulation."
        )
    elif plan.precision and plan.factor <= plan.precision < trial.factor ** (1 / chance):
        needed = math.ceil(plan.units * (math.log(trial.factor) / math.log(plan.precision)) ** 2)
        found.append(
            f"In simulation the precision is a factor of {factor_text(trial.factor)}, not {plan.precision:g}; about "
            f"{needed:,} units would make up for it."
        )
    averaged = plan.averaged and plan.averaged.simulation
    if averaged and averaged.no_estimate >= trial.no_estimate + _OFTEN:
        found.append(f"Over the posterior, {percent_text(averaged.no_estimate)} of the tests gave no estimate.")
    return found
