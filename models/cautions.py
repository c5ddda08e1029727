"""Cautions that hold whatever the method of fitting."""

import numpy as np

from accelife.censoring.data import Array, LifeData
from accelife.models.family import ScaleFamily
from accelife.models.model import Model


def about_the_data(model: Model, data: LifeData) -> list[str]:
    """What was assumed about units, and what in the data the model does not use."""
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
    for name, values in data.stresses.items():
        if name not in model.stress.condition_names and _looks_like_levels(values, data):
            found.append(
                f"The column '{name}' has several levels but is not in the model, so its levels are pooled; "
                "if it is a stress, add it with --stress."
            )
    return found


def _looks_like_levels(values: Array, data: LifeData) -> bool:
    """Serial numbers and measurements differ from unit to unit; a stress has a few values that repeat."""
    levels = len(np.unique(values[:: max(1, len(values) // 10_000)]))
    return 1 < levels <= min(20, data.units / 2)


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
    for position, term in enumerate(model.stress.terms if condition is not None else ()):
        assert condition is not None
        tested = np.array([stages[:, position].min(), stages[:, position].max()])
        (low, high), asked = term.covariate(tested), term.covariate(condition[position])
        distance = max(low - asked, asked - high)
        if high > low and distance > high - low:
            found.append(
                f"{term.column} = {condition[position]:g} lies far outside the tested range of {tested[0]:g} to "
                f"{tested[1]:g} ({distance / (high - low):.1f} times its width away); the interval assumes that the "
                f"{term.relation} relation still holds there, which these data cannot show."
            )
    return found
