"""The standard questions about a fit, answered once for the terminal, JSON and the report."""

from collections.abc import Sequence
from typing import NamedTuple, Unpack

import numpy as np

from accelife.censoring.errors import InputError
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.estimate import Estimate, IntervalOptions
from accelife.models.results.quantities import Quantity
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition

_MOST_FACTORS = 8


class Answers(NamedTuple):
    """`use` and `acceleration` are empty when the model needs a use condition and none was given."""

    parameters: list[Estimate]
    use: list[Estimate]
    """The B-lives asked for, then B10 and B50, the mean life, and the reliabilities."""
    acceleration: list[Estimate]
    """Life at use over life at each tested condition."""
    at: dict[str, float]
    """The use condition under the data's own headers."""
    warnings: list[str]
    """The fit's warnings, then every note on these estimates."""


def use_quantities(model: Model, at: Condition, b_lives: Sequence[float], times: Sequence[float]) -> list[Quantity]:
    """What is asked at use. It needs no fit, so that a mistyped question is refused before a long one."""
    if not at and model.stress.terms:
        if b_lives or times:
            raise InputError(
                f"a B-life or a time needs a use condition. Add --use '{model.stress.terms[0].column}=VALUE'."
            )
        return []
    lives = [quantities.b_life(model, percent, at) for percent in dict.fromkeys([*b_lives, 10, 50])]
    shares = [quantities.reliability(model, time, at) for time in dict.fromkeys(times)]
    return [*lives, quantities.mean_life(model, at), *shares]


def answer_questions(
    fit: Result,
    at: Condition = None,
    b_lives: Sequence[float] = (),
    times: Sequence[float] = (),
    **options: Unpack[IntervalOptions],
) -> Answers:
    """Parameters always get two-sided intervals; `bound` applies to the quantities at use."""
    model, names = fit.model, fit.model.stress.condition_names
    asked = use_quantities(model, at, b_lives, times)
    two_sided: IntervalOptions = {**options, "bound": "two-sided"}
    parameters, use = fit.answer(quantities.parameters(model), **two_sided), fit.answer(asked, **options)
    condition = model.stress.condition(at) if asked else np.empty(0)
    tested = [stage for stage in np.unique(fit.stages, axis=0) if (stage != condition).any()] if condition.size else []
    factors = [
        quantities.acceleration_factor(model, dict(zip(names, stage, strict=True)), at)
        for stage in (tested if len(tested) <= _MOST_FACTORS else [tested[0], tested[-1]])
    ]
    acceleration = fit.answer(factors, **two_sided)
    notes = [note for estimate in (*use, *parameters, *acceleration) for note in estimate.notes]
    if not asked:
        notes.append(f"No use condition was given, so no life is reported; add --use '{names[0]}=VALUE'.")
    stated = dict(zip(names, condition.tolist(), strict=True)) if at else {}
    return Answers(parameters, use, acceleration, stated, list(dict.fromkeys([*fit.warnings, *notes])))
