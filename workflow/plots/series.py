"""What the plots draw: the test's groups with their estimates, and fitted curves with their bands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D

from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.frequentist.checks.empirical import Empirical, empirical
from accelife.models.arrays import NUMPY, split
from accelife.models.results import quantities
from accelife.models.results.estimate import IntervalOptions
from accelife.models.results.quantities import Quantity
from accelife.models.results.result import METHOD_NAMES, Result
from accelife.models.stress.base import Condition
from accelife.plots.style import COLOURS, GREY, MARKERS, Sheet, condition_text, thinned

_POOLS, _MIXED = 4, 40


def require_fit(fit: Result, plot: str | None) -> None:
    """Refuse anything but a fit, and for a named plot a fit without an estimate."""
    if not isinstance(fit, Result):
        raise InputError(f"a plot needs a fit, not a {type(fit).__name__}. Pass the result of mle, mps or bayes.")
    if plot and not fit.has_estimate:
        cause = " ".join(
            [f"the {plot} plot needs an estimate, and this fit's status is {fit.status}.", *fit.warnings[:1]]
        )
        raise InputError(f"{cause} The probability plot still shows the data.")


def described(fit: Result, *remarks: str) -> str:
    """The line under a plot's title."""
    doubt = [] if fit.status == "ok" else [f"status: {fit.status}"]
    return "; ".join([str(fit.model), METHOD_NAMES[fit.method], *doubt, *filter(None, remarks)])


def named(fit: Result, values: Array) -> dict[str, float]:
    return dict(zip(fit.model.stress.condition_names, values.tolist(), strict=True))


def use_values(fit: Result, at: Condition) -> Array | None:
    """The use condition, if one is given or the test implies one."""
    return fit.model.stress.condition(at) if at or fit.model.stress.has_factor else None


def use_text(fit: Result, values: Array) -> str:
    text = condition_text(fit.model, values)
    return f"{text} conditions throughout" if fit.model.stress.has_factor else f"Use: {text}"


@dataclass(frozen=True)
class Series:
    """Units that are drawn alike: one level, several pooled levels, or all units of a test whose stress changes."""

    fit: Result
    data: LifeData
    name: str
    levels: Array
    """The stresses of its one level, or of a representative sample of its units."""
    colour: str
    marker: str

    @cached_property
    def estimate(self) -> Empirical:
        return empirical(self.data.lower, self.data.upper, self.data.count)

    @property
    def label(self) -> str:
        return f"{self.name}: {self.data.failures:,} of {self.data.units:,} failed"

    @property
    def at(self) -> Condition:
        return self._conditions[0]

    @cached_property
    def _conditions(self) -> list[Condition]:
        return [named(self.fit, values) if len(values) else None for values in self.levels]

    @property
    def is_steady(self) -> bool:
        return len(self.levels) == 1 and not len(self.fit.model.stress.changes)

    def stands_for(self, values: Array | None) -> bool:
        return values is not None and self.is_steady and np.array_equal(self.levels[0], values)

    def fitted(self, function: str, time: Array) -> Array:
        """The fitted `cdf`, `sf` or `pdf` of its units as they were tested."""
        lives = [self.fit.distribution(at, tested=True) for at in self._conditions]
        return np.mean([getattr(life, function)(time) for life in lives], axis=0)

    def quantile(self, share: Array) -> Array:
        each = np.array([self.fit.distribution(at, tested=True).quantile(share) for at in self._conditions])
        low, high = each.min(axis=0), each.max(axis=0)
        for _ in range(25 if len(each) > 1 else 0):
            middle = np.sqrt(low * high)
            early = self.fitted("cdf", middle) < share
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return high

    def positions(self) -> tuple[Array, Array]:
        time, share = self.estimate.positions()
        kept = thinned(len(time))
        return time[kept], share[kept]

    @property
    def survivor_times(self) -> Array:
        times = np.unique(self.data.lower[np.isinf(self.data.upper)])
        return times[thinned(len(times), 60)]

    def points(self, sheet: Sheet, x: Array, y: Array) -> Line2D:
        size = 6.5 if len(x) < 100 else 3
        # Open markers of different shapes stay visible where two levels share a point.
        look: dict[str, Any] = {"marker": self.marker, "color": self.colour, "fillstyle": "none", "mew": size / 5}
        return sheet.ax.plot(x, y, linestyle="none", markersize=size, zorder=3, **look)[0]


