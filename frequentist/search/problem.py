"""An objective over internal coordinates, for one sample or a batch."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from accelife.censoring.data import Array, Samples
from accelife.models.likelihood.concave import Concave, concave_form, is_concave
from accelife.models.likelihood.derivatives import ChainRule, Derivatives
from accelife.models.likelihood.evidence import Obstacle, find_obstacles
from accelife.models.likelihood.frame import Frame, build_frame
from accelife.models.likelihood.objective import evaluate
from accelife.models.likelihood.points import Points, build_points, points_as_given
from accelife.models.likelihood.starts import find_starts
from accelife.models.model import Model

# A shape or factor beyond exp(±30) is at its boundary for every purpose, as is a scale this many spreads from the data.
_LOG_BOX, _BOX = 30.0, 1e5


@dataclass(frozen=True)
class Problem:
    """A model, a batch of samples with the stresses of their levels, and which objective to use."""

    model: Model
    samples: Samples
    levels: Array
    spacings: bool

    def __new__(cls, model: Model, *_: object, **__: object) -> "Problem":
        # Chosen here, so that no caller can pool failure modes by asking for the wrong class.
        return super().__new__(JointProblem if model.parts else cls)

    def __len__(self) -> int:
        return len(self.samples.lower)

    @cached_property
    def parts(self) -> list["Problem"]:
        """Each failure mode's own problem, if the model tells modes apart."""
        return [
            Problem(part.model, self.samples.of_mode(position), self.levels, self.spacings)
            for position, part in enumerate(self.model.parts)
        ]

    @cached_property
    def points(self) -> Points:
        return build_points(self.model, self.samples, self.levels, self.spacings)

    @cached_property
    def frame(self) -> Frame:
        return build_frame(self.model, self.samples, self.levels)

    @cached_property
    def starts(self) -> Array:
        return find_starts(self.model, self.samples, self.levels, self.frame)

    @cached_property
    def obstacles(self) -> list[Obstacle | None]:
        return find_obstacles(self.model, self.samples, self.levels)

    @cached_property
    def concave(self) -> Concave | None:
        """The same objective in coordinates that make it concave, where there are any."""
        if not is_concave(self.model, self.samples):
            return None
        points = None if self.spacings else points_as_given(self.model, self.samples, self.levels)
        return concave_form(self.model, self.frame, points or self.points)

    @cached_property
    def logarithmic(self) -> Array:
        """Which coordinates are the logarithm of a pure number, a shape or a factor."""
        return self.model.table.has_role("shape", "shape_slope", "factor")

    @cached_property
    def towards_limit(self) -> Array:
        """Which coordinate, by growing, turns the family into its limit."""
        family = self.model.family
        return np.array([bool(family.limit) and one.predictor == family.shapes[-1] for one in self.model.table.free])

    @cached_property
    def box(self) -> Array:
        return np.where(self.logarithmic, _LOG_BOX, _BOX)

    @cached_property
    def _chain_rule(self) -> ChainRule:
        return ChainRule(self.model, self.frame, self.points)

    def __call__(self, internal: Array, members: Array) -> Array:
        return evaluate(self.model, self.frame.general(internal), self.points, members)

    def derivatives(self, internal: Array, members: Array) -> Derivatives:
        return self._chain_rule(internal, members)

    def only(self, position: int) -> "Problem":
        """One sample of the batch, on its own."""
        return replace(self, samples=self.samples.take(slice(position, position + 1)))


class JointProblem(Problem):
    """Competing failure modes: the sum of their objectives, which share no parameter."""

    @cached_property
    def frame(self) -> Frame:
        return Frame.joining([part.frame for part in self.parts])

    @cached_property
    def starts(self) -> Array:
        most = max(len(part.starts) for part in self.parts)
        return np.hstack([part.starts[np.arange(most) % len(part.starts)] for part in self.parts])

    @cached_property
    def obstacles(self) -> list[Obstacle | None]:
        return [next(filter(None, each), None) for each in zip(*(part.obstacles for part in self.parts), strict=True)]

    @cached_property
    def concave(self) -> Concave | None:
        # The whole unit's life is linear in no coordinates, unless it is one mode's.
        return self.parts[0].concave if len(self.parts) == 1 else None

    @cached_property
    def towards_limit(self) -> Array:
        return np.concatenate([part.towards_limit for part in self.parts])

    def __call__(self, internal: Array, members: Array) -> Array:
        each = [part(internal[..., own], members) for part, (*_, own) in zip(self.parts, self.model.parts, strict=True)]
        return np.sum(each, axis=0)

    def derivatives(self, internal: Array, members: Array) -> Derivatives:
        value, gradient = np.zeros(len(internal)), np.empty(internal.shape)
        hessian = np.zeros((*internal.shape, internal.shape[-1]))
        for part, (*_, own) in zip(self.parts, self.model.parts, strict=True):
            own_value, gradient[:, own], hessian[:, own, own] = part.derivatives(internal[:, own], members)
            value += own_value
        return Derivatives(value, gradient, hessian)
