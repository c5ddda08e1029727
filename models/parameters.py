"""The table of parameters: each one's name, role and domain, where it acts, and its fixed value if it has one.

Every log shape, log rate and log scale is a linear predictor: a sum of parameters times columns of the design matrix.
This table alone knows where in a vector each parameter stands.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.models.arrays import Tensor
from accelife.models.families.jets import CLOCK

RATIO = "hazard ratio"

type Role = Literal["shape", "shape_slope", "intercept", "slope", "effect", "factor"]


class Parameter(NamedTuple):
    """A parameter. Its working value, in which all vectors are kept, is its logarithm if it is positive.

    An `intercept` sets how long life is: a scale or a rate, or its logarithm. A `slope` is positive if stress shortens
    life; an `effect`, such as a category's, may have either sign.
    """

    name: str
    role: Role
    positive: bool


class Coefficient(NamedTuple):
    """A row of the table: `predictor` gains sign · working value · design column (or 1, without a column).

    A predictor is the log of one of the family's shapes or rates, `CLOCK` (the log of the speed at which a unit ages,
    which is −log scale) or `RATIO` (the log of a multiplier of the hazard).
    """

    parameter: Parameter
    predictor: str
    column: int | None = None
    sign: int = 1


class Covariates(NamedTuple):
    """The columns of the design matrix, and the part of `CLOCK` that has no parameter."""

    columns: tuple[Tensor, ...] = ()
    offset: Tensor | None = None

    def take(self, index: object) -> "Covariates":
        offset = None if self.offset is None else self.offset[index]
        return Covariates(tuple(column[index] for column in self.columns), offset)


class Design(NamedTuple):
    """predictor = known + parameters[positions] · matrix, with the matrix laid out as (..., parameters, points)."""

    positions: slice
    matrix: Array
    known: Array


@dataclass(frozen=True)
class ParameterTable:
    """Coefficients, with those of one predictor together. Vectors hold the free ones, in this order."""

    coefficients: tuple[Coefficient, ...]
    fixed: Mapping[str, float]
    """Natural values, by name."""

    @cached_property
    def free(self) -> tuple[Coefficient, ...]:
        return tuple(one for one in self.coefficients if one.parameter.name not in self.fixed)

    @cached_property
    def predictors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(one.predictor for one in self.coefficients))

    @property
    def fixed_effects(self) -> dict[str, float]:
        """The fixed values that say what stress does to life, and so mean the same in every family."""
        names = [one.parameter.name for one in self.coefficients if one.parameter.role in ("slope", "effect", "factor")]
        return {name: value for name, value in self.fixed.items() if name in names}

    def has_role(self, *roles: Role) -> Array:
        """Which entries of a vector have one of these roles."""
        return np.array([one.parameter.role in roles for one in self.free])

    def positions(self, predictor: str) -> slice:
        """Where a predictor's free coefficients stand in a vector."""
        found = [position for position, one in enumerate(self.free) if one.predictor == predictor]
        return slice(found[0], found[-1] + 1) if found else slice(0, 0)

    def _fixed_working(self, parameter: Parameter) -> float:
        return math.log(self.fixed[parameter.name]) if parameter.positive else self.fixed[parameter.name]

    def summands(self, vector: Sequence[Tensor]) -> dict[str, list[tuple[Tensor, int | None]]]:
        """Each predictor's signed working values with their columns, fixed ones included."""
        found: dict[str, list[tuple[Tensor, int | None]]] = {name: [] for name in self.predictors}
        free = iter(vector)
        for parameter, predictor, column, sign in self.coefficients:
            value = self._fixed_working(parameter) if parameter.name in self.fixed else next(free)
            found[predictor].append((value if sign > 0 else -value, column))
        return found

    def design(self, predictor: str, covariates: Covariates, shape: tuple[int, ...]) -> Design:
        """A predictor at points of this shape, with the fixed parameters folded into its known part."""
        positions, known = self.positions(predictor), np.zeros(shape)
        matrix = np.empty((*shape[:-1], positions.stop - positions.start, shape[-1]))
        rows = iter(np.moveaxis(matrix, -2, 0))
        for parameter, name, column, sign in self.coefficients:
            if name != predictor:
                continue
            values = sign if column is None else sign * covariates.columns[column]
            if parameter.name in self.fixed:
                known += self._fixed_working(parameter) * values
            else:
                next(rows)[...] = values
        if predictor == CLOCK and covariates.offset is not None:
            known += covariates.offset
        return Design(positions, matrix, known)
