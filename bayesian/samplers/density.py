"""The log posterior of a batch of samples on NumPy, and its modes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from accelife.bayesian.samplers.coordinates import Target, build_target
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.frequentist.search.differences import Composed
from accelife.frequentist.search.newton import Ascent, climb
from accelife.frequentist.search.problem import Problem
from accelife.models.arrays import NUMPY, split
from accelife.models.likelihood.objective import evaluate
from accelife.models.priors.prior_set import PriorSet

_ARM_DEPTHS = (8, 30)
# An arm's centre only places a first proposal, for which a tenth of a standard deviation is close enough.
_ARM_TOLERANCE = 0.01


class Modes(NamedTuple):
    """Where each start's climb ended, best first: (samples, starts, ...). R·Rᵀ is the Laplace covariance."""

    centre: Array
    root: Array
    log_mass: Array
    """Laplace's estimate of the log of the integral around each mode; −inf where the climb found none."""


@dataclass(frozen=True)
class Density:
    """Priors and an objective, over the coordinates that samplers move in."""

    problem: Problem
    priors: PriorSet

    @property
    def parts(self) -> list["Density"]:
        """Each failure mode's own posterior. They are independent, so each is sampled alone."""
        each = zip(self.problem.parts, self.problem.model.parts, strict=True)
        return [Density(problem, self.priors.of_mode(part)) for problem, part in each]

    @cached_property
    def target(self) -> Target:
        return build_target(self.problem, self.priors)

    def __call__(self, free: Array, members: Array) -> Array:
        _, general, log_prior = self.target.at(free)
        values = evaluate(self.problem.model, general, self.problem.points, members) + log_prior
        return np.where(values < np.inf, values, -np.inf)

    def _smooth(self, members: Array, mapping: Callable[[Array, Array], tuple[Array, Array | float]]) -> Composed:
        """The density plus an extra term, as a function of whatever `mapping` turns into a sampler's coordinates."""

        def composed(steps: Array, which: Array) -> tuple[Array, Array]:
            free, extra = mapping(steps, which)
            _, general, log_prior = self.target.at(free)
            return self.problem.frame.internal(general), log_prior + extra

        return Composed(self.problem, composed, members)

    @cached_property
    def modes(self) -> Modes:
        with np.errstate(all="ignore"):
            return self._modes()

    def require_mass(self, member: int) -> None:
        with np.errstate(all="ignore"):
            if not np.isfinite(self(self.modes.centre[[member], :1], np.array([member]))).all():
                raise InputError("the priors give these data no probability. Widen them, and check their units.")

    def _modes(self) -> Modes:
        problem, unit = self.problem, self.target.unit
        rough = problem.model.from_general(problem.frame.general(problem.starts))
        if self.priors.stated:
            # A firm prior that is far from the data has a hill of its own.
            spans = np.array([self.priors.working_quantiles(i, np.array([0.16, 0.5, 0.84])) for i in range(len(unit))])
            firm = (spans[:, 2] - spans[:, 0] < 6 * unit) & (spans[:, 2] - spans[:, 0] >= 2 * unit * (1 - 1e-9))
            if (firm & (np.abs(spans[:, 1] - rough[0]) > 10 * unit)).any():
                rough = np.concatenate([rough, np.where(firm, spans[:, 1], rough[:1])])
        starts = self.target.free(rough)
        count, (each, size) = len(problem.samples.lower), starts.shape
        ascent = climb(
            self._smooth(np.arange(count).repeat(each), lambda steps, _: (starts[0] + steps * unit, 0.0)),
            np.tile((starts - starts[0]) / unit, (count, 1)),
            np.full(size, np.inf),
        )
        curvatures, root = self._spread(ascent)
        log_volume = np.log(unit).sum() - np.log(curvatures / (2 * math.pi)).sum(axis=1) / 2
        log_mass = np.where(ascent.converged & (ascent.curvatures[:, 0] > 0), ascent.value + log_volume, -np.inf)
        order = np.argsort(-ascent.value.reshape(count, each), axis=1, kind="stable") + each * np.arange(count)[:, None]
        return Modes(starts[0] + ascent.point[order] * unit, root[order], log_mass[order])

    def _spread(self, ascent: Ascent) -> tuple[Array, Array]:
        """Curvatures and Laplace roots. Where the posterior is flat, a wide finite guess lets a sampler start."""
        curvatures = np.maximum(np.abs(np.nan_to_num(ascent.curvatures, nan=1.0)), 1e-4)
        return curvatures, self.target.unit[:, None] * ascent.directions / np.sqrt(curvatures)[:, None, :]

    def arms(self, members: Array) -> tuple[Array, Array]:
        """Centres and roots, (members, arms, ...), where one part of a hazard has sunk far below its mode.

        Either part can explain the data alone, which leaves the other's parameters to their priors. Draws around the
        mode can miss such an arm and still pass every check.
        """
        model, unit, centre = self.problem.model, self.target.unit, self.modes.centre[members, 0]
        middle = model.stress.stages(self.problem.levels).mean(axis=0)

        def log_rates(free: Array) -> Array:
            core = model.core(NUMPY, split(self.target.at(free)[1]))
            return np.concatenate(model.stress.steady(core, middle).log_stressed, axis=-1)

        part, depth = np.array(list(product(range(len(model.family.stressed)), _ARM_DEPTHS))).T
        sunk, each = log_rates(centre)[:, part] - depth, len(part)

        def pinned(steps: Array, which: Array) -> tuple[Array, Array]:
            member, arm = np.divmod(which, each)
            free = centre[member, None] + steps * unit
            miss = log_rates(free)[np.arange(len(which)), :, part[arm]] - sunk[member, arm, None]
            return free, -(miss**2)

        ascent = climb(
            self._smooth(members.repeat(each), pinned),
            np.zeros((sunk.size, len(unit))),
            np.full(len(unit), np.inf),
            iterations=80,
            tolerance=_ARM_TOLERANCE,
        )
        steps, root = ascent.point.reshape(*sunk.shape, -1), self._spread(ascent)[1]
        root = root.reshape(*sunk.shape, *root.shape[1:])
        # Each rate's intercept, where it has a free one, is where its arm runs.
        intercepts = np.array(
            [
                [one.predictor == rate and one.column is None for one in model.table.free]
                for rate in model.family.stressed
            ]
        )
        along = (intercepts[part] * depth[:, None] / 2)[..., None]
        return centre[:, None] + steps * unit, np.linalg.cholesky(root @ root.mT + along * along.mT)

    def missed_mode(self, free: Array, members: Array) -> Array:
        """Whether draws, (members, draws, parameters), avoid a mode that holds a real share of the posterior."""
        centre, root, log_mass = (field[members] for field in self.modes)
        share = np.exp(log_mass - log_mass.max(axis=1, keepdims=True))
        apart = np.abs(np.linalg.solve(root[:, :1], (centre - centre[:, :1])[..., None])).max(axis=(2, 3)) > 1
        missed = np.zeros(len(members), dtype=bool)
        for member, mode in zip(*np.nonzero(apart & (share > 0.005)), strict=True):
            standard = np.linalg.solve(root[member, mode], (free[member] - centre[member, mode]).T)
            near = (standard**2).sum(axis=0) < 2 * len(standard) + 3
            missed[member] |= near.mean() < share[member, mode] / 20
        return missed
