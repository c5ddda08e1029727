"""Cautions that hold whatever the method of fitting."""

import math
import re

import numpy as np

from accelife.censoring.category import EMPTY
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.models.families.base import ScaleFamily
from accelife.models.model import Model
from accelife.models.results.quantities import Quantity, b_life
from accelife.models.results.unused_columns import about_unused_columns

# Enough points to see a turn between the use condition and the test, and a rise that is more than rounding.
_PATH_POINTS, _ROUNDING = 13, 1e-9
_STEP_HEADER = re.compile(r"(test[ _]?)?(step|stage|stufe)[ _]?(no\.?|nr\.?|number|#)?", re.IGNORECASE)
_SHARE_HEADER = re.compile(r"%|percent|humid|(?<![a-z])rh(?![a-z])", re.IGNORECASE)


def about_the_data(model: Model, data: LifeData, spacings: bool) -> list[str]:
    """What was assumed about units, and what in the data the model or the method does not suit."""
    if model.stress.varies_in_time:
        _refuse_times_within_steps(model, data)
    found = [
        f"'{term.column}' names no unit, so Celsius is assumed; if it is not, give --temperature-unit K or F."
        for term in model.stress.terms
        if term.assumes_celsius
    ]
    if not isinstance(model.family, ScaleFamily):
        found.append(
            f"The {model.family.name} family has no scale parameter, so the fit depends on the unit of time; "
            "keep the unit when you compare or reuse it."
        )
    if model.fixed:
        assumed = " and ".join(f"{name} = {value:g}" for name, value in model.fixed.items())
        found.append(
            f"{assumed} {'are' if len(model.fixed) > 1 else 'is'} assumed, not estimated, and the intervals leave out "
            "that uncertainty; try other plausible values."
        )
    found += [
        f"'{term.column}' is taken as a percentage, though no value is above 1; if 0.85 means 85%, multiply by 100."
        for term in model.stress.terms
        if term.whole == 100 and term.column in data.stresses and data.stresses[term.column].max() <= 1
    ]
    last = data.lower.max()
    tied = int(data.count[data.lower == last].sum())
    if (data.lower == data.upper).all() and tied >= max(3, data.units / 10):
        found.append(
            f"There are no survivors, and {tied:,} units failed at the very last time, {last:g}; "
            "if they were still running when the test ended, give them the status 0."
        )
    if spacings and not data.has_intervals:
        found += _about_spacings(model, data)
    return [*data.warnings, *found, *about_unused_columns(model, data)]


def _refuse_times_within_steps(model: Model, data: LifeData) -> None:
    """On one profile, no unit of a later step can end before a unit of an earlier one."""
    level = data.levels(model.stress.columns)[1]
    # Names are in the order of the steps only where they are numbered.
    numbered = {name: one for name, one in data.categories.items() if all(label[-1].isdigit() for label in one.labels)}
    steps = {**data.stresses, **{name: category.codes for name, category in numbered.items()}}
    for name in filter(_STEP_HEADER.fullmatch, steps.keys() - set(model.stress.columns)):
        rows = np.flatnonzero((data.count > 0) & (steps[name] != EMPTY))
        rows = rows[np.lexsort((data.lower[rows], steps[name][rows], level[rows]))]
        earlier, later = rows[:-1], rows[1:]
        last = np.where(np.isfinite(data.upper), data.upper, data.lower)
        if (back := (level[earlier] == level[later]) & (last[later] < data.lower[earlier])).any():
            raise InputError(
                f"a unit at time {last[later][back][0]:g} has a later '{name}' than one at "
                f"{data.lower[earlier][back][0]:g}, so the times seem to start afresh in each step. Give each time "
                f"since the start of the test, or remove '{name}' if it is not the step in which a unit ended."
            )


