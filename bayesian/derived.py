"""The quantities that a posterior can carry beside its parameters: B-lives, reliabilities and a paper's rates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.quantities import Quantity, label
from accelife.models.stress.base import Condition
from accelife.models.stress.mission import Mission

# With more stress levels than this, a rate for each would bury the other rows.
_MOST_LEVELS = 8


class Derived(NamedTuple):
    """What was asked for, as plain values."""

    at: Condition
    b_lives: tuple[float, ...]
    times: tuple[float, ...]

    def record(self) -> dict[str, Any]:
        """As a saved posterior holds it."""
        where = {"mission": self.at.to_dict()} if isinstance(self.at, Mission) else {"at": self.at}
        return where | {"b_lives": self.b_lives, "times": self.times}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Derived":
        at = Mission(record["mission"]) if "mission" in record else record["at"]
        return cls(at, tuple(record["b_lives"]), tuple(record["times"]))

    def quantities(self, model: Model, stages: Array) -> list[Quantity]:
        """A rate is named as in `lambda_use` at the condition asked for, and `lambda(9.46)` at a tested stress."""
        found = [quantities.b_life(model, percent, self.at) for percent in self.b_lives]
        found += [quantities.reliability(model, time, self.at) for time in self.times]
        if not (model.paper and model.paper.rates):
            return found
        places = {"_use": self.at}
        for (stress,) in np.unique(stages, axis=0) if len(stages) <= _MOST_LEVELS else ():
            places[f"({label(stress)})"] = {model.stress.condition_names[0]: stress}
        for place, at in places.items():
            rates = (one for one in quantities.family_parameters(model, at) if one.name in model.paper.rates)
            found += [replace(rate, name=rate.name + place) for rate in rates]
        return found
