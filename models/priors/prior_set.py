"""A prior for every parameter: the user's, a named set's, or a weak default that follows the data's units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError, unknown
from accelife.models.competing import about_mode, by_mode, of_mode
from accelife.models.likelihood.frame import Frame
from accelife.models.model import Model, Part
from accelife.models.papers.paper import Extent
from accelife.models.parameters import Parameter
from accelife.models.priors.prior import Prior, ProductPrior

type PriorChoice = str | Mapping[str, str | Prior] | PriorSet | None

STRETCHES = {"narrow": 1 / 3, "wide": 3.0}
# The standard deviation of a default prior on a logarithm, or on its change over one standard deviation of a stress.
_DEFAULT_WIDTHS = {"intercept": 10, "slope": 10, "effect": 10, "shape": 2, "shape_slope": 1, "factor": 3}


@dataclass(frozen=True)
class PriorSet:
    """Independent priors, in the order of the model's parameters.

    Prior i applies to working value i plus Σ centring[i][j] · working value j. Only default priors use
    this: an intercept's, or a slope's beside an interaction, is placed at the centre of the stresses, where it
    does not depend on their units.
    """

    parameters: tuple[Parameter, ...]
    priors: tuple[Prior | ProductPrior, ...]
    centring: tuple[tuple[float, ...], ...]
    stated: frozenset[str] = frozenset()
    """The parameters whose prior is not the default."""
    stretch: float = 1.0
    """How many times as wide as usual the default priors are."""

    @classmethod
    def joining(cls, model: Model, each: Sequence["PriorSet"]) -> "PriorSet":
        """The whole unit's priors, from those of each failure mode."""
        stated = {of_mode(part.name, name) for part, own in zip(model.parts, each, strict=True) for name in own.stated}
        centring = linalg.block_diag(*(own.centring for own in each)).tolist()
        priors = tuple(prior for own in each for prior in own.priors)
        return cls(model.parameters, priors, tuple(map(tuple, centring)), frozenset(stated), each[0].stretch)

    def of_mode(self, part: Part) -> "PriorSet":
        """One failure mode's priors, from the whole unit's."""
        stated = frozenset(name for name in part.model.parameter_names if of_mode(part.name, name) in self.stated)
        centring = tuple(row[part.own] for row in self.centring[part.own])
        return PriorSet(part.model.parameters, self.priors[part.own], centring, stated, self.stretch)

    def describe(self, as_given: bool = False) -> dict[str, str]:
        """Each parameter's prior in words. With `as_given`, a `between(…)` stands before what it stands for."""
        default = " (default)" if self.stretch == 1 else f" ({self.stretch:.2g} times the default's width)"
        return {
            name: (prior.text if as_given else str(prior))
            + " at the centre of the stresses" * any(row)
            + default * (name not in self.stated)
            for (name, _, _), prior, row in zip(self.parameters, self.priors, self.centring, strict=True)
        }

    def with_prior(self, position: int, prior: Prior | ProductPrior) -> "PriorSet":
        priors, centring = list(self.priors), list(self.centring)
        priors[position], centring[position] = prior, (0.0,) * len(priors)
        stated = self.stated | {self.parameters[position].name}
        return replace(self, priors=tuple(priors), centring=tuple(centring), stated=stated)

    def stretched(self, factor: float) -> "PriorSet":
        priors = tuple(prior.stretched(factor) if isinstance(prior, Prior) else prior for prior in self.priors)
        return replace(self, priors=priors, stretch=self.stretch * factor)

    @property
    def positive(self) -> Array:
        return np.array([parameter.positive for parameter in self.parameters])

    def arguments(self, working: Array) -> Array:
        """The working values that the priors apply to, (..., parameters)."""
        return working + working @ np.array(self.centring).T

    def log_densities(self, working: Array) -> Array:
        """Each prior's log density of its parameter, (..., parameters)."""
        values = self.arguments(working)
        values[..., self.positive] = np.exp(values[..., self.positive])
        return np.stack([prior.log_density(values[..., i]) for i, prior in enumerate(self.priors)], axis=-1)

    def working_quantiles(self, position: int, probabilities: Array) -> Array:
        """Quantiles of a prior's working value. An improper prior is cut off far out."""
        prior = self.priors[position]
        if isinstance(prior, Prior) and not prior.is_proper:
            prior = Prior("jeffreys", max(prior.first, 1e-200), min(prior.second, 1e200))
        values = prior.quantile(probabilities)
        return np.log(np.maximum(values, 1e-300)) if self.parameters[position].positive else values

    def random(self, size: int, rng: np.random.Generator) -> Array:
        """Working vectors drawn from the priors."""
        for parameter, prior in zip(self.parameters, self.priors, strict=True):
            if not prior.is_proper:
                raise InputError(
                    f"the prior {prior} on {parameter.name} is improper, so nothing can be drawn from it. "
                    "Bound it, as in jeffreys(1,100)."
                )
        values = np.column_stack([prior.random(size, rng) for prior in self.priors])
        values[:, self.positive] = np.log(np.maximum(values[:, self.positive], 1e-300))
        return np.linalg.solve(np.eye(len(self.priors)) + self.centring, values.T).T

    def __repr__(self) -> str:
        return "\n".join(f"{name} ~ {text}" for name, text in self.describe(as_given=True).items())


