"""What a paper's module states: its parameters, its PyMC model, its map to a general model, and its priors."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from accelife.censoring.errors import InputError
from accelife.models.arrays import Tensor
from accelife.models.families.life import Life
from accelife.models.parameters import Parameter
from accelife.models.priors.prior import Prior
from accelife.models.stress.base import Stress
from accelife.models.stress.log_linear import ConstantStress
from accelife.models.stress.partial import AcceleratedGroup, StepStress

if TYPE_CHECKING:
    import pymc as pm

    from accelife.models.pymc.priors import PriorVariables
    from accelife.models.pymc.rows import Rows

type Values = Mapping[str, Tensor]

_HOW_TO_STATE = {
    ConstantStress: "one constant stress: --stress COLUMN (in Python, ConstantStress)",
    StepStress: "a change time: --change-time TAU (in Python, StepStress)",
    AcceleratedGroup: "an accelerated group: --accelerated COLUMN (in Python, AcceleratedGroup)",
}

# The papers' 1/x above 1, bounded far beyond any test so that it is proper.
FACTOR_PRIOR = Prior("jeffreys", 1, 1e6)


class Extent(NamedTuple):
    """The size of the data, which default priors follow."""

    log_time: float
    """The mean log time of the failures."""
    shape: float
    """About a Weibull's shape: 1 / the standard deviation of log time."""
    stress_centre: float
    stress_spread: float

    @property
    def log_power(self) -> float:
        """A generous bound on |log scale^shape|."""
        return min(600.0, 7 + 5 * abs(self.shape * self.log_time))

    def shape_prior(self) -> Prior:
        return Prior("gamma", 1, rounded(0.1 / max(1.0, self.shape)))

    def slope_prior(self, reach: float) -> Prior:
        """Exponential, with a mean of `reach` in log rate per standard deviation of the stress."""
        return Prior("gamma", 1, rounded(self.stress_spread / reach))

    def intercept_prior(self, reach: float, log_rate: float) -> Prior:
        """Wide enough for any such slope to be carried back to a stress of 0."""
        return Prior(
            "normal", 0, rounded(10 + 3 * abs(log_rate) + reach * abs(self.stress_centre) / self.stress_spread)
        )


def rounded(value: float) -> float:
    """To two significant digits, so that a printed prior is the prior used."""
    return round(value, 1 - math.floor(math.log10(value)))


@dataclass(frozen=True)
class Paper(ABC):
    """A published model: a general model under other names."""

    name: ClassVar[str]
    citation: ClassVar[str]
    formula: ClassVar[str]
    family: ClassVar[str]
    stress: ClassVar[type[Stress]]
    parameters: ClassVar[tuple[Parameter, ...]]
    prior_sets: ClassVar[Mapping[str, Mapping[str, str]]]
    products: ClassVar[Mapping[str, tuple[str, str]]] = {}
    """Parameters that the paper writes as a product of two."""
    rates: ClassVar[Mapping[str, Callable[[Life], Tensor]]] = {}
    """The logarithm of each rate that the paper reports at a stress."""
    pivots_on_first_failure: ClassVar[bool] = False
    """Whether the posterior is straightest with the intercept taken at the first failure, and not amid the data."""

    @abstractmethod
    def pymc_model(self, rows: Rows, prior: PriorVariables) -> pm.Model:
        """The model in the paper's own symbols. `model=None` keeps it out of any model that a user has open."""

    @abstractmethod
    def to_general(self, paper: Values) -> Values: ...

    @abstractmethod
    def from_general(self, general: Values) -> Values: ...

    @abstractmethod
    def default_priors(self, extent: Extent) -> Mapping[str, Prior]:
        """Priors of the paper's families, wide for data of this extent."""

    def general_fixed(self, fixed: Mapping[str, float]) -> dict[str, float]:
        """The general parameters that these values of the paper's fix: those that no other parameter moves."""
        trials = [
            self.to_general({name: value for name, _, _ in self.parameters} | dict(fixed)) for value in (1.3, 1.9)
        ]
        found = {name: value for name, value in trials[0].items() if value == trials[1][name]}
        if len(found) != len(fixed):
            raise InputError(
                f"in {self.name}, {' and '.join(fixed)} cannot be fixed alone, being tied to a shape. "
                f"Fix that shape too, or use the family {self.family} and fix its own parameters."
            )
        return found

    def check_stress(self, stress: Stress) -> None:
        if not isinstance(stress, self.stress) or len(stress.terms) > 1:
            raise InputError(
                f"{self.name} needs {_HOW_TO_STATE[self.stress]}. For another test, use the family {self.family}."
            )
        if stress.interactions or stress.shape_by or any(term.is_category for term in stress.terms):
            raise InputError(f"{self.name} has one slope and nothing more. For more, use the family {self.family}.")
        if any(term.has_offset for term in stress.terms):
            raise InputError(f"{self.name} is log-linear in its stress, which Eyring's relation is not. Use arrhenius.")
