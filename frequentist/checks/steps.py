"""The steps and ramps of a test whose stress changes, with the units that went through each."""

from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array, LifeData
from accelife.models.stress.base import Stress


class Step(NamedTuple):
    """One step of one level. A failure between two inspections counts in the step in which it was found."""

    level: Array
    start: float
    end: float
    first: Array
    """The stresses at its start; `last` differs from them on a ramp."""
    last: Array
    units: int
    """How many were watched in it."""
    failures: int
    survivors: int
    """How many were last seen running in it."""

    @property
    def is_ramp(self) -> bool:
        return bool((self.first != self.last).any())


def last_seen(data: LifeData) -> Array:
    """When each row's units were found failed, or last seen running."""
    return np.where(np.isfinite(data.upper), data.upper, data.lower)


def steps_of(stress: Stress, data: LifeData) -> list[Step]:
    """Level by level, in order of time."""
    levels, level = data.levels(stress.columns)
    timeline, failed = stress.timeline(levels), np.isfinite(data.upper)
    leaving = timeline.step(last_seen(data), level)
    entering = timeline.step(np.zeros(len(level)) if data.entry is None else data.entry, level, after_change=True)
    entered, failures, survivors = (
        np.bincount(step, data.count * kept, timeline.starts.size).astype(int).reshape(timeline.starts.shape)
        for step, kept in ((np.minimum(entering, leaving), 1), (leaving, failed), (leaving, ~failed))
    )
    units = (entered - failures - survivors).cumsum(axis=1) + failures + survivors
    fields = (*timeline, units, failures, survivors)
    return [
        Step(levels[i], *(field[i, j] for field in fields))
        for i, j in np.argwhere(timeline.starts < stress.last_times(levels)[:, None])
    ]
