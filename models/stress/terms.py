"""A term: one stress column under a relation, or a category, and the columns of the design matrix that it gives."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from accelife.censoring.category import find_label, label_of
from accelife.censoring.columns import find_column, name_the_same, split_header, temperature_unit
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError, unknown
from accelife.models.stress.relations import CATEGORY, RELATIONS, Relation, relation_name

_KELVIN = {"C": (1.0, 273.15), "K": (1.0, 0.0), "F": (5 / 9, 459.67 * 5 / 9)}
# Beyond this a column is a serial number or a measurement, and a parameter for each value would mean nothing.
MOST_CATEGORIES = 60


def number(what: str, value: object) -> float:
    """A user's value as a float; NaN and anything but a number are refused."""
    if isinstance(value, str):
        raise InputError(f"{what} is {value!r}, not a plain number; it must be a number, without a unit or quotes.")
    try:
        converted = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        converted = math.nan
    if math.isnan(converted):
        raise InputError(f"{what} is {value!r}; it must be a number.")
    return converted


def finite_value(name: str, value: object) -> float:
    converted = number(f"'{name}'", value)
    if math.isinf(converted):
        raise InputError(f"'{name}' is {value}; it must be finite.")
    return converted


def column_if_any(name: str, headers: Sequence[str]) -> str | None:
    """The header that a name means, or None. A name that could mean several is refused."""
    try:
        return find_column(name, headers)
    except InputError as error:
        if "could mean" in str(error):
            raise
        return None


def same_stress(name: str, columns: Mapping[str, Array]) -> tuple[str, Array] | None:
    """The header of the column that holds this stress, and its values in the unit of `name`; None if there is none."""
    if header := column_if_any(name, list(columns)):
        return header, columns[header]
    for header in (header for header in columns if name_the_same(name, header)):
        given, wanted = temperature_unit(header), temperature_unit(name)
        if given and wanted:
            (factor, shift), (own_factor, own_shift) = _KELVIN[given], _KELVIN[wanted]
            return header, (columns[header] * factor + shift - own_shift) / own_factor
        if not (split_header(header)[1] and split_header(name)[1]):
            return header, columns[header]
    return None


def slug(text: str) -> str:
    """Text as part of a parameter's name."""
    return re.sub(r"\W+", "_", text, flags=re.ASCII).strip("_").lower()


