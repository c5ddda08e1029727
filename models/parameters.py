"""The names and roles of a model's parameters."""

import re
from typing import Literal, NamedTuple

from accelife.censoring.columns import split_header
from accelife.models.families.base import Family
from accelife.models.stress.base import Stress
from accelife.models.stress.relations import SLOPE_NAMES, Term


class Parameter(NamedTuple):
    """A parameter. Its working value, in which all vectors are kept, is its logarithm if it is positive.

    The `level` of life is what an intercept, a scale or a rate sets.
    """

    name: str
    role: Literal["shape", "level", "slope", "factor"]
    positive: bool


def general_parameters(family: Family, stress: Stress) -> tuple[Parameter, ...]:
    """The shapes; then each stressed parameter, or its intercept and slopes; then the factor."""
    found = [Parameter(name, "shape", True) for name in family.shapes]
    for name in family.stressed:
        prefix = f"{name}_" if len(family.stressed) > 1 else ""
        found.append(
            Parameter(f"{prefix}intercept", "level", False) if stress.terms else Parameter(name, "level", True)
        )
        found += [Parameter(prefix + slope, "slope", False) for slope in _slope_names(stress.terms)]
    if stress.has_factor:
        found.append(Parameter("factor", "factor", True))
    return tuple(found)


def _slope_names(terms: tuple[Term, ...]) -> list[str]:
    plain = [SLOPE_NAMES[term.relation] for term in terms]
    columns = [re.sub(r"\W+", "_", split_header(term.column)[0], flags=re.ASCII).strip("_").lower() for term in terms]
    if len(set(columns)) < len(columns):
        columns = [str(position + 1) for position in range(len(terms))]
    return [name if plain.count(name) == 1 else f"{name}_{column}" for name, column in zip(plain, columns, strict=True)]
