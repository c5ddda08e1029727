"""The log-likelihood of a hazard that is a sum of rates, each times a known function of time.

At a few stress levels, h at every point is then one product of matrices, and Σ H needs no work for each point. That
leaves one logarithm a point, where the general formula takes ten such functions.
"""

from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.models.arrays import LOG_HUGE, NUMPY
from accelife.models.families.base import AdditiveFamily
from accelife.models.families.jets import CLOCK
from accelife.models.likelihood.points import Points
from accelife.models.model import Model
from accelife.models.parameters import Covariates
from accelife.models.stress.exposure import Steady

# The product's cost grows with the number of levels, and beyond this many the general formula is as quick.
_MOST_LEVELS = 12


class Additive(NamedTuple):
    """The samples' part of the work, for any number of trials. A term is one rate at one level."""

    model: Model
    covariates: Covariates  # (levels, 1) each
    hazards: Array  # (samples, points, terms): each term's h at a rate of 1, and 0 at other levels
    totals: Array  # (samples, 1, terms): its weighted sum of H
    failures: Array  # (samples, 1, levels)
    points: Points

    def __call__(self, general: Array) -> Array:
        """(samples, trials, parameters) → (samples, trials)."""
        core = self.model.core(NUMPY, [general[:, None, :, i] for i in range(general.shape[-1])])
        life = core.life(self.covariates)
        log_rates = np.empty((len(general), len(life.log_stressed), self.failures.shape[-1], general.shape[1]))
        for position, log_rate in enumerate(life.log_stressed):
            log_rates[:, position] = log_rate if life.log_ratio is None else log_rate + life.log_ratio
        # Each level's rates are taken relative to its largest, so that h neither overflows nor vanishes.
        top = log_rates.max(axis=1, keepdims=True)
        relative, terms = np.exp(log_rates - top), (len(general), -1, general.shape[1])
        hazard = self.hazards @ relative.reshape(terms)
        log_hazards = self.points.hazard_weight @ np.log(hazard, out=hazard) + self.failures @ top[:, 0]
        cumulative = self.totals @ (relative * np.exp(np.minimum(top, LOG_HUGE))).reshape(terms)
        return (log_hazards - cumulative)[:, 0] + self.points.constant


def additive_form(model: Model, points: Points) -> Additive | None:
    """None unless the family is additive, the stress steady at a few levels, and every row a failure or a survivor."""
    family, exposure = model.family, points.exposure
    if not (isinstance(family, AdditiveFamily) and isinstance(exposure, Steady) and points.gap_weight is None):
        return None
    columns, offset = exposure.covariates
    if CLOCK in model.table.predictors or offset is not None:
        return None
    # A level's points stand together.
    begins = np.arange(points.size) == 0
    for column in columns:
        begins[1:] |= column[1:] != column[:-1]
    if begins.sum() > _MOST_LEVELS:
        return None
    at_level = np.cumsum(begins)[:, None] == 1 + np.arange(begins.sum())
    cumulative, hazards = (
        np.concatenate([part.mT * at_level for part in parts], axis=-1)
        for parts in family.unit_hazards(np.exp(exposure.log_time))
    )
    covariates = Covariates(tuple(column[begins, None] for column in columns))
    totals, failures = points.cumulative_weight @ cumulative, points.hazard_weight @ at_level
    return Additive(model, covariates, hazards, totals, failures, points)
