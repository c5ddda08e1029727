"""The table of terms: a family's log scale or log rates, and optionally its log shape, as linear in stresses."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np

from accelife.censoring.columns import find_column
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.models.families.base import Family, ScaleFamily
from accelife.models.parameters import Coefficient, Covariates, Parameter, Role
from accelife.models.stress.base import Stress, intercept_of
from accelife.models.stress.terms import Term, coefficient_names, column_if_any

type Relations = Mapping[str, str | Sequence[object]]
type Interactions = Sequence[tuple[str, str]]


@dataclass(frozen=True, init=False)
class LogLinear(Stress):
    """The design matrix holds each term's columns, and then the products of the interactions."""

    terms: tuple[Term, ...]
    interactions: tuple[tuple[int, int], ...]
    shape_by: tuple[int, ...]

    def __init__(
        self,
        relations: Relations,
        temperature_unit: str | None = None,
        *,
        interactions: Interactions = (),
        shape_by: str | Sequence[str] = (),
    ) -> None:
        if not isinstance(relations, Mapping) or not relations:
            raise InputError("name each stress column and its relation, as in {'temp_c': 'arrhenius'}.")
        terms = tuple(Term.named(str(column), relation, temperature_unit) for column, relation in relations.items())
        if temperature_unit is not None and not any(term.is_thermal for term in terms):
            raise InputError("a temperature unit was given, but no relation is arrhenius or eyring. Leave it out.")
        vars(self).update(terms=terms)
        if isinstance(interactions, str) or any(isinstance(pair, str) or len(pair) != 2 for pair in interactions):
            raise InputError("give each interaction as a pair of stresses, as in interactions=[('temp_c', 'rh')].")
        pairs = [sorted(self._position(name, "an interaction") for name in pair) for pair in interactions]
        for a, b in pairs:
            if a == b and terms[a].is_category:
                raise InputError(f"'{terms[a].column}' is a category, which has no square. Leave that interaction out.")
        moving = [self._position(name, "the shape") for name in ([shape_by] if isinstance(shape_by, str) else shape_by)]
        vars(self).update(interactions=tuple(dict.fromkeys(map(tuple, pairs))), shape_by=tuple(dict.fromkeys(moving)))

    def _position(self, name: str, user: str) -> int:
        try:
            return self.condition_names.index(find_column(str(name), self.condition_names))
        except InputError:
            stresses = ", ".join(self.condition_names)
            raise InputError(
                f"{user} can depend only on the model's stresses ({stresses}), and '{name}' does not name one of them. "
                f"Correct the name, or add --stress '{name}'."
            ) from None

    @property
    def condition_names(self) -> tuple[str, ...]:
        return tuple(term.column for term in self.terms)

    def with_terms(self, terms: Sequence[Term]) -> Self:
        headers = [term.column for term in terms]
        for twice in (header for header in headers if headers.count(header) > 1):
            raise InputError(f"'{twice}' is given as a stress twice. Give each column one relation.")
        resolved = copy(self)
        vars(resolved).update(terms=tuple(terms))
        return resolved

    def with_relations(self, relations: Sequence[str]) -> Self:
        return self.with_terms(
            [
                term if term.relation == relation else Term.named(term.column, relation, term.unit)
                for term, relation in zip(self.terms, relations, strict=True)
            ]
        )

    def check_family(self, family: Family) -> None:
        if any(term.has_offset for term in self.terms) and not isinstance(family, ScaleFamily):
            raise InputError(
                f"the Eyring relation divides a time scale by temperature, and {family.name} has no time scale. "
                "Use the arrhenius relation, or another family."
            )
        if self.shape_by and not family.shapes:
            raise InputError(f"the {family.name} family has no shape to move. Use weibull, or leave --shape-by out.")

    def _products[T](self, by_term: Sequence[Sequence[T]]) -> list[tuple[T, T]]:
        return [pair for a, b in self.interactions for pair in product(by_term[a], by_term[b])]

    def covariates(self, values: Array) -> Covariates:
        by_term = [term.columns(values[..., i]) for i, term in enumerate(self.terms)]
        columns = [column for own in by_term for column in own] + [a * b for a, b in self._products(by_term)]
        offsets = [term.offset(values[..., i]) for i, term in enumerate(self.terms) if term.has_offset]
        return Covariates(tuple(columns), sum(offsets[1:], offsets[0]) if offsets else None)

    def coefficients(self, family: Family) -> list[Coefficient]:
        names = coefficient_names(self.terms)
        owners = [position for position, own in enumerate(names) for _ in own]
        # Beside a product, a term's own coefficient is its slope where the other stress is 0, and may have any sign.
        signless = {position for pair in self.interactions for position in pair}
        signless |= {position for position, term in enumerate(self.terms) if term.is_category}
        columns: list[tuple[str, Role]] = [
            (name, "effect" if position in signless else "slope") for position, own in enumerate(names) for name in own
        ]
        for a, b in self._products(names):
            columns.append((f"{a}_squared" if a == b else f"{a}_x_{b}".replace("_x_effect_", "_x_"), "effect"))
        found = [Coefficient(Parameter(name, "shape", True), name) for name in family.shapes]
        if self.shape_by:
            shape, moving = family.shapes[0], [i for i, position in enumerate(owners) if position in self.shape_by]
            found[:1] = [Coefficient(Parameter(f"{shape}_intercept", "shape", False), shape)]
            for i in reversed(moving):
                name = "slope" if len(moving) == 1 and not self.terms[owners[i]].is_category else columns[i][0]
                found.insert(1, Coefficient(Parameter(f"{shape}_{name}", "shape_slope", False), shape, i))
        for stressed in family.stressed:
            prefix = f"{stressed}_" if len(family.stressed) > 1 else ""
            intercept = intercept_of(family, stressed, Parameter(f"{prefix}intercept", "intercept", False))
            found.append(intercept)
            for i, (name, role) in enumerate(columns):
                found.append(Coefficient(Parameter(prefix + name, role, False), intercept.predictor, i))
        return found

    def _term(self, name: str) -> Term:
        return next(term for term in self.terms if term.column == name)

    def value(self, name: str, stated: object) -> float:
        return self._term(name).value(stated)

    def stated(self, names: Sequence[str], values: Array) -> dict[str, float | str]:
        return {name: self._term(name).stated(value) for name, value in zip(names, values.tolist(), strict=True)}

    def check_values(self, names: Sequence[str], values: Array) -> None:
        for position, name in enumerate(names):
            self._term(name).check(values[..., position])

    def arguments(self) -> dict[str, Any]:
        names = self.condition_names
        found = {
            "relations": {term.column: list(term.labels) or term.relation for term in self.terms},
            "temperature_unit": self.terms[0].unit if any(term.is_thermal for term in self.terms) else None,
            "interactions": [(names[a], names[b]) for a, b in self.interactions],
            "shape_by": [names[position] for position in self.shape_by],
        }
        return {key: value for key, value in found.items() if value}

    def _additions(self) -> dict[str, Any]:
        """What the model has beyond one slope for each stress."""
        found = {key: value for key, value in self.arguments().items() if key in ("interactions", "shape_by", "by")}
        categories = {term.column: list(term.labels) for term in self.terms if term.is_category}
        return found | ({"categories": categories} if categories else {})

    def record(self) -> dict[str, Any]:
        relations = [[term.column, term.relation] for term in self.terms]
        return {"kind": self.kind, "relations": relations, "temperature_unit": self.terms[0].unit} | self._additions()

    def identity(self) -> dict[str, Any]:
        relations = [[term.column, term.relation, term.temperature_unit * term.is_thermal] for term in self.terms]
        return {"stress": relations} | self._additions()

    def lack_of_contrast(self, stages: Array, untested: bool) -> tuple[str, str]:
        which = "tested" if untested else "with failures"
        for position, term in enumerate(self.terms):
            seen = np.unique(stages[:, position])
            absent = [label for label, code in zip(term.labels, term.codes, strict=True) if code not in seen]
            if absent:
                what = f"No unit {'was tested' if untested else 'failed'} with {term.column} = {absent[0]}"
                return what, "Get failures there, or leave those rows out"
            if len(seen) == 1 and not term.is_category:
                what = f"All {'units were tested' if untested else 'failures are'} at one level of '{term.column}'"
                return what, "Get failures at a second level"
        if self.interactions:
            return f"The levels {which} are too few for the interactions", "Drop an interaction, or test more levels"
        return (
            f"The stresses are collinear across the levels {which}",
            "Drop one stress, or test a level that varies one without the other",
        )

    def _terms_text(self) -> str:
        names = self.condition_names
        products = [f"{names[a]} squared" if a == b else f"{names[a]} × {names[b]}" for a, b in self.interactions]
        moving = [f"shape by {names[position]}" for position in self.shape_by]
        return ", ".join([*map(str, self.terms), *products, *moving])