@dataclass(frozen=True)
class Term:
    """In arrays of stresses, a category stands as one of its `codes`."""

    column: str
    relation: str
    unit: str | None = None
    """C, K or F, where the user stated it."""
    whole: float | None = None
    """For a share: 100 if it is a percentage and 1 if a fraction, once that is known."""
    labels: tuple[str, ...] = ()
    """A category's values, once they are known. The first is the reference."""
    codes: tuple[float, ...] = ()

    @classmethod
    def named(cls, column: str, relation: str | Sequence[object], unit: str | None = None) -> "Term":
        """A checked term from what a user typed: a relation's name, or a category's values."""
        stated = None if unit is None else temperature_unit(unit)
        if unit is not None and stated is None:
            raise unknown("temperature unit", unit, _KELVIN)
        if not isinstance(relation, list | tuple):
            return cls(column, relation_name(relation), stated).in_column(column)
        labels = tuple(map(label_of, relation))
        if not labels or "" in labels or len(set(labels)) < len(labels):
            raise InputError(f"the values of the category '{column}' must differ and not be empty. List each once.")
        return cls(column, CATEGORY, stated, None, labels, tuple(map(float, range(len(labels)))))

    def in_column(self, header: str) -> "Term":
        """This term for the column as the data spell it."""
        in_header = temperature_unit(header)
        if self.is_thermal and self.unit and in_header and in_header != self.unit:
            raise InputError(
                f"the header '{header}' says {in_header}, but the temperature unit was given as {self.unit}. "
                "Correct the header, or leave --temperature-unit out."
            )
        bracketed = split_header(header)[1]
        if self.is_thermal and bracketed and not (in_header or self.unit):
            raise InputError(
                f"the {self.relation} relation needs a temperature, but '{header}' is in {bracketed}. "
                "Use the power or linear relation, or give --temperature-unit."
            )
        return replace(self, column=header)

    def for_values(self, values: Array) -> "Term":
        """This term, knowing from its values whether a share is a percentage."""
        if self.is_category or self.form.takes != "fraction":
            return self
        return replace(self, whole=self._whole(values))

    def for_data(self, data: LifeData) -> "Term":
        """This term under the data's own header and categories, after checking the data's values."""
        term = self.in_column(data.column(self.column))
        if term.is_category:
            return term._with_categories(data)
        if term.column in data.categories:
            raise InputError(
                data.unusable.get(term.column)
                or f"'{term.column}' holds text, and the {term.relation} relation needs numbers. "
                f"To compare its groups, use --stress '{term.column}:category'."
            )
        term = term.for_values(data.stresses[term.column])
        term.check(data.stresses[term.column])
        return term

    def _with_categories(self, data: LifeData) -> "Term":
        present = np.unique(data.values(self.column)[data.count > 0])
        if len(present) > MOST_CATEGORIES:
            raise InputError(
                f"'{self.column}' has {len(present):,} different values, and a category may have {MOST_CATEGORIES}. "
                "Leave it out, or group its values."
            )
        found = {label_of(data.condition([self.column], code[None])[self.column]): float(code) for code in present}
        if not self.labels:
            return replace(self, labels=tuple(found), codes=tuple(found.values()))
        stated = {find_label(f"'{self.column}'", label, self.labels): code for label, code in found.items()}
        if len(stated) < len(found):
            raise InputError(f"'{self.column}' spells one value in several ways. Spell each one way.")
        # A stated value that the data lack still needs a code of its own.
        codes = [stated.get(position, float(present[0]) - 1 - position) for position in range(len(self.labels))]
        return replace(self, codes=tuple(codes))

    @property
    def is_category(self) -> bool:
        return self.relation == CATEGORY

    @property
    def form(self) -> Relation:
        return RELATIONS[self.relation]

    @property
    def is_thermal(self) -> bool:
        return not self.is_category and self.form.takes == "kelvin"

    @property
    def has_offset(self) -> bool:
        return not self.is_category and self.form.offset is not None

    @property
    def assumes_celsius(self) -> bool:
        return self.is_thermal and not (self.unit or temperature_unit(self.column))

    @property
    def temperature_unit(self) -> str:
        return self.unit or temperature_unit(self.column) or "C"

    def _whole(self, stress: Array) -> float:
        in_percent = re.search(r"%|percent|pct", self.column, re.IGNORECASE) or np.max(stress) > 1
        return self.whole or (100.0 if in_percent else 1.0)

    def _conversion(self, stress: Array) -> tuple[float, float]:
        """The factor and shift from the user's unit to the relation's."""
        if self.form.takes == "kelvin":
            return _KELVIN[self.temperature_unit]
        return (1 / self._whole(stress) if self.form.takes == "fraction" else 1.0), 0.0

    def converted(self, stress: Array) -> Array:
        """The stress as the relation takes it: a temperature in kelvin, a share as a fraction."""
        factor, shift = self._conversion(stress)
        return stress if (factor, shift) == (1, 0) else stress * factor + shift

    def covariate(self, stress: Array) -> Array:
        return self.form.covariate(self.converted(stress))

    def stress_at(self, covariate: Array) -> Array:
        """The inverse of `covariate`."""
        factor, shift = self._conversion(np.zeros(1))
        return (self.form.stress(covariate) - shift) / factor

    def columns(self, stress: Array) -> list[Array]:
        """The covariate, or an indicator for each category but the first."""
        return (
            [(stress == code).astype(float) for code in self.codes[1:]]
            if self.is_category
            else [self.covariate(stress)]
        )

    def offset(self, stress: Array) -> Array:
        assert self.form.offset
        return self.form.offset(self.converted(stress))

    def value(self, stated: object) -> float:
        """What a user states, as it stands in arrays."""
        if not self.is_category:
            # The command line keeps digits with a leading zero as text, since they may name a lot.
            return finite_value(
                self.column, float(stated) if isinstance(stated, str) and stated.isdecimal() else stated
            )
        if not self.labels:
            raise InputError(
                f"the values of the category '{self.column}' are not known without data. "
                f"List them in place of the relation, as in {{'{self.column}': ['A', 'B']}}."
            )
        return self.codes[find_label(f"'{self.column}'", stated, self.labels)]

    def stated(self, value: float) -> float | str:
        """The inverse of `value`."""
        return self.labels[self.codes.index(value)] if self.is_category else value

    def check(self, stress: Array, ramp_ends: bool = False) -> None:
        """Refuse values at which the relation is not defined."""
        for extreme in () if self.is_category else (np.min(stress), np.max(stress)):
            converted = self.for_values(stress).converted(extreme)
            with np.errstate(all="ignore"):
                defined = (ramp_ends and not self.is_thermal) or np.isfinite(self.form.covariate(converted))
            if defined and self.form.domain[0] <= converted <= self.form.domain[1]:
                continue
            if self.is_thermal:
                raise InputError(
                    f"'{self.column}' is {extreme:g} {self.temperature_unit}, which is not above absolute zero. "
                    "Correct the value or the temperature unit."
                )
            span = f", 0 to {self._whole(stress):g}" if self.form.takes == "fraction" else ""
            raise InputError(
                f"'{self.column}' is {extreme:g}, but the {self.relation} relation needs {self.form.needs}{span}. "
                "Correct the value, or use the linear relation."
            )

    def __str__(self) -> str:
        if not self.is_category:
            return f"{self.relation} in {self.column}"
        return f"by {self.column}" + (f" (against {self.labels[0]})" if self.labels else "")


def coefficient_names(terms: Sequence[Term]) -> list[list[str]]:
    """For each term, a name for the coefficient of each of its columns."""
    plain = [None if term.is_category else term.form.slope_name for term in terms]
    columns = [slug(split_header(term.column)[0]) for term in terms]
    if len(set(columns)) < len(columns):
        columns = [str(position + 1) for position in range(len(terms))]
    found = []
    for term, name, column in zip(terms, plain, columns, strict=True):
        if name:
            found.append([name if plain.count(name) == 1 else f"{name}_{column}"])
            continue
        labels = [slug(label) for label in term.labels]
        if "" in labels or len(set(labels)) < len(labels):
            labels = [str(position + 1) for position in range(len(labels))]
        found.append(["_".join(filter(None, ("effect", column, label))) for label in labels[1:]])
    return found
