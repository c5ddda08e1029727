"""A test's rows as named PyMC data, and what each row adds to the log-likelihood or the log product of spacings."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from accelife.censoring.data import Array, LifeData
from accelife.models.arrays import Tensor
from accelife.models.model import Model

type OfTime = Callable[[Tensor], Tensor]

# Between times closer than this share, subtracting two values of S loses more than width × density does.
_NARROW = 1e-8


class Rows:
    """The rows of the data, in their own order, along the dimension `row`."""

    def __init__(self, model: Model, data: LifeData, spacings: bool) -> None:
        self._stress, self._data, self._spacings = model.stress, data, spacings
        self.levels, self.level = data.levels(model.stress.columns)
        self._failed = data.upper < np.inf
        self._time = np.where(self._failed, data.upper, data.lower)
        self.coords = {"row": np.arange(len(data.count))}
        self.objective = "log_spacings" if spacings else "log_likelihood"
        # Spacings, and a family's ages under changing stress, are worked out from the times as they are now.
        self._is_constant = spacings or (model.stress.varies_in_time and not model.paper)

    @property
    def change_time(self) -> float:
        return float(self._stress.changes[0])

    def column(self, name: str, values: Array) -> Tensor:
        """A value for each row, as data of the open model. `pm.set_data` refuses one that it could not update."""
        if not self._is_constant:
            return pm.Data(name, np.asarray(values, dtype=float), dims="row")
        constant = pt.constant(np.asarray(values, dtype=float), name=name)
        pm.modelcontext(None).register_data_var(constant, dims="row")
        return constant

    def stress(self, name: str = "stress") -> Tensor:
        """The stress of a model that has one, after its relation: the stress itself, its logarithm, −1/kT, ..."""
        return self.column(name, self._stress.covariates(self.levels).columns[0][self.level])

    def censored(self, log_f: OfTime, log_s: OfTime) -> Tensor:
        """Each row's part of the objective, from the log density and the log survival function of its units.

        A failure adds log f(time), and a survivor log S(time). A failure found at an inspection adds
        log(S(last_seen) − S(time)). A unit that entered late also adds −log S(entry). Each is taken `count` times.
        """
        data = self._data
        time, failed = self.column("time", self._time), self.column("failed", self._failed)
        count = self.column("count", data.count)
        of_failure = log_f(time)
        if data.has_intervals:
            # An exact time is an interval of no width.
            last_seen = self.column(
                "last_seen", data.lower if data.entry is None else np.maximum(data.lower, data.entry)
            )
            of_failure = pt.switch(last_seen < time, _log_between(log_f, log_s, last_seen, time), of_failure)
        each = pt.switch(failed, of_failure, log_s(time))
        if data.entry is not None:
            each -= _log_s_from_zero(log_s, self.column("entry", data.entry), time)
        total = pt.switch(count > 0, count * each, 0.0)
        return total + self._with_spacings(log_f, log_s, time) if self._spacings else total

    def _with_spacings(self, log_f: OfTime, log_s: OfTime, time: Tensor) -> Tensor:
        """What turns the log-likelihood into the log product of spacings.

        At each failure time of a level, one unit trades its density for S(previous_failure) − S(time); units that
        tie with it keep theirs. The last failure also brings the spacing that follows it, S(time).
        """
        rows = np.flatnonzero(self._failed & (self._data.count > 0))
        rows = rows[np.unique(np.column_stack([self.level, self._time])[rows], axis=0, return_index=True)[1]]
        same_level = self.level[rows[1:]] == self.level[rows[:-1]]
        previous, last = self._time.copy(), np.zeros(len(self._time))
        previous[rows], last[rows] = 0.0, 1.0
        previous[rows[1:][same_level]], last[rows[:-1][same_level]] = self._time[rows[:-1][same_level]], 0.0
        # A row that ends no spacing has its own time here.
        start = self.column("previous_failure", previous)
        traded = pt.switch(start < time, _log_between(log_f, log_s, start, time) - log_f(time), 0.0)
        return traded + pt.switch(self.column("last_failure", last), log_s(time), 0.0)


# A switch evaluates both of its sides, and a NaN on the unused one poisons the gradient. So rows that a formula does
# not apply to get a harmless argument.


def _log_s_from_zero(log_s: OfTime, early: Tensor, time: Tensor) -> Tensor:
    """log S(early), where `early` may be 0."""
    return pt.switch(early > 0, log_s(pt.switch(early > 0, early, time)), 0.0)


def _log_between(log_f: OfTime, log_s: OfTime, start: Tensor, time: Tensor) -> Tensor:
    """log(S(start) − S(time)), on the rows where start < time."""
    wide, at_start = time - start > _NARROW * time, _log_s_from_zero(log_s, start, time)
    by_survival = at_start + pt.log1mexp(pt.switch(wide, log_s(time) - at_start, -1.0))
    return pt.switch(wide, by_survival, log_f(time) + pt.log(pt.switch(start < time, time - start, 1.0)))
