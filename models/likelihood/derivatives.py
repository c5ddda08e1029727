"""The objective's exact gradient and Hessian, by the chain rule through each point's local values.

A family gives the derivatives of H and log h in the local values (`jets`). Each local value is linear in its own block
of parameters, through a design matrix; only the log age under a changing stress is not.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.models.arrays import BLOCK, NUMPY
from accelife.models.families.jets import CLOCK, Hazards
from accelife.models.likelihood.frame import Frame
from accelife.models.likelihood.objective import before, gaps
from accelife.models.likelihood.points import Points
from accelife.models.model import Model
from accelife.models.parameters import RATIO, Covariates, Design
from accelife.models.stress.exposure import Cumulative, Steady


class Derivatives(NamedTuple):
    """(members,), (members, parameters) and (members, parameters, parameters)."""

    value: Array
    gradient: Array
    hessian: Array

    @classmethod
    def joined(cls, parts: list["Derivatives"]) -> "Derivatives":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))


def total(weights: Array, matrix: Array) -> Array:
    """Σ weight · column over the points: (members, points) and (..., size, points) → (members, size)."""
    return weights @ matrix.T if matrix.ndim == 2 else (matrix @ weights[..., None])[..., 0]


def gram(weights: Array, left: Array, right: Array) -> Array:
    """Σ weight · left column · right columnᵀ over the points."""
    if left.ndim == right.ndim == 2 and len(weights) > len(right):
        # With a design that all members share, one matrix product serves the whole batch.
        pairs = (left[:, None] * right).reshape(-1, left.shape[-1])
        return (weights @ pairs.T).reshape(len(weights), len(left), len(right))
    return (left * weights[:, None]) @ right.mT


class Weighted(NamedTuple):
    """The objective with its gaps linearised: near here it is Σ hazard_weight · log h + effective · H + …"""

    value: Array
    effective: Array
    gap_scale: Array | None
    """The gaps add −Σ (gap_scale · ∇gap)² to the Hessian."""

    @classmethod
    def of(cls, cumulative: Array, log_hazard: Array, points: Points) -> "Weighted":
        hazard_weight, effective = points.hazard_weight[:, 0], -points.cumulative_weight[:, 0]
        value = np.vecdot(log_hazard, hazard_weight) + np.vecdot(cumulative, effective) + points.constant[:, 0]
        if points.gap_weight is None:
            return cls(value, effective, None)
        gap, weight = gaps(NUMPY, cumulative[:, None], points)[:, 0], points.gap_weight[:, 0]
        failing = -np.expm1(-gap)
        slope = weight * np.exp(-gap) / failing
        effective = effective + slope
        effective[:, :-1] -= (slope * points.follows[:, 0])[:, 1:]  # type: ignore[index]
        return cls(value + np.vecdot(np.log(failing), weight), effective, np.sqrt(slope) / np.sqrt(failing))

    def gap_hessian(self, cumulative_gradient: Array, points: Points) -> Array:
        """From ∇H, (members, parameters, points)."""
        assert self.gap_scale is not None
        scaled = (cumulative_gradient - before(NUMPY, cumulative_gradient) * points.follows) * self.gap_scale[:, None]
        return -scaled @ scaled.mT


class _Local(NamedTuple):
    """A local value at each point, and its gradient in its own block of parameters, (..., block, points)."""

    value: Array
    positions: slice
    gradient: Array


class _Clock(NamedTuple):
    """The log age, and the log of the speed at which it grows."""

    log_age: _Local
    log_speed: _Local
    hessian: Callable[[Array], Array] | None = None
    """Σ weight · the Hessian of log age, where that is not 0."""


def _linear(design: Design, internal: Array) -> _Local:
    own = internal[:, design.positions]
    moved = own @ design.matrix if design.matrix.ndim == 2 else (own[:, None] @ design.matrix)[:, 0]
    return _Local(design.known + moved, design.positions, design.matrix)


class ChainRule:
    """Derivatives in a frame's internal coordinates, for a batch of samples."""

    def __init__(self, model: Model, frame: Frame, points: Points) -> None:
        self.model, self.frame, self.points = model, frame, points

    def _design(self, predictor: str, covariates: Covariates, shape: tuple[int, ...]) -> Design:
        return self.frame.in_internal(self.model.table.design(predictor, covariates, shape))

    @cached_property
    def _steady(self) -> dict[str, Design]:
        """Each predictor at the points; under a changing stress, at the reference stress."""
        exposure, size = self.points.exposure, self.points.size
        covariates = exposure.covariates if isinstance(exposure, Steady) else exposure.reference
        names = dict.fromkeys([*self.model.table.predictors, CLOCK])
        return {name: self._design(name, covariates, (size,)) for name in names}

    def __call__(self, internal: Array, members: Array) -> Derivatives:
        step = max(1, BLOCK // self.points.size)
        blocks = (slice(first, first + step) for first in range(0, max(len(members), 1), step))
        return Derivatives.joined([self._block(internal[one], self.points.take(members[one])) for one in blocks])

    def _block(self, internal: Array, points: Points) -> Derivatives:
        local = {name: _linear(design, internal) for name, design in self._steady.items()}
        if isinstance(points.exposure, Steady):
            clock = _Clock(
                local[CLOCK]._replace(value=local[CLOCK].value + points.exposure.log_time[:, 0]), local[CLOCK]
            )
        else:
            clock = self._cumulative(points.exposure, internal)
        local[CLOCK] = clock.log_age
        hazards = self.model.family.local_hazards({name: one.value for name, one in local.items() if name != RATIO})
        if RATIO in local:
            hazards = hazards.multiplied(RATIO, local[RATIO].value)
        return _chained(hazards, local, clock, points, internal.shape)

    def _cumulative(self, exposure: Cumulative, internal: Array) -> _Clock:
        """With age = Σ width · exp(log speed), ∇ log age is the mean of ∇ log speed, weighted by the age gained, and
        its Hessian is their covariance."""
        count, reference = len(internal), _linear(self._steady[CLOCK], internal)

        def log_speed(relative: Covariates, shape: tuple[int, ...]) -> _Local:
            columns = tuple(
                a.reshape(shape) + b for a, b in zip(relative.columns, exposure.reference.columns, strict=True)
            )
            offset = None if relative.offset is None else relative.offset.reshape(shape) + exposure.reference.offset
            return _linear(self._design(CLOCK, Covariates(columns, offset), shape), internal)

        def by_stretch(values: Array) -> Array:
            return values if exposure.nodes == 1 else NUMPY.grouped(values, exposure.nodes).sum(axis=-1)

        def at_steps(values: Array) -> Array:
            """Sums over all the steps before each point's own."""
            sums = NUMPY.ungrouped(NUMPY.grouped(by_stretch(values), exposure.steps).cumsum(axis=-1))
            return NUMPY.gather(sums, exposure.step)

        earlier = log_speed(exposure.earlier.covariates, exposure.earlier.width.shape)
        current = log_speed(exposure.current.covariates, exposure.current.width[:, 0].shape)
        # Ages are taken relative to the reference speed, which alone could overflow.
        log_reference = reference.value[:, :1]
        past = (exposure.earlier.width * np.exp(earlier.value - log_reference))[:, None]
        recent = exposure.current.width * np.exp(current.value - log_reference)[:, None]
        age = at_steps(past) + by_stretch(recent)
        mean = (at_steps(past * earlier.gradient) + by_stretch(recent * current.gradient)) / age

        def hessian(weights: Array) -> Array:
            size, share = len(earlier.gradient), weights / age[:, 0]
            pairs = (earlier.gradient[:, None] * earlier.gradient).reshape(size * size, past.shape[-1])
            squares = total(share, at_steps(past * pairs)).reshape(count, size, size)
            squares += gram(share.repeat(exposure.nodes, axis=-1) * recent[:, 0], current.gradient, current.gradient)
            return squares - gram(weights, mean, mean)

        now = current if exposure.now is None else log_speed(exposure.now, exposure.step[:, 0].shape)
        return _Clock(_Local(np.log(age[:, 0]) + log_reference, reference.positions, mean), now, hessian)


def _chained(
    hazards: Hazards, local: Mapping[str, _Local], clock: _Clock, points: Points, shape: tuple[int, ...]
) -> Derivatives:
    cumulative, log_hazard = hazards
    weighted = Weighted.of(cumulative.value, log_hazard.value + clock.log_speed.value, points)
    hazard_weight = np.broadcast_to(points.hazard_weight[:, 0], cumulative.value.shape)

    def combined[K](of_cumulative: Mapping[K, Array], of_log_hazard: Mapping[K, Array]) -> dict[K, Array]:
        """The objective's own derivatives in the local values."""
        return {
            key: weighted.effective * of_cumulative.get(key, 0.0) + hazard_weight * of_log_hazard.get(key, 0.0)
            for key in {**of_cumulative, **of_log_hazard}
        }

    gradient, hessian = np.zeros(shape), np.zeros((*shape, shape[-1]))
    first = combined(cumulative.first, log_hazard.first)
    for name, weights in first.items():
        gradient[:, local[name].positions] += total(weights, local[name].gradient)
    gradient[:, clock.log_speed.positions] += total(hazard_weight, clock.log_speed.gradient)
    for (a, b), weights in combined(cumulative.second, log_hazard.second).items():
        block = gram(weights, local[a].gradient, local[b].gradient)
        hessian[:, local[a].positions, local[b].positions] += block
        if a != b:
            hessian[:, local[b].positions, local[a].positions] += block.mT
    if clock.hessian:
        hessian[:, clock.log_age.positions, clock.log_age.positions] += clock.hessian(first[CLOCK])
    if weighted.gap_scale is not None:
        cumulative_gradient = np.zeros((*shape, points.size))
        for name, slope in cumulative.first.items():
            cumulative_gradient[:, local[name].positions] = slope[:, None] * local[name].gradient
        hessian += weighted.gap_hessian(cumulative_gradient, points)
    return Derivatives(np.where(weighted.value < np.inf, weighted.value, -np.inf), gradient, hessian)
