"""Partially accelerated tests: one condition is use, and one factor says what the other does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.models.families.base import Family
from accelife.models.families.jets import CLOCK
from accelife.models.families.life import Life
from accelife.models.parameters import RATIO, Coefficient, Covariates, Parameter
from accelife.models.stress.base import Stress
from accelife.models.stress.core import Core
from accelife.models.stress.terms import number
from accelife.models.stress.timeline import Timeline


class _Partial(Stress):
    """The one condition's name is 0 at use and 1 when accelerated."""

    has_factor = True
    _predictor: ClassVar[str]

    def coefficients(self, family: Family) -> list[Coefficient]:
        return [*super().coefficients(family), Coefficient(Parameter("factor", "factor", True), self._predictor, 0)]

    def covariates(self, values: Array) -> Covariates:
        return Covariates((values[..., 0],))

    def check_values(self, names: Sequence[str], values: Array) -> None:
        odd = values[~np.isin(values, (0, 1))]
        if len(odd):
            raise InputError(f"'{names[0]}' is {odd[0]:g}. Use 0 for use conditions and 1 for accelerated.")


@dataclass(frozen=True)
class StepStress(_Partial):
    """A step-stress partially accelerated test: after `change_time` τ, the clock runs faster by `factor`.

    A unit's age is t up to τ, and τ + factor · (t − τ) after it. A time equal to τ counts as before the change.

    >>> print(StepStress(57))
    step stress, accelerated after time 57
    """

    change_time: float
    kind = "step"
    varies_in_time = True
    _predictor = CLOCK

    def __post_init__(self) -> None:
        if not 0 < number("the change time", self.change_time) < math.inf:
            raise InputError(f"the change time is {self.change_time}; it must be a positive time.")
        object.__setattr__(self, "change_time", float(self.change_time))

    @property
    def condition_names(self) -> tuple[str, ...]:
        return ("accelerated",)

    @property
    def changes(self) -> Array:
        return np.array([self.change_time])

    def timeline(self, levels: Array) -> Timeline:
        accelerated = np.array([[[0.0], [1.0]]])
        edges = np.array([[0.0, self.change_time, np.inf]])
        return Timeline(edges[:, :-1], edges[:, 1:], accelerated, accelerated)

    def arguments(self) -> dict[str, Any]:
        return {"change_time": self.change_time}

    def identity(self) -> dict[str, Any]:
        return self.arguments()

    def lack_of_contrast(self, stages: Array, untested: bool) -> tuple[str, str]:
        what, side = "was still on test" if untested else "failed", "before" if stages.any() else "after"
        return f"No unit {what} {side} the change time {self.change_time:g}", "Check the change time and its unit"

    def __str__(self) -> str:
        return f"step stress, accelerated after time {self.change_time:g}"


@dataclass(frozen=True)
class AcceleratedGroup(_Partial):
    """A constant-stress partially accelerated test: where `column` is 1, the hazard is multiplied by `factor`.

    >>> print(AcceleratedGroup("accelerated"))
    hazard multiplied where accelerated = 1
    """

    column: str = "accelerated"
    kind = "group"
    _predictor = RATIO

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    def for_data(self, data: LifeData) -> Self:
        resolved = type(self)(data.column(self.column))
        if resolved.column not in data.stresses:
            raise InputError(f"'{resolved.column}' holds text. Use 0 for use conditions and 1 for accelerated.")
        resolved.check_values(resolved.columns, data.stresses[resolved.column])
        return resolved

    def steady(self, core: Core, values: Array) -> Life:
        # Without a ratio, the family's own formula for the mean applies.
        life = super().steady(core, values)
        return life if values.any() else life._replace(log_ratio=None)

    def arguments(self) -> dict[str, Any]:
        return {"column": self.column}

    def lack_of_contrast(self, stages: Array, untested: bool) -> tuple[str, str]:
        what, group = "was tested" if untested else "failed", "use" if stages.any() else "accelerated"
        return f"No unit {what} in the {group} group", "Get failures in both groups"

    def __str__(self) -> str:
        return f"hazard multiplied where {self.column} = 1"