def lengthened_life(model: Model, working: Array) -> list[str]:
    """A sentence for each slope below 0 and factor below 1, given the user's working values."""
    return [
        f"Stress appears to lengthen life: {name} is {np.exp(value) if positive else value:.3g}, below "
        f"{int(positive)}; check the data and the stress before extrapolating."
        for (name, role, positive), value in zip(model.parameters, working, strict=True)
        if role in ("slope", "factor") and value < 0
    ]


def extrapolation(model: Model, stages: Array, condition: Array | None) -> list[str]:
    """A sentence for each stress that lies further from the tested range than that range is wide."""
    found = []
    for position, term in enumerate(model.stress.terms):
        if condition is None or term.is_category:
            continue
        tested = np.array([stages[:, position].min(), stages[:, position].max()])
        (low, high), asked = term.covariate(tested), term.covariate(condition[:, position])
        distances = np.maximum(low - asked, asked - high)
        furthest = condition[distances.argmax(), position]
        if _SHARE_HEADER.search(term.column) and (tested[1] <= 1 < furthest or furthest <= 1 < tested[0]):
            found.append(
                f"{term.column} = {furthest:g} is asked, but {tested[1]:g} was tested; if one is a percentage and the "
                "other a fraction, the answer is wrong. A spreadsheet's cell that shows 85% holds 0.85."
            )
        if high > low and distances.max() > high - low:
            found.append(
                f"{term.column} = {furthest:g} lies far outside the tested range of "
                f"{tested[0]:g} to {tested[1]:g} ({distances.max() / (high - low):.1f} times its width away); the "
                f"interval assumes that the {term.relation} relation still holds there, which these data cannot show."
            )
    return found


def crossing(model: Model, general: Array, stages: Array, quantity: Quantity) -> list[str]:
    """A sentence for each stress along which a life or a reliability turns back, between the test and use.

    That happens where fitted lines of different shapes cross, or beyond the top of a curved relation.
    """
    stress, found = model.stress, []
    if not (stress.shape_by or stress.interactions) or quantity.at is None or quantity.condition is None:
        return []
    for position, term in enumerate(stress.terms):
        tested, asked = stages[:, position], quantity.condition[:, position]
        if term.is_category:
            path = np.array(term.codes)
        else:
            path = np.linspace(min(tested.min(), asked.min()), max(tested.max(), asked.max()), _PATH_POINTS)
        conditions = np.where(np.arange(stages.shape[1]) == position, path[:, None], quantity.condition[0])
        values = np.array([quantity.at(condition).working(general) for condition in conditions])
        if term.is_category and position in stress.shape_by:
            medians = np.array(
                [b_life(model, 50, stress.stated(stress.condition_names, one)).working(general) for one in conditions]
            )
            if (np.argsort(values) != np.argsort(medians)).any():
                found.append(
                    f"The fitted lines cross: by {quantity.name} the order of '{term.column}' differs from "
                    "that by the median, so which is better depends on the share failed that matters to you."
                )
        elif not term.is_category and (rising := np.diff(values) > _ROUNDING).any():
            cause = "The fitted lines cross" if position in stress.shape_by else "The fitted relation turns"
            found.append(
                f"{cause}: {quantity.name} gets better as '{term.column}' rises from {path[:-1][rising].min():.4g} to "
                f"{path[1:][rising].max():.4g}, which is seldom physical; do not rely on it there or beyond."
            )
    return found


def _about_spacings(model: Model, data: LifeData) -> list[str]:
    """Each level adds a spacing with no failure in it, which biases the shape by about levels / √failures errors."""
    failures = data.level_counts(model.stress.columns)[2]
    levels, total = int(np.count_nonzero(failures)), int(failures.sum())
    few = f"{total:,} failures at {levels:,} stress levels"
    if levels > 3 * math.sqrt(total):
        raise InputError(
            f"spacings are taken within each level, and {few} would give a badly biased fit. "
            "Use the likelihood (--method mle or bayes), or replace measured stresses by their set points."
        )
    if levels > max(1, 0.6 * math.sqrt(total)):
        return [f"With {few}, spacings overstate the spread of lives; compare with the likelihood's answer."]
    return []
