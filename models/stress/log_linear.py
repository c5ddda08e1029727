"""The stress models in which a family's log scale or log rates are linear in transformed stresses."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from accelife.censoring.columns import find_column
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.models.arrays import NUMPY, Namespace, Tensor
from accelife.models.families.base import Family, ScaleFamily
from accelife.models.families.life import Life
from accelife.models.stress.base import Core, Stress
from accelife.models.stress.relations import Term


@dataclass(frozen=True, init=False)
class _LogLinear(Stress):
    terms: tuple[Term, ...]

    def __init__(self, relations: Mapping[str, str], temperature_unit: str | None = None) -> None:
        if not isinstance(relations, Mapping) or not relations:
            raise InputError("name each stress column and its relation, as in {'temp_c': 'arrhenius'}.")
        terms = tuple(Term.named(str(column), relation, temperature_unit) for column, relation in relations.items())
        if temperature_unit is not None and not any(term.is_thermal for term in terms):
            raise InputError("a temperature unit was given, but no relation is arrhenius or eyring. Leave it out.")
        object.__setattr__(self, "terms", terms)

    @property
    def condition_names(self) -> tuple[str, ...]:
        return tuple(term.column for term in self.terms)

    @property
    def has_offset(self) -> bool:
        return any(term.relation == "eyring" for term in self.terms)

    def _in_columns(self, headers: Sequence[str]) -> tuple[Term, ...]:
        twice = [header for header in headers if headers.count(header) > 1]
        if twice:
            raise InputError(f"'{twice[0]}' is given as a stress twice. Give each column one relation.")
        return tuple(term.in_column(header) for term, header in zip(self.terms, headers, strict=True))

    def check_family(self, family: Family) -> None:
        if self.has_offset and not isinstance(family, ScaleFamily):
            raise InputError(
                f"the Eyring relation divides a time scale by temperature, and {family.name} has no time scale. "
                "Use the arrhenius relation, or another family."
            )

    def check_values(self, values: Array) -> None:
        for position, term in enumerate(self.terms):
            term.check(values[..., position])

    def design(self, values: Array) -> Array:
        return np.stack(self._covariates(values)[: len(self.terms)], axis=-1)

    def offset(self, values: Array) -> Array:
        """The part of log scale that has no parameter: −log T for each Eyring term."""
        parts = [term.kelvin(values[..., i]) for i, term in enumerate(self.terms) if term.relation == "eyring"]
        return -sum((np.log(kelvin) for kelvin in parts), np.zeros(values.shape[:-1]))

    def _covariates(self, values: Array) -> tuple[Array, ...]:
        columns = tuple(term.covariate(values[..., i]) for i, term in enumerate(self.terms))
        return (*columns, self.offset(values)) if self.has_offset else columns

    def _levels(self, core: Core, covariates: Sequence[Tensor]) -> list[Tensor]:
        levels = []
        for level, slopes in zip(core.intercepts, core.slopes, strict=True):
            for slope, covariate in zip(slopes, covariates, strict=False):
                level = level + (core.family.direction * slope) * covariate
            levels.append(level + covariates[-1] if self.has_offset else level)
        return levels

    def steady(self, core: Core, values: Array) -> Life:
        return Life(core.family, core.shapes, self._levels(core, self._covariates(values)))

    def _relations_text(self) -> str:
        return ", ".join(f"{term.relation} in {term.column}" for term in self.terms)


class ConstantStress(_LogLinear):
    """Each unit stays at its own stresses: log scale = intercept − Σ slope · x.

    `relations` maps each column to `linear` (x = s), `power` (x = log s), `arrhenius` (x = −1/kT, slope in eV) or
    `eyring` (the same, with the scale also divided by T). A temperature's unit comes from its header, or else from
    `temperature_unit`, or else is Celsius.

    >>> print(ConstantStress({"temp_c": "arrhenius", "volts": "power"}))
    constant stress, arrhenius in temp_c, power in volts
    """

    @property
    def columns(self) -> tuple[str, ...]:
        return self.condition_names

    def for_data(self, data: LifeData) -> Self:
        resolved = copy(self)
        object.__setattr__(resolved, "terms", self._in_columns([data.column(name) for name in self.columns]))
        for term in resolved.terms:
            term.check(data.stresses[term.column])
        return resolved

    def covariates(self, time: Array, values: Array) -> tuple[Array, ...]:
        return self._covariates(values)

    def log_hazards(
        self, xp: Namespace, core: Core, log_time: Tensor, covariates: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        return core.family.log_hazards(xp, log_time, core.shapes, self._levels(core, covariates))

    def __str__(self) -> str:
        return f"constant stress, {self._relations_text()}"


@dataclass(frozen=True, init=False)
class StressProfile(_LogLinear):
    """All units follow one staircase of stresses, and damage adds up (cumulative exposure; Nelson, 1980).

    S(t) = S₁(Σ time spent in a step / scale at that step's stress), with the scale as in `ConstantStress`.
    `steps` is a DataFrame or mapping with `start`, `end` and the stress columns. A time equal to a step's end
    belongs to that step.

    >>> steps = {"start": [0, 500], "end": [500, 600], "temp_k": [293, 353]}
    >>> print(StressProfile(steps, {"temp_k": "arrhenius"}))
    stress profile of 2 steps, arrhenius in temp_k
    """

    ends: tuple[float, ...]
    values: tuple[tuple[float, ...], ...]
    time_unit: str | None

    def __init__(self, steps: Any, relations: Mapping[str, str], temperature_unit: str | None = None) -> None:
        super().__init__(relations, temperature_unit)
        headers = [str(header) for header in steps]
        if not {"start", "end"} <= set(headers):
            raise InputError("a profile needs the columns 'start' and 'end'. To read a file, use read_profile.")
        stresses = [header for header in headers if header not in ("start", "end")]
        terms = self._in_columns([find_column(name, stresses) for name in self.condition_names])
        try:
            table = np.array([steps[name] for name in ("start", "end", *(term.column for term in terms))], float).T
        except (TypeError, ValueError):
            raise InputError("the profile's columns must hold numbers, one for each step.") from None
        table = table[np.argsort(table[:, 0])]
        _check_steps(table)
        vars(self).update(
            terms=terms,
            ends=tuple(table[:, 1].tolist()),
            values=tuple(map(tuple, table[:, 2:].tolist())),
            time_unit=getattr(steps, "attrs", {}).get("time_unit"),
        )
        self.check_values(table[:, 2:])

    @property
    def changes(self) -> Array:
        return np.array(self.ends[:-1])

    @property
    def starts(self) -> Array:
        return np.array([0.0, *self.ends[:-1]])

    def check_family(self, family: Family) -> None:
        if not isinstance(family, ScaleFamily):
            raise InputError(
                f"cumulative exposure needs stress to change only the time scale, and {family.name} has no time "
                "scale. Choose another family for a stress profile."
            )

    def for_data(self, data: LifeData) -> Self:
        if self.time_unit and data.time_unit and self.time_unit[0].lower() != data.time_unit[0].lower():
            raise InputError(
                f"the profile's times are in {self.time_unit}, and the data's in {data.time_unit}. Use one unit."
            )
        last = np.where(np.isfinite(data.upper), data.upper, data.lower)[data.count > 0].max()
        if last > self.ends[-1]:
            raise InputError(
                f"the data reach time {last:g}, but the profile ends at {self.ends[-1]:g}. "
                "Extend the profile's last step, and check that both use the same unit of time."
            )
        return self

    def stages(self, levels: Array) -> Array:
        return np.array(self.values)

    def covariates(self, time: Array, values: Array) -> tuple[Array, ...]:
        step = np.searchsorted(self.changes, time)
        return step, time - self.starts[step]

    def _clock(self, xp: Namespace, core: Core) -> tuple[Tensor, Tensor, Tensor]:
        """The first step's log scale, each step's log speed relative to it, and the age at which each step starts."""
        covariates = self._covariates(np.array(self.values))
        first = self._levels(core, [column[0] for column in covariates])[0]
        log_speed = first - self._levels(core, covariates)[0]
        previous = np.maximum(np.arange(len(self.ends)) - 1, 0)
        ages = xp.cumsum(xp.exp(xp.gather(log_speed, previous)) * np.diff(self.starts, prepend=0.0), axis=-1)
        return first, log_speed, ages

    def log_hazards(
        self, xp: Namespace, core: Core, log_time: Tensor, covariates: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        step, elapsed = covariates
        first, log_speeds, ages = self._clock(xp, core)
        log_speed = xp.gather(log_speeds, step)
        log_age = xp.log(xp.gather(ages, step) + xp.exp(log_speed) * elapsed)
        log_cumulative, log_hazard = core.family.log_hazards(xp, log_age, core.shapes, [first])
        return log_cumulative, log_hazard + log_speed

    def log_time(self, core: Core, log_cumulative: Tensor, values: Array) -> Array:
        first, log_speeds, ages = self._clock(NUMPY, core)
        age = np.exp(core.family.log_time(log_cumulative, core.shapes, [first]))
        time = age
        for step, start in enumerate(self.starts[1:], 1):
            beyond = age - ages[..., step : step + 1]
            time = np.where(beyond > 0, start + beyond / np.exp(log_speeds[..., step : step + 1]), time)
        return np.log(time)

    def __str__(self) -> str:
        return f"stress profile of {len(self.ends)} steps, {self._relations_text()}"


def _check_steps(table: Array) -> None:
    if len(table) == 0:
        raise InputError("the profile has no steps. Give a row for each step.")
    expected = 0.0
    for start, end, *stresses in table.tolist():
        if not np.isfinite([start, *stresses]).all() or not end > start:
            raise InputError(f"the profile's step from {start:g} to {end:g} needs a later end and finite stresses.")
        if not np.isclose(start, expected, rtol=1e-9, atol=0):
            raise InputError(
                f"the profile has a step that starts at {start:g}, where {expected:g} was expected. "
                "Steps start at 0 and follow each other without gaps or overlaps."
            )
        expected = end
