"""The log posterior in coordinates that suit a sampler, written once for NumPy and PyTensor.

Two maps lead from a sampler's coordinates to the user's parameters, on which the priors are placed:

- An intercept or scale is sampled at the centre of the stresses and log times, where it hardly depends on the rest.
- A prior's bound is softened by a softplus about one standard error wide. Inside the bounds that is the identity, so
  a posterior that is nearly normal stays so.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.frequentist.search.problem import Problem
from accelife.models.arrays import NUMPY, Namespace, Tensor
from accelife.models.model import Model
from accelife.models.priors.prior_set import PriorSet, working_support


class Numbers(NamedTuple):
    """All of a target that a compiled model takes as data, indexed by parameter."""

    lower: Sequence[Tensor]
    upper: Sequence[Tensor]
    softness: Sequence[Tensor]
    mixing: Sequence[Sequence[Tensor]]
    centring: Sequence[Sequence[Tensor]]
    hyper: Sequence[Sequence[Tensor]]


@dataclass(frozen=True)
class Target:
    """A model's priors, with the coordinates to sample them in. `unit` is about one posterior sd of each."""

    model: Model
    priors: PriorSet
    numbers: Numbers
    unit: Array

    def working(self, xp: Namespace, free: Sequence[Tensor], numbers: Numbers) -> tuple[list[Tensor], Tensor]:
        """The user's working values, and the log of their prior density in the sampler's coordinates."""
        parameters, size = self.model.parameters, len(free)
        working: list[Tensor] = [None] * size
        natural: list[Tensor] = [None] * size
        movers = [j for j in range(size) if parameters[j].role not in ("intercept", "factor")]
        log_density = 0.0
        for i in sorted(range(size), key=lambda i: parameters[i].role == "intercept"):
            value = free[i]
            if parameters[i].role == "intercept":
                value = sum((numbers.mixing[i][j] * natural[j] for j in movers), value)
            working[i], log_slope = self._bounded(xp, i, value, numbers)
            natural[i] = xp.exp(working[i]) if parameters[i].positive else working[i]
            log_density = log_density + (log_slope + working[i] if parameters[i].positive else log_slope)
        for i, (parameter, prior) in enumerate(zip(parameters, self.priors.priors, strict=True)):
            is_centred = not parameter.positive and (parameter.role != "slope" or self.model.stress.interactions)
            others = [j for j in movers if is_centred and j > i and not parameters[j].positive]
            argument = sum((numbers.centring[i][j] * natural[j] for j in others), natural[i])
            log_density = log_density + prior.log_kernel(xp, argument, numbers.hyper[i])
        return working, log_density

    def _bounded(self, xp: Namespace, i: int, value: Tensor, numbers: Numbers) -> tuple[Tensor, Tensor]:
        """The value kept inside its bounds, and the log of that map's slope, less a constant."""
        bounded, log_slope, softness = value, 0.0, numbers.softness[i]
        if math.isfinite(self.numbers.lower[i]):
            above = (value - numbers.lower[i]) / softness
            soft = xp.softplus(above)
            bounded, log_slope = numbers.lower[i] + softness * soft, above - soft
        if math.isfinite(self.numbers.upper[i]):
            soft = xp.softplus((value - numbers.upper[i]) / softness)
            bounded, log_slope = bounded - softness * soft, log_slope - soft
        return bounded, log_slope

    def free(self, working: Array) -> Array:
        """Sampler coordinates close to these working vectors, for starting a search."""
        lower, upper = np.array(self.numbers.lower), np.array(self.numbers.upper)
        inside = np.clip(working, lower, upper)
        natural = np.where(self.priors.positive, np.exp(np.minimum(inside, 700)), inside)
        return inside - natural @ np.array(self.numbers.mixing).T

    def at(self, free: Array) -> tuple[Array, Array, Array]:
        """The user's working vectors, the general ones and the log prior, at (..., parameters)."""
        working, log_prior = self.working(NUMPY, list(np.ascontiguousarray(np.moveaxis(free, -1, 0))), self.numbers)
        general = self.model.to_general(NUMPY, working)
        # In memory each parameter's values stay together, which is how formulas read them.
        return np.moveaxis(np.array(working), 0, -1), np.moveaxis(np.array(general), 0, -1), log_prior


def _pivot(problem: Problem) -> float:
    """How far from the centre of the log times to sample an intercept that holds a power of time."""
    samples, paper = problem.samples, problem.model.paper
    first = np.where(samples.units > 0, samples.upper, np.inf).min(axis=1)
    if not (paper and paper.pivots_on_first_failure and (first < np.inf).any()):
        return 0.0
    return float(np.log(first[first < np.inf]).mean()) - problem.frame.line.log_time


def build_target(problem: Problem, priors: PriorSet) -> Target:
    model, frame, failures = problem.model, problem.frame, float(problem.samples.failures.mean())
    size = len(model.parameters)
    intercept = np.array([parameter.role == "intercept" for parameter in model.parameters])
    general_intercept = np.array([parameter.role == "intercept" for parameter in model.general])
    start = problem.starts[0] * ~general_intercept
    nudges = 1e-5 * np.eye(size)
    shift = general_intercept * _pivot(problem)
    ahead, behind = (model.from_general(frame.general(start + sign * nudges) + shift) for sign in (1, -1))
    jacobian = (ahead - behind).T / 2e-5
    # The scale of each working value's natural form, in which an intercept is linear.
    scale = np.where(priors.positive & ~intercept, np.exp(np.where(intercept, 0.0, ahead[0]).clip(-700, 700)), 1.0)
    others = (scale[:, None] * jacobian)[np.ix_(~intercept, ~general_intercept)]
    mixing = np.zeros((size, size))
    mixing[np.ix_(intercept, ~intercept)] = jacobian[np.ix_(intercept, ~general_intercept)] @ np.linalg.inv(others)
    mixing[:, [parameter.role == "factor" for parameter in model.parameters]] = 0.0

    from_data = (
        np.abs(jacobian * (intercept[:, None] == general_intercept)).max(axis=1) * 1.5 / math.sqrt(max(failures, 1.0))
    )
    from_prior = np.array([np.ptp(priors.working_quantiles(i, np.array([0.16, 0.84]))) / 2 for i in range(size)])
    from_prior = np.where(from_prior > 1e-6 * from_data, from_prior, np.inf)
    unit = np.minimum(from_data, from_prior)
    # A tight prior on the intercept itself undoes the dependence that centring removes.
    induced = (mixing * scale * unit) ** 2
    own_prior = ~np.array(priors.centring).any(axis=1)
    mixing /= 1 + (own_prior * induced.sum(axis=1) / from_prior**2)[:, None]
    lower, upper = zip(*map(working_support, model.parameters, priors.priors), strict=True)
    hyper = [prior.numbers for prior in priors.priors]
    return Target(model, priors, Numbers(lower, upper, unit.tolist(), mixing.tolist(), priors.centring, hyper), unit)
