"""An objective over internal coordinates, for one sample or a batch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from accelife.censoring.data import Array, Samples
from accelife.models.likelihood.frame import Frame, build_frame
from accelife.models.likelihood.objective import Points, build_points, evaluate
from accelife.models.model import Model


@dataclass(frozen=True)
class Problem:
    """A model, a batch of samples with the stresses of their levels, and which objective to use."""

    model: Model
    samples: Samples
    levels: Array
    spacings: bool

    @cached_property
    def points(self) -> Points:
        return build_points(self.model, self.samples, self.levels, self.spacings)

    @cached_property
    def frame(self) -> Frame:
        return build_frame(self.model, self.samples, self.levels)

    @cached_property
    def box(self) -> Array:
        """A shape or factor beyond exp(±30) is at its boundary for every purpose."""
        return np.array([30.0 if parameter.role in ("shape", "factor") else 1e5 for parameter in self.model.general])

    def __call__(self, internal: Array, members: Array) -> Array:
        return evaluate(self.model, self.frame.general(internal), self.points, members)

    def only(self, position: int) -> "Problem":
        """One sample of the batch, on its own."""
        lower, upper, units, level = self.samples[:4]
        one = slice(position, position + 1)
        return Problem(self.model, Samples(lower[one], upper[one], units[one], level), self.levels, self.spacings)
