"""Priors as named PyMC random variables, each with a start and a transform that suit the data.

A start and a transform decide only how a sampler moves; the density of each variable is exactly its prior. They are
needed because a wide prior's own mean can be a point at which the likelihood underflows, and because an intercept
at a stress of 0 lies on a thin ridge with the slope. `pm.CustomDist` carries the start, since `pm.do` and other
model transformations refuse a model that has `initval`s.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform
from pytensor.graph import vectorize_graph
from pytensor.raise_op import CheckAndRaise

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.models.arrays import Tensor
from accelife.models.model import Model
from accelife.models.parameters import Parameter
from accelife.models.priors.prior import Prior, ProductPrior
from accelife.models.priors.prior_set import PriorSet, working_support
from accelife.models.pymc.namespace import value_of

_DISTRIBUTIONS = {"gamma": pm.Gamma, "normal": pm.Normal, "lognormal": pm.LogNormal, "uniform": pm.Uniform}
_IMPROPER = "an unbounded Jeffreys prior is improper, so nothing can be drawn from it. Bound it, as in jeffreys(1,100)."
# A line that leaves more of the spread than this (a correlation under 0.44) hardly helps a sampler.
_WORTH_FOLLOWING = 0.9
# Enough values of one factor of a product to place it to within a small part of its spread.
_FACTOR_GRID = (np.arange(400) + 0.5) / 400


class Scaled(Transform):
    """From a sampler's coordinate u, which is about unit normal, to a parameter.

    The parameter, or its logarithm if `log`, is `centre + unit · u`, bent by a softplus one unit wide where it nears
    a bound of its prior. Without a `centre` of its own it takes the variable's third argument, which other
    parameters move.
    """

    name = "scaled"
    ndim_supp = 0

    def __init__(self, log: bool, bounds: tuple[float, float], centre: float | None, unit: float) -> None:
        self.log, self.centre, self.unit = log, centre, np.float64(unit)
        self.lower, self.upper = map(np.float64, bounds)

    def _centre(self, inputs: tuple[Tensor, ...]) -> Tensor:
        # A variable's inputs are its size, its arguments and its random generator.
        return inputs[3] if self.centre is None else np.float64(self.centre)

    def _bounded(self, value: Tensor, inputs: tuple[Tensor, ...]) -> tuple[Tensor, Tensor]:
        """The parameter or its logarithm, and the log of its slope in u."""
        bounded = free = self._centre(inputs) + self.unit * value
        log_slope = np.log(self.unit) + np.log(-np.expm1((self.lower - self.upper) / self.unit))
        if math.isfinite(self.lower):
            above = (free - self.lower) / self.unit
            bounded, log_slope = self.lower + self.unit * pt.softplus(above), log_slope - pt.softplus(-above)
        if math.isfinite(self.upper):
            beyond = pt.softplus((free - self.upper) / self.unit)
            bounded, log_slope = bounded - self.unit * beyond, log_slope - beyond
        return bounded, log_slope

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        bounded = self._bounded(value, inputs)[0]
        return pt.exp(bounded) if self.log else bounded

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        bounded, log_slope = self._bounded(value, inputs)
        return pt.zeros_like(value) + (log_slope + bounded if self.log else log_slope)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        bounded = pt.log(value) if self.log else value
        steps = (bounded - self._centre(inputs)) / self.unit
        if math.isfinite(self.lower):
            steps += pt.log1mexp((self.lower - bounded) / self.unit)
        if math.isfinite(self.upper):
            steps -= pt.log1mexp((bounded - self.upper) / self.unit)
        return steps


class PriorVariables:
    """Makes each parameter's variable in the open PyMC model: `theta = prior("theta")`.

    `rough` holds draws of each parameter from a rough posterior, which place the transforms. The first is the start.
    """

    def __init__(self, model: Model, priors: PriorSet, rough: Mapping[str, Array]) -> None:
        self._model, self._priors, self._rough = model, priors, rough
        self._drawn: dict[Tensor, Array] = {}

    def __call__(self, name: str, follows: Sequence[Tensor] = ()) -> Tensor:
        """The parameter as a random variable with its prior, or as data if it is fixed.

        `follows` lists expressions in earlier parameters with which this one (if positive, its logarithm) trades off
        in a straight line. Samplers then move across that line and along it. The prior is unchanged.
        """
        names = self._model.parameter_names
        if name not in names:
            return pm.Data(name, np.float64(self._model.fixed[name]))
        position, rough = names.index(name), self._rough[name]
        prior, positive = self._priors.priors[position], self._model.parameters[position].positive
        if isinstance(prior, ProductPrior):
            assert self._model.paper
            (left_name, right_name), drawn = self._model.paper.products[name], _left_factor(prior, rough)
            left = self._variable(left_name, prior.left, True, drawn, ())
            right = self._variable(right_name, prior.right, True, rough / drawn, [*follows, pt.log(left)])
            return pm.Deterministic(name, left * right)
        # A default prior on an intercept is a normal at the centre of the stresses, so the slopes move its mean.
        centring = zip(names, self._priors.centring[position], strict=True)
        moved = sum(weight * self.working(slope) for slope, weight in centring if weight)
        return self._variable(name, prior, positive, rough, follows, moved)

    def working(self, name: str) -> Tensor:
        """A parameter that has been made; its logarithm, if it is positive."""
        made = pm.modelcontext(None)[name]
        return pt.log(made) if any(one.name == name and one.positive for one in self._model.all_parameters) else made

    def _variable(
        self, name: str, prior: Prior, positive: bool, rough: Array, follows: Sequence[Tensor], moved: Tensor = 0.0
    ) -> Tensor:
        working = np.log(rough) if positive else rough
        line, left = self._line(working, follows)
        bounds = working_support(Parameter(name, "shape", positive), prior)
        transform = Scaled(positive, bounds, None if line else float(np.median(working)), _spread(left))
        made = pm.CustomDist(
            name,
            np.float64(prior.first) - moved,
            np.float64(prior.second),
            *line,
            **_distribution(prior),
            support_point=lambda *_: pt.as_tensor(rough[0]),
            default_transform=transform,
        )
        self._drawn[made] = rough
        return made

    def _line(self, working: Array, follows: Sequence[Tensor]) -> tuple[list[Tensor], Array]:
        """The least-squares line of rough draws on what they follow, if it is worth having; and what it leaves."""
        drawn = {made: pt.as_tensor(values) for made, values in self._drawn.items()}
        values = [value_of(vectorize_graph(one, drawn)) for one in follows]
        # A fixed parameter has one value, and explains nothing.
        varied = [(one, column) for one, column in zip(follows, values, strict=True) if np.ptp(column) > 0]
        if not varied:
            return [], working
        columns = np.column_stack([column for _, column in varied])
        means, sds = columns.mean(axis=0), columns.std(axis=0)
        slopes = np.linalg.lstsq((columns - means) / sds, working - working.mean())[0] / sds
        left = working - (columns - means) @ slopes
        if _spread(left) > _WORTH_FOLLOWING * _spread(working):
            return [], working
        parts = (slope * (one - mean) for (one, _), slope, mean in zip(varied, slopes, means, strict=True))
        return [sum(parts, np.median(left))], left


def _spread(values: Array) -> float:
    """The standard deviation of a normal with the same middle 68%."""
    return float(np.ptp(np.quantile(values, (0.159, 0.841))) / 2)


def _distribution(prior: Prior) -> dict[str, Any]:
    """The arguments of `pm.CustomDist` that give a prior its name, its density and its draws."""
    if prior.kind != "jeffreys":
        family = _DISTRIBUTIONS[prior.kind]
        return {
            "class_name": family.__name__,
            "dist": lambda first, second, *rest: family.dist(first, second, size=rest[-1]),
            "logp": lambda value, first, second, *_: pm.logp(family.dist(first, second), value),
        }

    def logp(value: Tensor, lower: Tensor, upper: Tensor, *_: Tensor) -> Tensor:
        return pt.switch((value >= lower) & (value <= upper), prior.log_constant - pt.log(value), -np.inf)

    def dist(lower: Tensor, upper: Tensor, *rest: Tensor) -> Tensor:
        proper = CheckAndRaise(InputError, _IMPROPER)
        width = proper(pt.log(upper) - pt.log(lower), lower > 0, upper < np.inf)
        return lower * pt.exp(width * pm.Uniform.dist(size=rest[-1]))

    return {"class_name": "Jeffreys", "dist": dist, "logp": logp}


def _left_factor(prior: ProductPrior, products: Array) -> Array:
    """For each rough draw of a product, a draw of its first factor, on which only the priors bear."""
    grid = np.maximum(prior.left.quantile(_FACTOR_GRID), np.finfo(float).tiny ** 0.25)
    others = products[:, None] / grid
    low, high = prior.right.support
    log_weight = np.where((others > low) & (others < high), prior.right.log_density(others) - np.log(grid), -np.inf)
    return grid[(log_weight + np.random.default_rng(0).gumbel(size=log_weight.shape)).argmax(axis=1)]
