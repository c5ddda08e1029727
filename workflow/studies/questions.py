"""What a cell estimates besides the parameters."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from accelife.censoring.errors import InputError
from accelife.models.results import quantities
from accelife.models.results.quantities import Quantity
from accelife.models.stress.base import Condition
from accelife.models.stress.mission import Mission
from accelife.studies.design import Design
from accelife.studies.settings import flag, located, numbers

_LISTS = {"times": quantities.reliability, "b_lives": quantities.b_life, "hazards": quantities.hazard}
_FLAGS = ("mean_life", "acceleration_factor", "family_parameters")


class Questions(NamedTuple):
    """Plain data, under the names of the file's keys."""

    use: dict[str, Any]
    """A value for each stress; for a mission, a list for each, and their `share`."""
    times: tuple[float, ...]
    b_lives: tuple[float, ...]
    hazards: tuple[float, ...]
    mean_life: bool
    acceleration_factor: bool
    family_parameters: bool

    @property
    def at(self) -> Condition:
        return Mission(self.use) if isinstance(self.use.get("share"), list) else self.use

    def quantities(self, design: Design) -> list[Quantity]:
        model, stress = design.model, design.model.stress
        found = quantities.parameters(model)
        for key, make in _LISTS.items():
            with located(f"'{key}'"):
                found += [make(model, value, self.at) for value in getattr(self, key)]
        if self.mean_life:
            found.append(quantities.mean_life(model, self.at))
        stages = list(np.unique(stress.stages(design.levels), axis=0)) if stress.terms else []
        tested = [stress.stated(stress.condition_names, values) for values in stages]
        tested = [at for at in tested if at != self.use]
        if self.acceleration_factor:
            with located("'acceleration_factor'"):
                conditions: list[Condition] = [*tested] or [None]
                found += [quantities.acceleration_factor(model, at, self.at) for at in conditions]
        if self.family_parameters:
            if not stress.terms:
                raise InputError("'family_parameters' are those that a 'stress' moves, and this model has none.")
            if isinstance(self.at, Mission):
                raise InputError("'family_parameters' are given at steady conditions. Leave them or 'mission' out.")
            moved = model.paper.rates if model.paper and model.paper.rates else model.family.stressed
            found += [
                replace(one, name=f"{one.name}({', '.join(map(quantities.label, at.values()))})")
                for at in (self.use, *tested)
                for one in quantities.family_parameters(model, at)
                if one.name in moved
            ]
        return found


def build_questions(settings: dict[str, Any], design: Design) -> Questions:
    stress = design.model.stress
    if "mission" in settings:
        with located("'mission'"):
            use, missing = _mission(settings, design), []
    else:
        with located("'use'"):
            stated = stress.given_values(settings.get("use"), stress.condition_names)
            missing = [name for name in stress.condition_names if name not in stated and stress.terms]
            if stated and missing:
                raise InputError(f"'{missing[0]}' is missing. Give a value for each stress.")
            use = {} if missing else stress.stated(stress.condition_names, stress.condition(settings.get("use")))
    defaults = {"b_lives": () if missing else (10, 50)}
    asked: dict[str, Any] = {key: numbers(key, settings.get(key, defaults.get(key, ()))) for key in _LISTS}
    asked |= {key: flag(key, settings.get(key, False)) for key in _FLAGS}
    for key, value in asked.items():
        if value and missing:
            raise InputError(f"'{key}' needs a use condition. Add one, as in use = {{ {missing[0]} = 1 }}.")
    return Questions(use, **asked)


def _mission(settings: dict[str, Any], design: Design) -> dict[str, Any]:
    """The mission under the model's own names, with the stresses in `use` held constant."""
    given, stress = settings["mission"], design.model.stress
    use = design.model.use(
        (given if isinstance(given, Mission) else Mission(given)).with_constants(settings.get("use", {}))
    )
    parts = [stress.stated(stress.condition_names, values) for values in use.values]
    return {name: [part[name] for part in parts] for name in stress.condition_names} | {"share": use.shares.tolist()}
