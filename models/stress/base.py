"""What every stress model provides."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy import special

from accelife.censoring.columns import find_column, quoted
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.models.arrays import Tensor
from accelife.models.families.base import Family, ScaleFamily
from accelife.models.families.jets import CLOCK
from accelife.models.families.life import Life
from accelife.models.parameters import Coefficient, Covariates, Parameter
from accelife.models.stress.core import Core
from accelife.models.stress.exposure import Cumulative, Exposure, Steady, log_time_reached
from accelife.models.stress.mission import Mission
from accelife.models.stress.terms import Term, finite_value
from accelife.models.stress.timeline import Timeline

type Condition = Mapping[str, float | str] | Mission | None


class Use(NamedTuple):
    """A checked use condition: the stresses of its parts, (parts, names), and each one's share of the time."""

    values: Array
    shares: Array


class Stress:
    """A test at one condition, and the base of the other stress models.

    A *level* is a group of units that are treated alike, told apart by the data's `columns`. A *condition* is a steady
    state, given by `condition_names`. Arrays of either hold the user's own values, one entry of the last axis a name.
    """

    kind: ClassVar[str] = "none"
    has_factor: ClassVar[bool] = False
    varies_in_time: ClassVar[bool] = False
    terms: tuple[Term, ...] = ()
    interactions: tuple[tuple[int, int], ...] = ()
    """Pairs of positions in `terms`."""
    shape_by: tuple[int, ...] = ()
    """The positions in `terms` of those that move the first shape."""

    # What the model is

    @property
    def columns(self) -> tuple[str, ...]:
        return ()

    @property
    def condition_names(self) -> tuple[str, ...]:
        return self.columns

    def coefficients(self, family: Family) -> list[Coefficient]:
        """The rows of the table of parameters."""
        shapes = [Coefficient(Parameter(name, "shape", True), name) for name in family.shapes]
        return shapes + [intercept_of(family, name, Parameter(name, "intercept", True)) for name in family.stressed]

    def covariates(self, values: Array) -> Covariates:
        """The design matrix of steady conditions."""
        return Covariates()

    def check_family(self, family: Family) -> None:
        """Refuse a family for which this stress model has no meaning."""

    def for_data(self, data: LifeData) -> Self:
        """This stress model with the data's own headers and categories, after checking that the data suit it."""
        return self

    def with_terms(self, terms: Sequence[Term]) -> Self:
        return self

    def with_relations(self, relations: Sequence[str]) -> Self:
        """This stress model with another relation for each term."""
        return self

    def with_interactions(self, pairs: Sequence[tuple[int, int]]) -> Self:
        """This stress model with further products of the terms at these positions."""
        widened = copy(self)
        vars(widened).update(interactions=(*self.interactions, *pairs))
        return widened

    def arguments(self) -> dict[str, Any]:
        """Plain keyword arguments from which the class builds this stress model again."""
        return {}

    def record(self) -> dict[str, Any]:
        """As JSON output shows it."""
        return {"kind": self.kind} | self.arguments()

    def identity(self) -> dict[str, Any]:
        """What decides the lives that it gives, however it was spelt. Study folders are keyed by it."""
        return {}

    def __str__(self) -> str:
        return "no stress"

    # Conditions that a user states

    def value(self, name: str, stated: object) -> float:
        """One stated value, as it stands in arrays."""
        return finite_value(name, stated)

    def stated(self, names: Sequence[str], values: Array) -> dict[str, float | str]:
        """Values from an array as a user would state them."""
        return dict(zip(names, values.tolist(), strict=True))

    def check_values(self, names: Sequence[str], values: Array) -> None:
        """Refuse values at which the model is not defined."""

    def given_values(self, at: Condition, names: Sequence[str]) -> dict[str, float]:
        """What a user states, under the model's own names."""
        if isinstance(at, Mission):
            raise InputError("this needs one steady condition, not a mission. Give each stress one value.")
        if at is not None and not isinstance(at, Mapping):
            raise InputError(f"the condition is {at!r}. Give each stress by name, as in {{'temp_c': 130}}.")
        given: dict[str, float] = {}
        for key, stated in (at or {}).items():
            if not names:
                raise InputError(f"the model has no stress, so '{key}' cannot be set. Add --stress, or leave it out.")
            name = find_column(str(key), names)
            if name in given:
                raise InputError(f"the condition gives '{name}' twice. Give it once.")
            given[name] = self.value(name, stated)
        return given

    def condition(self, at: Condition) -> Array:
        """A user's steady condition as checked values."""
        return self._complete(self.given_values(at, self.condition_names), self.condition_names)

    def level(self, at: Condition) -> Array:
        """A level that a user names, as checked values."""
        if at and not self.columns and self.condition_names:
            raise InputError("all units of this test follow the same stresses, so a unit on test takes no condition.")
        return self._complete(self.given_values(at, self.columns), self.columns)

    def _complete(self, given: dict[str, float], names: Sequence[str]) -> Array:
        if self.has_factor and names:
            given = given or {names[0]: 0.0}
        missing = [name for name in names if name not in given]
        if missing:
            raise InputError(
                f"the condition gives no value for {quoted(missing)}. "
                f"Add --use '{missing[0]}=VALUE' (in Python, at={{'{missing[0]}': VALUE}})."
            )
        values = np.array([given[name] for name in names])
        self.check_values(names, values)
        return values

    def use(self, at: Condition, family: Family) -> Use:
        """A user's steady condition or mission, checked."""
        if not isinstance(at, Mission):
            return Use(self.condition(at)[None], np.ones(1))
        use = Use(np.array([self.condition(part) for part in at.conditions]), np.array(at.shares))
        columns = self.covariates(use.values).columns
        for parameter, predictor, column, _ in self.coefficients(family):
            if predictor != CLOCK and column is not None and np.ptp(columns[column]) > 0:
                raise InputError(
                    "damage adds up over a mission only if stress does no more than stretch time, but through "
                    f"{parameter.name} it also changes the form of the life distribution. "
                    "Ask for life at each part of the mission, or choose a model in which only the scale moves."
                )
        return use

    # Life at a condition

    def steady(self, core: Core, values: Array) -> Life:
        """Life of a unit that spends all its time at one condition."""
        return core.life(self.covariates(values))

    def life(self, core: Core, use: Use) -> Life:
        """Life at a steady condition or on a mission."""
        first = self.steady(core, use.values[0])
        if len(use.shares) == 1:
            return first
        log_damage = self.log_damage(core, use)
        return first.sped_up(special.logsumexp(log_damage, axis=-1, keepdims=True))

    def log_damage(self, core: Core, use: Use) -> Array:
        """log(share · speed) of each part of a mission, (..., parts), with speeds relative to the first part's."""
        log_speed = core.predictor(CLOCK, self.covariates(use.values))
        log_speed = np.zeros(len(use.shares)) + (0.0 if log_speed is None else log_speed)
        return np.log(use.shares) + log_speed - log_speed[..., :1]

    # Units on test

    @property
    def changes(self) -> Array:
        """The times at which a step ends, at any level."""
        return np.empty(0)

    def timeline(self, levels: Array) -> Timeline:
        """The steps that each level goes through."""
        starts = np.zeros((len(levels), 1))
        return Timeline(starts, starts + np.inf, levels[:, None], levels[:, None])

    def last_times(self, levels: Array) -> Array:
        """How long each level's stresses are known for."""
        return np.full(len(levels), np.inf)

    def stages(self, levels: Array) -> Array:
        """Every steady condition in the test: the levels, or else their steps."""
        return self.timeline(levels).stages()[0] if self.varies_in_time else levels

    def exposure(self, time: Array, levels: Array, level: Array) -> Exposure:
        """What units have been through by these times, (..., points), given each point's level."""
        if self.varies_in_time:
            return Cumulative.of(self.timeline(levels), self.covariates, time, level)
        return Steady(np.log(time), self.covariates(levels).take(level))

    def log_hazards(self, core: Core, time: Array, values: Array) -> tuple[Tensor, Tensor]:
        """log H and log h of a unit tested at one level."""
        return self.exposure(time, values[None], np.zeros(1, dtype=int)).log_hazards(core)

    def log_time(self, core: Core, log_cumulative: Tensor, values: Array) -> Array:
        """The log time at which log H of a unit tested at one level reaches a value."""
        if self.varies_in_time:
            return log_time_reached(self.timeline(values[None]), self.covariates, core, log_cumulative)
        return self.steady(core, values).log_time(log_cumulative)

    def lack_of_contrast(self, stages: Array, untested: bool) -> tuple[str, str]:
        """Why these stages, the only ones tested or the only ones with failures, are too few; and the remedy."""
        raise NotImplementedError


@dataclass(frozen=True)
class NoStress(Stress):
    """All units at one condition."""


def intercept_of(family: Family, stressed: str, parameter: Parameter) -> Coefficient:
    """A larger scale slows the clock; a rate is a predictor of its own."""
    if isinstance(family, ScaleFamily):
        return Coefficient(parameter, CLOCK, sign=-1)
    return Coefficient(parameter, stressed)
