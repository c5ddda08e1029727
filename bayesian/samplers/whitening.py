"""Coordinates for NUTS and Metropolis, which are 0 at one sample's mode and about unit normal around it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accelife.bayesian.samplers.density import Density
from accelife.models.arrays import Namespace, Tensor
from accelife.models.families.base import AdditiveFamily

# An arm is shortened until the prior's sd along it is this many of the sds at the mode.
_ARM_LENGTH = 2.0


class Whitening(NamedTuple):
    """free = centre + root · coordinates, but for the arms. The fields hold numbers, or PyMC data.

    Where a hazard is a sum of rates, one rate can sink as far as its prior allows: an arm a hundred times as long as
    the mode is wide, which takes a chain as many steps. Down such an arm, a step goes 1 + `boost` times as far.
    """

    centre: Sequence[Tensor]
    root: Sequence[Sequence[Tensor]]
    width: Sequence[Tensor]
    """The sd at the mode."""
    boost: Sequence[Tensor]

    def free(self, xp: Namespace, coordinates: Sequence[Tensor], arms: Sequence[int]) -> tuple[list[Tensor], Tensor]:
        """The density's own coordinates, and the log of the map's Jacobian less a constant."""
        steps = [sum(entry * coordinates[j] for j, entry in enumerate(row)) for row in self.root]
        log_jacobian = 0.0
        for i in arms:
            # The boost sets in far enough below the mode to leave its neighbourhood almost as it is.
            onset = -xp.log(1 + self.boost[i]) - 1
            depth = onset - steps[i] / self.width[i]
            steps[i] = steps[i] - self.boost[i] * self.width[i] * (xp.softplus(depth) - xp.softplus(onset))
            log_jacobian = log_jacobian + xp.log1p(self.boost[i] * xp.exp(-xp.softplus(-depth)))
        return [centre + step for centre, step in zip(self.centre, steps, strict=True)], log_jacobian


def whitening_at_mode(density: Density, member: int) -> tuple[Whitening, list[int]]:
    """The map, and the positions of the parameters that have an arm."""
    model = density.problem.model
    # A Cholesky factor keeps each axis close to one parameter, which a rotation would not.
    root = np.linalg.qr(density.modes.root[member, 0].T)[1].T
    width, boost = np.linalg.norm(root, axis=1), np.zeros(len(root))
    for i, parameter in enumerate(model.parameters):
        if isinstance(model.family, AdditiveFamily) and parameter.role == "intercept":
            prior_sd = np.ptp(density.priors.working_quantiles(i, np.array([0.16, 0.84]))) / 2
            boost[i] = max(0.0, prior_sd / (_ARM_LENGTH * width[i]) - 1)
    centre = density.modes.centre[member, 0]
    whitening = Whitening(list(centre), [list(row) for row in root], list(width), list(boost))
    return whitening, np.flatnonzero(boost).tolist()
