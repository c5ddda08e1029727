"""The classical bound for a fit in which only the scale is free. It needs no failure.

At the true scale, twice the cumulative hazard of all units, 2·ΣH(t), is χ² with 2r degrees of freedom if the test ended
at its r-th failure. If it ended at a set time, 2r + 2 gives the safe lower limit on life (Epstein, 1960). For an
exponential, ΣH is unit-hours over the mean life; for a Weibull this is the Weibayes bound (Nelson, 1985).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.censoring.schemes.base import counted
from accelife.frequentist.search.maximum import LONE
from accelife.frequentist.search.problem import Problem
from accelife.models.likelihood.evidence import bound_remedy, only_scale_is_free
from accelife.models.model import Model
from accelife.models.results.estimate import shown
from accelife.models.results.quantities import Quantity

NO_FAILURES = "No unit failed, so there is a bound on life, but no estimate and no upper limit."
# Qualification tests are read at multiples of these hours: a failure recorded there did not end the test.
_READOUTS = (168, 500)
# The search for the scale widens from the data's own by up to this many spreads of log time.
_REACHES = 2.0 ** np.arange(10)
# A quantity that moves less than this while the scale changes e-fold does not depend on it.
_CONSTANT = 1e-9


def require_only_scale(model: Model) -> None:
    if len(model.parts) > 1:
        raise InputError(
            "the chi-square bound is for one scale, and each failure mode has its own. Leave out --mode-column to "
            "bound all failures together, or keep one mode with --without."
        )
    if not only_scale_is_free(model):
        raise InputError(
            f"the chi-square bound needs a fit in which only the scale is free. To get it, {bound_remedy(model)}; "
            "to estimate more, use --interval calibrated."
        )


@dataclass(frozen=True)
class ChiSquare:
    """The bounds of one test."""

    problem: Problem
    data: LifeData

    def limit(self, quantity: Quantity, probability: float) -> float:
        """The working limit with this probability below it; ±inf if it is open."""
        here, longer = quantity.working(self.problem.frame.origin + np.array([[0.0], [1.0]]))
        if not abs(longer - here) > _CONSTANT:
            return float(here)
        direction = math.copysign(1, longer - here)
        log_scale = self._log_scale(probability if direction > 0 else 1 - probability)
        return direction * log_scale if math.isinf(log_scale) else float(quantity.working(np.array([log_scale])))

    def _log_scale(self, probability: float) -> float:
        """The limit of the free parameter, which rises with life."""
        side = probability - 0.5
        freedom, frame = self.degrees_of_freedom[int(side > 0)], self.problem.frame
        survivors = self._as_survivors(at_readout=side > 0)
        if not freedom or survivors is None:
            return math.copysign(math.inf, side)
        wanted = special.chdtri(freedom, probability) / 2

        def excess(internal: float) -> float:
            # The log-likelihood of survivors alone is −ΣH. The arc tangent keeps an overflow finite.
            return math.atan(-survivors(np.full((1, 1, 1), internal), LONE)[0, 0] / wanted - 1)

        reach = next((one for one in _REACHES if excess(-one) > 0 > excess(one)), None)
        if reach is None:
            return math.nan
        return float(frame.general(np.array([optimize.brentq(excess, -reach, reach, xtol=1e-12)]))[0])

    def _as_survivors(self, at_readout: bool) -> Problem | None:
        """Every unit's time on test. One found failed at a readout counts up to that, or only to the one before."""
        samples = self.problem.samples
        times = np.where(at_readout & (samples.upper < np.inf), samples.upper, samples.lower)
        units = samples.units * (times > (0 if samples.entry is None else samples.entry))
        times = np.where(units > 0, times, np.where(samples.upper < np.inf, samples.upper, samples.lower))
        survivors = samples._replace(lower=times, upper=np.full_like(times, np.inf), units=units)
        if not units.any():
            return None
        problem = replace(self.problem, samples=survivors, spacings=False)
        vars(problem)["frame"] = self.problem.frame
        return problem

    @property
    def degrees_of_freedom(self) -> tuple[int, int]:
        """Those of the lower and of the upper limit on life."""
        return 2 * self.data.failures + 2 * (not self.ended_at_failure), 2 * self.data.failures

    @cached_property
    def _ends(self) -> Array:
        """When the last units left each stress level, if each of those times is that of a failure; else nothing."""
        data, (table, level) = self.data, self.data.levels(self.problem.model.stress.columns)
        ends = np.zeros(len(table))
        np.maximum.at(ends, level, np.where(data.upper < np.inf, data.upper, data.lower))
        exact = data.lower == data.upper
        is_own = np.bincount(level, exact & (data.upper == ends[level]), len(table)) > 0
        # Levels that run side by side can all be stopped by a failure at one of them.
        return ends if np.isin(ends, ends[is_own]).all() else ends[:0]

    @cached_property
    def ended_at_failure(self) -> bool:
        data, ends = self.data, self._ends
        if not len(ends):
            return False
        if data.plan:
            planned = [vars(group.scheme).get(key) for group in data.plan for key in ("t", "t1", "t2")]
            return not any(end in planned for end in ends.tolist())
        # Where units were still running, a tie or a round time shows a readout.
        stops = ends[np.isin(ends, data.lower[data.upper == np.inf])]
        tied = any(data.count[data.upper == stop].sum() > 1 for stop in stops)
        return not tied and not (stops[:, None] % _READOUTS == 0).any()

    @property
    def unit_time(self) -> float:
        """The time on test of all units, as the lower limit on life counts it."""
        data = self.data
        return float(data.count @ np.maximum(data.lower - (0 if data.entry is None else data.entry), 0))

    @property
    def basis(self) -> str:
        data, freedom = self.data, self.degrees_of_freedom[0]
        ending = "2r, as the test ended at a failure" if self.ended_at_failure else "2r + 2, as it ended at a set time"
        return (
            f"The chi-square bound rests on {counted(data.failures, 'failure')} in {shown(self.unit_time)} "
            f"unit-{'hours' if data.time_unit == 'h' else data.time_unit or 'time'} on test, before any acceleration, "
            f"with {freedom} degrees of freedom for the lower limit on life ({ending})."
        )

    @property
    def notes(self) -> list[str]:
        data = self.data
        found = [NO_FAILURES] * (not data.failures)
        if data.has_intervals:
            found.append(
                "Some failures were found at readouts. To be safe, the unit-hours of the lower limit on life (and the "
                "upper limit on FIT) count each only up to the last readout that it passed, and those of the other "
                "limit up to the readout that found it."
            )
        if len(self._ends) and not data.plan and np.isin(self._ends, data.lower[data.upper == np.inf]).any():
            taken, other = ("that failure ended it (2r", "type-i"), ("it ended at a set time (2r + 2", "type-ii")
            reading, scheme = taken if self.ended_at_failure else other
            found.append(
                f"A failure is recorded at the very end of the test, and it is assumed that {reading} degrees of "
                f"freedom); if not, state the scheme with --scheme, as {scheme}."
            )
        return found
