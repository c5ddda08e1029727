"""Model: a family and a stress model, under general names or a paper's."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from accelife.censoring.columns import quoted
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError, unknown
from accelife.models.arrays import NUMPY, Namespace, Tensor, split
from accelife.models.families.base import Family, family_named
from accelife.models.families.distribution import Distribution
from accelife.models.families.life import Lifetime
from accelife.models.papers import PAPERS
from accelife.models.papers.paper import Paper
from accelife.models.parameters import Coefficient, Parameter, ParameterTable
from accelife.models.stress.base import Condition, NoStress, Stress, Use
from accelife.models.stress.core import Core
from accelife.models.stress.terms import number


class Part(NamedTuple):
    """One of several failure modes: its model, and where its parameters stand in the whole unit's vectors."""

    name: str
    model: "Model"
    own: slice


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """How lives vary, and what stress does to them.

    `family` is a family's name, your own `ScaleFamily`, or the name of a paper's model, which brings the paper's
    parameter names and priors. `fixed` gives parameters that are assumed, and not estimated.

    >>> import accelife as al
    >>> al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"})).parameter_names
    ('shape', 'intercept', 'activation_energy')
    >>> al.Model("inverse-weibull-sspalt", al.StepStress(2.36)).parameter_names
    ('theta', 'alpha', 'beta')
    >>> al.Model("weibull", fixed={"shape": 2}).parameter_names
    ('scale',)
    """

    family: Family
    stress: Stress
    paper: Paper | None
    _fixed: tuple[tuple[str, float], ...]

    def __init__(
        self,
        family: str | Family | type[Family] = "weibull",
        stress: Stress | None = None,
        *,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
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
            # A later change to the user's own object must not change this model.
            family = deepcopy(family)
            family.check_formulas()
        stress = stress or NoStress()
        if paper:
            paper.check_stress(stress)
        stress.check_family(family)
        if not isinstance(fixed, Mapping | None):
            raise InputError(f"the fixed values are {fixed!r}. Give them by name, as in fixed={{'shape': 2}}.")
        vars(self).update(family=family, stress=stress, paper=paper, _fixed=_assumed(fixed or {}))
        self._check_fixed()

    @property
    def name(self) -> str:
        return self.paper.name if self.paper else self.family.name

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        """The failure modes that end a unit's life, if the model tells them apart."""
        return ()

    @cached_property
    def _coefficients(self) -> tuple[Coefficient, ...]:
        return tuple(self.stress.coefficients(self.family))

    @cached_property
    def table(self) -> ParameterTable:
        """The general parameters, in which all computing is done. Without a paper, they are also the user's."""
        fixed = dict(self._fixed)
        if self.paper and fixed:
            fixed = self.paper.general_fixed(fixed)
            fixed = {ours.name: fixed[theirs.name] for ours, theirs in self._paper_names if theirs.name in fixed}
        return ParameterTable(self._coefficients, fixed)

    @cached_property
    def general(self) -> tuple[Parameter, ...]:
        """The entries of a general working vector."""
        return tuple(one.parameter for one in self.table.free)

    @cached_property
    def _paper_names(self) -> list[tuple[Parameter, Parameter]]:
        """Each general parameter, and the same as a paper's module names it: its one slope is "slope"."""
        slope = self.stress.terms[0].form.slope_name if self.stress.terms else "slope"
        every = [one.parameter for one in self._coefficients]
        return [(one, one._replace(name=one.name.replace(slope, "slope"))) for one in every]

    @cached_property
    def _paper_general(self) -> list[Parameter]:
        return [theirs for ours, theirs in self._paper_names if ours in self.general]

    @property
    def all_parameters(self) -> tuple[Parameter, ...]:
        """The user's parameters, fixed ones included."""
        return self.paper.parameters if self.paper else tuple(one.parameter for one in self._coefficients)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The user's parameters that are estimated."""
        return tuple(parameter for parameter in self.all_parameters if parameter.name not in self.fixed)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def fixed(self) -> dict[str, float]:
        """The assumed values, by name."""
        return dict(self._fixed)

    def _check_fixed(self) -> None:
        """Categories' parameters have no names until their values are known, so this runs again with the data."""
        known = {parameter.name: parameter for parameter in self.all_parameters}
        unresolved = any(term.is_category and not term.labels for term in self.stress.terms)
        for name, value in self._fixed:
            if name in known:
                _check_value(known[name], value)
            elif not unresolved:
                raise unknown("parameter", name, known)
        if self._fixed and not (self.table.free or unresolved):
            raise InputError("every parameter is fixed, so nothing is left to estimate. Leave one free.")

    def with_stress(self, stress: Stress) -> "Model":
        """This model under a stress model of the same kind."""
        return self._changed(stress, self.fixed)

    def assuming(self, fixed: Mapping[str, float]) -> "Model":
        """This model with further assumed values."""
        return self._changed(self.stress, self.fixed | dict(_assumed(fixed)))

    def with_family(self, family: str, stress: Stress, owner: str | None = None) -> "Model":
        """Another family and stress model. An assumed shape or scale holds only in `owner`, or else this family."""
        if self.paper and family == self.name:
            return Model(family, stress, fixed=self.fixed)
        is_owner = family == (owner or self.family.name)
        return Model(family, stress, fixed=self.table.fixed if is_owner else self.table.fixed_effects)

    def _changed(self, stress: Stress, fixed: Mapping[str, float]) -> "Model":
        changed = object.__new__(Model)
        vars(changed).update(family=self.family, stress=stress, paper=self.paper, _fixed=tuple(fixed.items()))
        changed._check_fixed()
        return changed

    def for_data(self, data: LifeData) -> "Model":
        """This model with the data's own headers and categories, after checking that the data suit it."""
        if not isinstance(data, LifeData):
            raise InputError(f"the data are a {type(data).__name__}. Pass them through accelife.read first.")
        stress = self.stress.for_data(data)
        return self if stress == self.stress else self.with_stress(stress)

    def core(self, xp: Namespace, general: Sequence[Tensor]) -> Core:
        """The linear predictors of a general working vector."""
        return Core(xp, self.family, self.table.summands(general))

    def use(self, at: Condition) -> Use:
        """A user's steady condition or mission, checked."""
        return self.stress.use(at, self.family)

    def life(self, general: Array, use: Use) -> Lifetime:
        """Life at a use condition, for general working vectors (..., parameters)."""
        return self.stress.life(self.core(NUMPY, split(general)), use)

    def to_general(self, xp: Namespace, working: Sequence[Tensor]) -> Sequence[Tensor]:
        """From the user's working values to the general ones."""
        if self.paper is None:
            return working
        values = self.paper.to_general(natural(xp, self.parameters, working) | self.fixed)
        return _working(xp, self._paper_general, values)

    def from_general(self, general: Array) -> Array:
        """From general working vectors, (..., parameters), to the user's."""
        if self.paper is None:
            return general
        fixed = self.paper.general_fixed(self.fixed) if self._fixed else {}
        values = self.paper.from_general(natural(NUMPY, self._paper_general, split(general)) | fixed)
        return np.concatenate(_working(NUMPY, self.parameters, values), axis=-1)

    def vector(self, parameters: Mapping[str, float]) -> Array:
        """Checked parameter values as a general working vector."""
        given = {name: number(f"'{name}'", value) for name, value in parameters.items()}
        for product, factors in (self.paper.products if self.paper else {}).items():
            if product not in given and all(given.get(name, 0) > 0 for name in factors):
                given[product] = math.prod(given.pop(name) for name in factors)
        for name, value in self._fixed:
            if not math.isclose(given.pop(name, value), value):
                raise InputError(f"'{name}' is fixed at {value:g}, but is given another value. Give it once.")
        for name in given.keys() - set(self.parameter_names):
            raise unknown("parameter", name, self.parameter_names)
        missing = [name for name in self.parameter_names if name not in given]
        if missing:
            raise InputError(
                f"no value is given for {quoted(missing)}. {self.name} needs {quoted(self.parameter_names)}."
            )
        for parameter in self.parameters:
            _check_value(parameter, given[parameter.name])
        return np.array(self.to_general(NUMPY, _working(NUMPY, self.parameters, given)))

    def distribution(self, parameters: Mapping[str, float], at: Condition = None, tested: bool = False) -> Distribution:
        """The life distribution for these parameters at a steady condition, or on a mission.

        With `tested=True` it is that of a unit on test, which lives through the test's changes of stress.
        """
        return self.distribution_at(self.vector(parameters), at, tested)

    def distribution_at(self, general: Array, at: Condition, tested: bool) -> Distribution:
        if not (tested and self.stress.varies_in_time):
            life = self.life(general, self.use(at))
            return Distribution(lambda time: life.log_hazards(NUMPY, np.log(time)), life.log_time)
        core, level = self.core(NUMPY, split(general)), self.stress.level(at)
        return Distribution(
            lambda time: self.stress.log_hazards(core, time, level),
            lambda log_cumulative: self.stress.log_time(core, log_cumulative, level),
        )

    def __str__(self) -> str:
        assumed = ", ".join(f"{name} = {value:g}" for name, value in self._fixed)
        return f"{self.name}; {self.stress}" + (f"; assuming {assumed}" if assumed else "")

    def __repr__(self) -> str:
        return f"Model({self})"


def _assumed(fixed: Mapping[str, float]) -> tuple[tuple[str, float], ...]:
    return tuple((str(name), number(f"'{name}'", value)) for name, value in fixed.items())


def _check_value(parameter: Parameter, value: float) -> None:
    if math.isinf(value) or (parameter.positive and value <= 0):
        raise InputError(f"'{parameter.name}' is {value:g}; it must be {'positive and ' * parameter.positive}finite.")


def natural(xp: Namespace, parameters: Sequence[Parameter], working: Sequence[Tensor]) -> dict[str, Tensor]:
    """Parameter values by name, from their working values."""
    return {p.name: xp.exp(value) if p.positive else value for p, value in zip(parameters, working, strict=True)}


def _working(xp: Namespace, parameters: Sequence[Parameter], values: Mapping[str, Tensor]) -> list[Tensor]:
    return [xp.log(values[p.name]) if p.positive else values[p.name] for p in parameters]