def set_names(model: Model) -> list[str]:
    return ["default", *STRETCHES, *(model.paper.prior_sets if model.paper else ())]


def resolve_priors(model: Model, frame: Frame, choice: PriorChoice, base: PriorSet | None = None) -> PriorSet:
    """Checked priors from a set's name, or from a mapping whose gaps its `set`, `base` or the defaults fill."""
    if isinstance(choice, PriorSet):
        if choice.parameters != model.parameters:
            raise InputError("these priors belong to another model. Give priors by parameter name.")
        return choice
    if model.parts:
        return _for_each_mode(model, frame, choice, base)
    if isinstance(choice, str):
        if choice not in set_names(model):
            raise unknown("prior set", choice, set_names(model))
        if model.paper and choice in model.paper.prior_sets:
            return resolve_priors(
                model,
                frame,
                {name: prior for name, prior in model.paper.prior_sets[choice].items() if name not in model.fixed},
            )
        return _defaults(model, frame).stretched(STRETCHES.get(choice, 1.0))
    if not isinstance(choice, Mapping | None):
        raise InputError(
            f"the priors are {choice!r}. Give a set's name, or a mapping such as {{'shape': 'gamma(2,1)'}}."
        )
    given = dict(choice or {})
    found = resolve_priors(model, frame, str(given.pop("set"))) if "set" in given else base or _defaults(model, frame)
    for name, prior in _by_parameter(model, given).items():
        found = found.with_prior(model.parameter_names.index(name), prior)
    return found


def _for_each_mode(model: Model, frame: Frame, choice: PriorChoice, base: PriorSet | None) -> PriorSet:
    """A prior on MODE.NAME is that mode's. One on NAME goes to each mode, as a prior of its own."""
    each, names = [], [part.name for part in model.parts]
    for part, own_frame in zip(model.parts, frame.parts, strict=True):
        own = by_mode(choice, names)[part.name] if isinstance(choice, Mapping) else choice
        with about_mode(part.name):
            each.append(resolve_priors(part.model, own_frame, own, base and base.of_mode(part)))
    return PriorSet.joining(model, each)


def _by_parameter(model: Model, choice: Mapping[str, str | Prior]) -> dict[str, Prior | ProductPrior]:
    products = model.paper.products if model.paper else {}
    positive = {parameter.name: parameter.positive for parameter in model.parameters}
    positive |= {factor: True for factors in products.values() for factor in factors}
    given: dict[str, Prior] = {}
    for name, stated in choice.items():
        if name in model.fixed:
            raise InputError(f"'{name}' is fixed, so it takes no prior. Give it a prior or a fixed value, not both.")
        if name not in positive:
            raise unknown("parameter", name, positive)
        prior = given[name] = stated if isinstance(stated, Prior) else Prior.parse(stated)
        if positive[name] and prior.support[0] < 0:
            raise InputError(
                f"the prior {prior.text} allows negative values, but {name} is positive. "
                "Use gamma, lognormal, between(low,high), or a uniform that starts at 0 or above."
            )
    found: dict[str, Prior | ProductPrior] = dict(given)
    for product, (left, right) in products.items():
        if left not in given and right not in given:
            continue
        if product in given or left not in given or right not in given:
            raise InputError(f"give a prior either on {product}, or on both {left} and {right}.")
        if not (given[left].is_proper and given[right].is_proper):
            raise InputError(
                f"the data determine only the product {product}, so unbounded Jeffreys priors on {left} and {right} "
                f"give an improper posterior along {left}·{right} = constant. Bound them, as in jeffreys(0.01,100)."
            )
        del found[left], found[right]
        found[product] = ProductPrior(given[left], given[right])
    return found


def _defaults(model: Model, frame: Frame) -> PriorSet:
    size = len(model.parameters)
    centring = np.zeros((size, size))
    if model.paper:
        slopes = np.flatnonzero(model.table.has_role("slope"))
        stress = (frame.centres[slopes[0]], frame.spreads[slopes[0]]) if len(slopes) else (0.0, 1.0)
        by_name = model.paper.default_priors(Extent(frame.line.log_time, 1 / frame.spread, *map(float, stress)))
        priors = [by_name[name] for name in model.parameter_names]
    else:
        # Each prior is on the frame's own coordinate, which is in the parameter's unit once its row is scaled so.
        centring = np.triu(frame.inverse / np.diag(frame.inverse)[:, None], 1)
        centring[np.abs(centring) < 1e-12 * np.abs(centring).max(axis=0)] = 0.0
        priors = [
            Prior("lognormal" if positive else "normal", origin, _DEFAULT_WIDTHS[role] / spread)
            for (_, role, positive), origin, spread in zip(model.parameters, frame.origin, frame.spreads, strict=True)
        ]
    return PriorSet(model.parameters, tuple(priors), tuple(map(tuple, centring.tolist())))


def working_support(parameter: Parameter, prior: Prior | ProductPrior) -> tuple[float, float]:
    """The range of the working value that a prior allows."""
    low, high = prior.support
    return (math.log(low) if low > 0 else -math.inf, math.log(high)) if parameter.positive else (low, high)
