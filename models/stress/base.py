"""What a stress model provides, and the three that need no relation: none, and the partially accelerated tests."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from accelife.censoring.columns import find_column, quoted
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.models.arrays import Namespace, Tensor
from accelife.models.families.base import Family
from accelife.models.families.life import Life
from accelife.models.stress.relations import Term

type Condition = Mapping[str, float] | None


class Core(NamedTuple):
    """A family and a parameter vector, sorted by role. `slopes` holds one list per stressed parameter."""

    family: Family
    shapes: Sequence[Tensor]
    intercepts: Sequence[Tensor]
    slopes: Sequence[Sequence[Tensor]]
    log_factor: Tensor


class Stress:
    """A test at one condition, and the base of the other stress models.

    `values` always holds stresses in the user's units, with one entry of its last axis for each name.
    """

    has_factor: ClassVar[bool] = False
    terms: tuple[Term, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        """The data's columns that tell the test's groups apart."""
        return ()

    @property
    def condition_names(self) -> tuple[str, ...]:
        """What states a steady condition."""
        return self.columns

    @property
    def changes(self) -> Array:
        """The times at which stress changes during the test."""
        return np.empty(0)

    def check_family(self, family: Family) -> None:
        """Refuse a family for which this stress model has no meaning."""

    def for_data(self, data: LifeData) -> Self:
        """This stress model with the data's own headers, after checking that the data suit it."""
        return self

    def condition(self, at: Condition) -> Array:
        """A user's steady condition as checked `values`."""
        given = stated_values(at, self.condition_names)
        if self.has_factor:
            given = given or {self.condition_names[0]: 0.0}
        missing = [name for name in self.condition_names if name not in given]
        if missing:
            raise InputError(
                f"the condition gives no value for {quoted(missing)}. "
                f"Add --use '{missing[0]}=VALUE' (in Python, at={{'{missing[0]}': VALUE}})."
            )
        values = np.array([given[name] for name in self.condition_names])
        self.check_values(values)
        return values

    def check_values(self, values: Array) -> None:
        if self.has_factor and not np.isin(values, (0, 1)).all():
            odd = values[~np.isin(values, (0, 1))][0]
            raise InputError(f"'{self.condition_names[0]}' is {odd:g}. Use 0 for use conditions and 1 for accelerated.")

    def stages(self, levels: Array) -> Array:
        """Every steady condition in the test, given the data's levels: the groups, or else the steps."""
        return levels

    def design(self, values: Array) -> Array:
        """The covariates of steady conditions, one for each slope or factor."""
        return values

    def steady(self, core: Core, values: Array) -> Life:
        """Life of a unit that spends all its time at one condition."""
        return Life(core.family, core.shapes, core.intercepts)

    def covariates(self, time: Array, values: Array) -> tuple[Array, ...]:
        """Whatever `log_hazards` needs to know about tested units that does not depend on the parameters."""
        return ()

    def log_hazards(
        self, xp: Namespace, core: Core, log_time: Tensor, covariates: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        """log H and log h of units as they were tested."""
        return core.family.log_hazards(xp, log_time, core.shapes, core.intercepts)

    def log_time(self, core: Core, log_cumulative: Tensor, values: Array) -> Array:
        """The log time at which log H of a tested unit reaches a value."""
        return self.steady(core, values).log_time(log_cumulative)

    def __str__(self) -> str:
        return "no stress"


@dataclass(frozen=True)
class NoStress(Stress):
    """All units at one condition."""


@dataclass(frozen=True)
class StepStress(Stress):
    """A step-stress partially accelerated test: after `change_time` τ, the clock runs faster by `factor`.

    A unit's age is t up to τ, and τ + factor · (t − τ) after it. A time equal to τ counts as before the change.

    >>> print(StepStress(57))
    step stress, accelerated after time 57
    """

    change_time: float
    has_factor = True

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

    def stages(self, levels: Array) -> Array:
        return np.array([[0.0], [1.0]])

    def steady(self, core: Core, values: Array) -> Life:
        if not values.any():
            return super().steady(core, values)
        return Life(core.family, core.shapes, core.intercepts, log_speed=core.log_factor)

    def covariates(self, time: Array, values: Array) -> tuple[Array, ...]:
        after = np.maximum(time - self.change_time, 0.0)
        return np.minimum(time, self.change_time), after, (after > 0).astype(float)

    def log_hazards(
        self, xp: Namespace, core: Core, log_time: Tensor, covariates: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        before, after, changed = covariates
        log_age = xp.log(before + xp.exp(core.log_factor) * after)
        log_cumulative, log_hazard = super().log_hazards(xp, core, log_age, ())
        return log_cumulative, log_hazard + changed * core.log_factor

    def log_time(self, core: Core, log_cumulative: Tensor, values: Array) -> Array:
        log_age = core.family.log_time(log_cumulative, core.shapes, core.intercepts)
        beyond = np.exp(log_age) - self.change_time
        return np.where(beyond > 0, np.log(self.change_time + beyond / np.exp(core.log_factor)), log_age)

    def __str__(self) -> str:
        return f"step stress, accelerated after time {self.change_time:g}"


@dataclass(frozen=True)
class AcceleratedGroup(Stress):
    """A constant-stress partially accelerated test: where `column` is 1, the hazard is multiplied by `factor`.

    >>> print(AcceleratedGroup("accelerated"))
    hazard multiplied where accelerated = 1
    """

    column: str = "accelerated"
    has_factor = True

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    def for_data(self, data: LifeData) -> Self:
        resolved = type(self)(data.column(self.column))
        resolved.check_values(data.stresses[resolved.column])
        return resolved

    def steady(self, core: Core, values: Array) -> Life:
        return Life(core.family, core.shapes, core.intercepts, core.log_factor if values.any() else None)

    def covariates(self, time: Array, values: Array) -> tuple[Array, ...]:
        return (values[..., 0],)

    def log_hazards(
        self, xp: Namespace, core: Core, log_time: Tensor, covariates: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        life = Life(core.family, core.shapes, core.intercepts, covariates[0] * core.log_factor)
        return life.log_hazards(xp, log_time)

    def __str__(self) -> str:
        return f"hazard multiplied where {self.column} = 1"


def number(what: str, value: object) -> float:
    """A user's value as a float; NaN and anything but a number are refused."""
    try:
        converted = math.nan if isinstance(value, str) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        converted = math.nan
    if math.isnan(converted):
        raise InputError(f"{what} is {value!r}; it must be a number.")
    return converted


def stated_values(at: Condition, names: Sequence[str]) -> dict[str, float]:
    """A user's condition under the model's own names."""
    if at is not None and not isinstance(at, Mapping):
        raise InputError(f"the condition is {at!r}. Give each stress by name, as in {{'temp_c': 130}}.")
    given: dict[str, float] = {}
    for key, value in (at or {}).items():
        if not names:
            raise InputError(f"the model has no stress, so '{key}' cannot be set. Add --stress, or leave it out.")
        name = find_column(str(key), names)
        if name in given:
            raise InputError(f"the condition gives '{name}' twice. Give it once.")
        given[name] = number(f"'{key}'", value)
        if math.isinf(given[name]):
            raise InputError(f"'{key}' is {value}; it must be finite.")
    return given
