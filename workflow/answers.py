"""The standard questions about a fit, answered once for the terminal, JSON and the report."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, Unpack

import numpy as np

from accelife.censoring.errors import InputError
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.estimate import Estimate, IntervalOptions
from accelife.models.results.modes import by_name
from accelife.models.results.quantities import Quantity
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition
from accelife.models.stress.mission import Mission

_MOST_FACTORS = 8
EARLY_PERCENT = 10
"""Warranties concern the first failures, which may have another cause than most failures do."""


class Answers(NamedTuple):
    """`use` and `acceleration` are empty when the model needs a use condition and none was given."""

    parameters: list[Estimate]
    use: list[Estimate]
    """The B-lives asked for, then B10 and B50, the mean life, and the reliabilities."""
    acceleration: list[Estimate]
    """Life at use over life at each tested condition."""
    at: dict[str, float | str]
    """A steady use condition under the data's own headers."""
    warnings: list[str]
    """The fit's warnings, then every note on these estimates."""
    ratios: Sequence[Estimate] = ()
    """For each category, each value's median life at use over that of its first value."""
    mission: Mission | None = None
    """The use condition, under the data's own headers, if it is a mission."""
    damage: Sequence[Estimate] = ()
    """The share of the damage that each part of the mission does."""
    modes: Mapping[str, "Answers"] = MappingProxyType({})
    """Each failure mode's own answers, as if it were the only one. The others here are then the whole unit's."""
    mode_shares: Sequence[Estimate] = ()
    """The share of all failures at use that each mode causes."""
    early_shares: Sequence[Estimate] = ()
    """The same among the first `EARLY_PERCENT` to fail."""

    @property
    def estimates(self) -> list[Estimate]:
        shares = [*self.damage, *self.mode_shares, *self.early_shares]
        return [*self.use, *self.parameters, *self.acceleration, *self.ratios, *shares]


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
    answers = Answers(fit.parameter_estimates(**two_sided), fit.answer(asked, **options), [], {}, [])
    if asked:
        use = model.use(at)
        parts = [model.stress.stated(names, values) for values in use.values]
        answers = answers._replace(
            acceleration=fit.answer(_acceleration_factors(fit, at), **two_sided),
            ratios=fit.answer(quantities.life_ratios(model, at), **two_sided),
            mode_shares=fit.answer(quantities.mode_shares(model, at), **two_sided),
            early_shares=fit.answer(quantities.mode_shares(model, at, EARLY_PERCENT), **two_sided),
            at=parts[0] if at and len(parts) == 1 else {},
        )
        if len(parts) > 1:
            mission = Mission({name: [part[name] for part in parts] for name in names} | {"share": use.shares})
            damage = [] if fit.modes else fit.answer(quantities.damage_shares(model, mission), **two_sided)
            answers = answers._replace(mission=mission, damage=damage)
    notes = [note for estimate in answers.estimates for note in estimate.notes]
    if not asked:
        notes.append(f"No use condition was given, so no life is reported; add --use '{names[0]}=VALUE'.")
    modes = {name: answer_questions(own, at, b_lives, times, **options) for name, own in fit.modes.items()}
    of_modes = {
        name: [one for one in own.warnings if one not in fit.modes[name].warnings] for name, own in modes.items()
    }
    notes += by_name(of_modes, known=notes)
    return answers._replace(modes=modes, warnings=list(dict.fromkeys([*fit.warnings, *notes])))


def _acceleration_factors(fit: Result, at: Condition) -> list[Quantity]:
    """Against each tested condition, taken in the category of the use condition."""
    model, stress, use = fit.model, fit.model.stress, fit.model.use(at).values
    is_category = [term.is_category for term in stress.terms] or False
    stages = np.unique(np.where(is_category, use[0], fit.stages), axis=0) if use.size else use
    tested = [stage for stage in stages if (stage != use).any()]
    return [
        quantities.acceleration_factor(model, stress.stated(stress.condition_names, stage), at)
        for stage in (tested if len(tested) <= _MOST_FACTORS else [tested[0], tested[-1]])
    ]