def series_of(fit: Result) -> list[Series]:
    """A series for each level. More levels than colours are pooled into four, by fitted life."""
    model, data = fit.model, fit.data
    values, index = data.levels(model.stress.columns)
    if len(values) <= len(COLOURS):
        name = "As tested" if len(model.stress.changes) else None
        return [
            Series(
                fit, data.select(index == i), name or condition_text(model, level), level[None], COLOURS[i], MARKERS[i]
            )
            for i, level in enumerate(values)
        ]
    order = np.arange(len(values))
    if values.shape[1] > 1 and fit.has_estimate:
        order = np.argsort(
            -model.stress.steady(model.core(NUMPY, split(fit.point)), values).log_time(np.log(np.log(2)))
        )
    found = []
    for i, members in enumerate(np.array_split(order, _POOLS)):
        rows = np.flatnonzero(np.isin(index, members))
        units = np.bincount(index[rows], data.count[rows], len(values))[members].cumsum()
        sample = members[np.searchsorted(units, (np.arange(_MIXED) + 0.5) / _MIXED * units[-1])]
        ends = [[float(f"{value:.4g}") for value in values[end]] for end in members[[0, -1]]]
        span = " to ".join(condition_text(model, np.array(end)) for end in ends)
        name = f"{span} ({len(members):,} levels pooled)"
        found.append(Series(fit, data.select(rows), name, values[sample], COLOURS[i], MARKERS[i]))
    return found


def observed_times(data: LifeData) -> Array:
    times = np.r_[data.lower, data.upper]
    return times[(times > 0) & np.isfinite(times)]


class Band(NamedTuple):
    """Estimates along a curve with their pointwise limits, and the name of those."""

    estimate: Array
    lower: Array
    upper: Array
    name: str


def band(fit: Result, asked: Sequence[Quantity], options: IntervalOptions) -> Band:
    """Wald limits unless others are asked for, since a profile for every point of a curve is slow."""
    if "wald" in fit.intervals:
        options = {"interval": "wald", **options}
    # On the logit scale a Wald interval opens out to (0, 1) in the far tails, which on that of log H it does not.
    on_log_scale = options.get("interval") == "wald" and asked[0].link == "reliability"
    found = fit.answer([replace(one, link="log") for one in asked] if on_log_scale else asked, **options)
    estimate, lower, upper = np.array([[one.estimate, one.lower, one.upper] for one in found]).T.clip(1e-100, 1e100)
    # A one-sided band reaches to the estimate; shading out to infinity would hide everything else.
    lower, upper = (
        (estimate if found[0].bound == "upper" else lower),
        (estimate if found[0].bound == "lower" else upper),
    )
    name = f"{found[0].level * 100:g}% {found[0].method}" + (
        "" if found[0].bound == "two-sided" else f" {found[0].bound}"
    )
    if on_log_scale:
        estimate, lower, upper = np.exp(-1 / np.array([estimate, lower, upper]))
        # Reliability only falls, so a lower limit holds for all earlier times, and an upper one for all later.
        return Band(estimate, np.fmax.accumulate(lower[::-1])[::-1], np.fmin.accumulate(upper), f"{name} (log H)")
    return Band(estimate, lower, upper, name)


def tested_reliability(fit: Result, time: float, at: Condition) -> Quantity:
    """The share of a series still running, through any changes of stress."""
    return _tested(fit, time, 0) if len(fit.model.stress.changes) else quantities.reliability(fit.model, time, at)


def tested_hazard(fit: Result, time: float, at: Condition) -> Quantity:
    return _tested(fit, time, 1) if len(fit.model.stress.changes) else quantities.hazard(fit.model, time, at)


def _tested(fit: Result, time: float, part: int) -> Quantity:
    model, times = fit.model, np.array([time])

    def working(general: Array) -> Array:
        logs = model.stress.log_hazards(model.core(NUMPY, split(general)), times, np.empty(0))
        return logs[1][..., 0] if part else -logs[0][..., 0]

    return Quantity("hazard", "log", working) if part else Quantity("reliability", "reliability", working, "mean")


def with_changes(fit: Result, grid: Array) -> Array:
    """The grid with a point on each side of every change of stress, so that kinks and jumps stay sharp."""
    changes = fit.model.stress.changes
    changes = changes[(changes > grid[0]) & (changes < grid[-1])][:100]
    return np.unique(np.r_[grid, changes, changes * (1 + 1e-9)])


def mark_changes(sheet: Sheet, fit: Result) -> None:
    changes = fit.model.stress.changes
    if len(changes):
        across = sheet.ax.get_xaxis_transform()
        sheet.key(sheet.ax.vlines(changes, 0, 1, GREY, "dotted", transform=across, linewidth=1.2), "Stress changes")


def mark_survivors(sheet: Sheet, series: Sequence[Series], place: Callable[[Series], Array] | None = None) -> None:
    """Arrowheads at the times when survivors were last seen: along the foot of the plot, or at `place`."""
    ax, marked = sheet.ax, [one for one in series if len(one.survivor_times)]
    look: dict[str, Any] = {"linestyle": "none", "marker": ">", "markerfacecolor": "white", "markersize": 5.5}
    for row, one in enumerate(marked):
        times = one.survivor_times
        height = place(one) if place else np.full(len(times), 0.018 + 0.014 * row)
        ax.plot(times, height, color=one.colour, transform=ax.transData if place else ax.get_xaxis_transform(), **look)
    if marked:
        sheet.key(Line2D([], [], color=GREY, **look), "Still running" if place else "Still running (time only)")


def estimator_name(data: LifeData) -> str:
    return "Turnbull" if data.has_intervals else "Kaplan–Meier"
