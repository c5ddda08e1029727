"""Model: a family and a stress model, under general names or a paper's."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from accelife.censoring.columns import quoted
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError, unknown
from accelife.models.arrays import NUMPY, Namespace, Tensor, split
from accelife.models.families import built_in  # noqa: F401  (defining the built-in families registers them)
from accelife.models.families.base import Family, family_named
from accelife.models.families.distribution import Distribution
from accelife.models.papers import PAPERS
from accelife.models.papers.paper import Paper
from accelife.models.parameters import Parameter, general_parameters
from accelife.models.stress.base import Condition, Core, NoStress, Stress, number
from accelife.models.stress.relations import SLOPE_NAMES


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """How lives vary, and what stress does to them.

    `family` is a family's name, your own `ScaleFamily`, or the name of a paper's model, which brings the paper's
    parameter names and priors.

    >>> import accelife as al
    >>> al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"})).parameter_names
    ('shape', 'intercept', 'activation_energy')
    >>> al.Model("inverse-weibull-sspalt", al.StepStress(2.36)).parameter_names
    ('theta', 'alpha', 'beta')
    """

    family: Family
    stress: Stress
    paper: Paper | None

    def __init__(self, family: str | Family | type[Family] = "weibull", stress: Stress | None = None) -> None:
        paper = None
        if isinstance(family, str):
            name = family.strip().lower().replace("_", "-").replace(" ", "-")
            paper = PAPERS.get(name)
            family = family_named(paper.family if paper else name, also=list(PAPERS))
        elif isinstance(family, type) and issubclass(family, Family):
            family = family()
        if not isinstance(family, Family):
            raise InputError(f"the family is {family!r}. Give its name, such as 'weibull', or a ScaleFamily.")
        if not isinstance(stress, Stress | None):
            raise InputError(
                f"the stress model is {stress!r}. Use ConstantStress, StepStress, AcceleratedGroup or StressProfile."
            )
        if not family.is_built_in:
            family.check_formulas()
        stress = stress or NoStress()
        if paper:
            paper.check_stress(stress)
        stress.check_family(family)
        vars(self).update(family=family, stress=stress, paper=paper)

    @property
    def name(self) -> str:
        return self.paper.name if self.paper else self.family.name

    @cached_property
    def general(self) -> tuple[Parameter, ...]:
        """The parameters that all computing is done in. Without a paper, they are also the user's."""
        return general_parameters(self.family, self.stress)

    @cached_property
    def _paper_general(self) -> list[Parameter]:
        # A paper's module calls its one slope "slope", whatever the relation.
        slope = SLOPE_NAMES[self.stress.terms[0].relation] if self.stress.terms else "slope"
        return [parameter._replace(name=parameter.name.replace(slope, "slope")) for parameter in self.general]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.paper.parameters if self.paper else self.general

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    def for_data(self, data: LifeData) -> "Model":
        """This model with the data's own headers, after checking that the data suit it."""
        if not isinstance(data, LifeData):
            raise InputError(f"the data are a {type(data).__name__}. Pass them through accelife.read first.")
        resolved = copy(self)
        vars(resolved).update(stress=self.stress.for_data(data))
        vars(resolved).pop("general", None)
        return resolved

    def core(self, xp: Namespace, general: Sequence[Tensor]) -> Core:
        """Sort the entries of a general working vector by role."""
        first, width = len(self.family.shapes), 1 + len(self.stress.terms)
        starts = [first + width * position for position in range(len(self.family.stressed))]
        return Core(
            self.family,
            [xp.exp(log_shape) for log_shape in general[:first]],
            [general[start] for start in starts],
            [general[start + 1 : start + width] for start in starts],
            general[-1] if self.stress.has_factor else None,
        )

    def to_general(self, xp: Namespace, working: Sequence[Tensor]) -> Sequence[Tensor]:
        """From the user's working values to the general ones."""
        if self.paper is None:
            return working
        return _working(xp, self._paper_general, self.paper.to_general(natural(xp, self.parameters, working)))

    def from_general(self, general: Array) -> Array:
        """From general working vectors, (..., parameters), to the user's."""
        if self.paper is None:
            return general
        values = self.paper.from_general(natural(NUMPY, self._paper_general, split(general)))
        return np.concatenate(_working(NUMPY, self.parameters, values), axis=-1)

    def vector(self, parameters: Mapping[str, float]) -> Array:
        """Checked parameter values as a general working vector."""
        given = {name: number(f"'{name}'", value) for name, value in parameters.items()}
        for product, factors in (self.paper.products if self.paper else {}).items():
            if product not in given and all(given.get(name, 0) > 0 for name in factors):
                given[product] = math.prod(given.pop(name) for name in factors)
        for name in given.keys() - set(self.parameter_names):
            raise unknown("parameter", name, self.parameter_names)
        missing = [name for name in self.parameter_names if name not in given]
        if missing:
            raise InputError(
                f"no value is given for {quoted(missing)}. {self.name} needs {quoted(self.parameter_names)}."
            )
        for name, _, positive in self.parameters:
            if math.isinf(given[name]) or (positive and given[name] <= 0):
                raise InputError(f"'{name}' is {given[name]:g}; it must be {'positive and ' * positive}finite.")
        return np.array(self.to_general(NUMPY, _working(NUMPY, self.parameters, given)))

    def distribution(self, parameters: Mapping[str, float], at: Condition = None, tested: bool = False) -> Distribution:
        """The life distribution for these parameters at a steady condition.

        With `tested=True` it is that of a unit on test, which lives through the test's changes of stress.
        """
        return self.distribution_at(self.vector(parameters), at, tested)

    def distribution_at(self, general: Array, at: Condition, tested: bool) -> Distribution:
        core, stress = self.core(NUMPY, split(general)), self.stress
        if not (tested and len(stress.changes)):
            life = stress.steady(core, stress.condition(at))
            return Distribution(lambda time: life.log_hazards(NUMPY, np.log(time)), life.log_time)
        if at:
            raise InputError("all units of this test follow the same stresses, so tested=True takes no condition.")
        nothing = np.empty(0)
        return Distribution(
            lambda time: stress.log_hazards(NUMPY, core, np.log(time), stress.covariates(time, nothing)),
            lambda log_cumulative: stress.log_time(core, log_cumulative, nothing),
        )

    def __str__(self) -> str:
        return f"{self.name}; {self.stress}"

    def __repr__(self) -> str:
        return f"Model({self})"


def natural(xp: Namespace, parameters: Sequence[Parameter], working: Sequence[Tensor]) -> dict[str, Tensor]:
    """Parameter values by name, from their working values."""
    return {p.name: xp.exp(value) if p.positive else value for p, value in zip(parameters, working, strict=True)}


def _working(xp: Namespace, parameters: Sequence[Parameter], values: Mapping[str, Tensor]) -> list[Tensor]:
    return [xp.log(values[p.name]) if p.positive else values[p.name] for p in parameters]