class ConstantStress(LogLinear):
    """Each unit stays at its own stresses: log scale = intercept − Σ slope · x.

    `relations` maps each column to `linear` (x = s), `power` (log s), `arrhenius` (−1/kT, slope in eV), `eyring` (the
    same, with the scale also divided by T), `reciprocal` (−1/s), `sqrt`, `logit` or `category`; or to a category's
    values, the reference first. A temperature's unit comes from its header, or else from `temperature_unit`, or else
    is Celsius. `interactions` adds the product of each pair's terms, and `shape_by` makes log shape linear in a term.

    >>> print(ConstantStress({"temp_c": "arrhenius", "volts": "power"}))
    constant stress, arrhenius in temp_c, power in volts
    >>> print(ConstantStress({"volts": "power", "maker": "category"}, interactions=[("volts", "maker")]))
    constant stress, power in volts, by maker, volts × maker
    """

    kind = "constant"

    @property
    def columns(self) -> tuple[str, ...]:
        return self.condition_names

    def for_data(self, data: LifeData) -> Self:
        return self.with_terms([term.for_data(data) for term in self.terms])

    def __str__(self) -> str:
        return f"constant stress, {self._terms_text()}"


def interaction_pair(text: str, columns: Sequence[str]) -> tuple[str, str]:
    """The stresses in A:B, where a header may itself hold a colon."""
    splits = [(text[:at], text[at + 1 :]) for at, character in enumerate(text) if character == ":"]
    if not splits:
        raise InputError(f"cannot read the interaction '{text}'. Write two stresses as A:B, or A:A for a square.")
    return next((pair for pair in splits if all(column_if_any(name, columns) for name in pair)), splits[0])
