"""The log-likelihood as Σ log f over the failures, less Σ H over the points where units survive.

Where few points have survivors, that takes a third of the logarithms and exponentials of the general formula.
"""

from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.models.arrays import LOG_HUGE, NUMPY, split
from accelife.models.families.location_scale import DensityFamily
from accelife.models.likelihood.points import Points
from accelife.models.model import Model
from accelife.models.parameters import RATIO

# With survivors at more than this share of the points, the general formula is as quick.
_MOST_SURVIVING = 0.5


class ByDensity(NamedTuple):
    """The samples' part of the work, for any number of trials."""

    model: Model
    family: DensityFamily
    points: Points
    surviving: Array  # the positions of the points at which any sample has survivors
    survivors: Array  # (samples, 1, those points)

    def __call__(self, general: Array) -> Array:
        """(samples, trials, parameters) → (samples, trials)."""
        family, points = self.family, self.points
        life, log_age, log_speed = points.exposure.on_clock(self.model.core(NUMPY, split(general)))
        z, shape = log_age - life.log_stressed[0], life.shapes[0]
        precision = shape**family.shape_power
        log_density = family.log_density(precision * z) + np.log(precision) - log_age + log_speed
        z, shape = (np.broadcast_to(one, log_density.shape)[..., self.surviving] for one in (z, shape))
        cumulative = np.exp(np.minimum(family.standard_log_hazards(NUMPY, z, shape)[0], LOG_HUGE))
        total = NUMPY.weighted_sum(log_density, points.hazard_weight) - NUMPY.weighted_sum(cumulative, self.survivors)
        return total + points.constant


def density_form(model: Model, points: Points) -> ByDensity | None:
    """None unless the family has a cheap density, stress acts on time alone, and most points are failures."""
    family = model.family
    if not (isinstance(family, DensityFamily) and family.is_built_in):
        return None
    if points.gap_weight is not None or RATIO in model.table.predictors:
        return None
    survivors = points.cumulative_weight - points.hazard_weight
    surviving = np.flatnonzero(survivors.any(axis=(0, 1)))
    if len(surviving) > _MOST_SURVIVING * points.size:
        return None
    return ByDensity(model, family, points, surviving, survivors[..., surviving])
