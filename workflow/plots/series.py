"""What the plots draw: the test's groups, each with its own estimate and its fitted curve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from accelife.censoring.data import Array, LifeData, distinct_rows
from accelife.censoring.errors import InputError
from accelife.frequentist.checks.empirical import Empirical, empirical
from accelife.models.arrays import NUMPY, split
from accelife.models.families.distribution import Distribution
from accelife.models.results.result import METHOD_NAMES, Result
from accelife.models.stress.base import Condition, Use
from accelife.plots.style import COLOURS, GREY, MARKERS, Sheet, condition_text, level_text, place_text, thinned

# Too many levels are pooled into this many series, and this many of a pool's units stand for it.
_POOLS, _MIXED = 4, 40
# A colour for each category and a marker for each stress tell this many series apart.
_MOST_SERIES = 16
_MOST_CHANGES_MARKED, _MOST_KINKS, _MOST_SURVIVOR_MARKS = 20, 100, 60
# Halving a range of log time this often places a pool's quantile within a pixel.
_HALVINGS = 25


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


def named(fit: Result, values: Array) -> dict[str, float | str]:
    return fit.model.stress.stated(fit.model.stress.condition_names, values)


def use_of(fit: Result, at: Condition) -> Use | None:
    """The use condition or mission, if one is given or the test implies one."""
    return fit.model.use(at) if at or fit.model.stress.has_factor else None


def use_text(fit: Result, use: Use) -> str:
    if len(use.shares) > 1:
        return f"Use: {place_text(fit.model, use)}"
    text = condition_text(fit.model, use.values[0], brief=True)
    return f"{text} conditions throughout" if fit.model.stress.has_factor else f"Use: {text}"


def modes_of(fit: Result) -> dict[str, Result]:
    """The fits of the failure modes that are not designed out."""
    return {part.name: fit.modes[part.name] for part in fit.model.parts}


def data_of(fit: Result) -> LifeData:
    """The data that the fit's curves describe: failures by a mode that is designed out are survivors."""
    kept = list(modes_of(fit))
    return fit.data.of_modes(kept) if len(kept) < len(fit.modes) else fit.data


@dataclass(frozen=True)
class Series:
    """Units that are drawn alike: one level or profile, or several pooled."""

    fit: Result
    data: LifeData
    name: str
    levels: Array
    """Its one level, or those of a representative sample of its units."""
    colour: str
    marker: str

    @cached_property
    def estimate(self) -> Empirical:
        """Where all units entered late, it starts from the fitted share failed (Meeker and Escobar, 1998, §11.6)."""
        found = empirical(self.data.lower, self.data.upper, self.data.count, self.data.entry)
        if found.start and self.fit.has_estimate:
            return found.given(float(self.fitted("cdf", np.array([found.start]))[0]))
        return found

    @property
    def label(self) -> str:
        label = f"{self.name}: {self.data.failures:,} of {self.data.units:,} failed"
        failed, start, end = np.isfinite(self.data.upper), self.estimate.start, self.estimate.end
        outside = self.data.count @ (failed & ((self.data.upper <= start) | (self.data.upper > end)))
        return label + (f"; points only for ages {start:g} to {end:g}" if outside else "")

    @cached_property
    def _lives(self) -> list[Distribution]:
        stress = self.fit.model.stress
        return [self.fit.distribution(stress.stated(stress.columns, level), tested=True) for level in self.levels]

    @cached_property
    def changes(self) -> Array:
        """When its units' stress changed, if it did so for all at once."""
        stress = self.fit.model.stress
        starts = stress.timeline(self.levels[:1]).starts[0] if len(self.levels) == 1 else np.empty(0)
        return starts[(starts > 0) & (starts < self.last_time)]

    @cached_property
    def last_time(self) -> float:
        """How long its stresses are known for."""
        return float(self.fit.model.stress.last_times(self.levels).max())

    def times(self, grid: Array) -> Array:
        """The grid until its profile ends, with a point on each side of every change, so that kinks stay sharp."""
        changes = self.changes[(self.changes > grid[0]) & (self.changes < grid[-1])][:_MOST_KINKS]
        return np.unique(np.r_[grid.clip(max=self.last_time), changes, changes * (1 + 1e-9)])

    def stands_for(self, use: Use) -> bool:
        return not self.fit.model.stress.varies_in_time and np.array_equal(self.levels, use.values)

    def fitted(self, function: str, time: Array) -> Array:
        """The fitted `cdf`, `sf` or `pdf` of its units as they were tested."""
        return np.mean([getattr(life, function)(time) for life in self._lives], axis=0)

    def quantile(self, share: Array) -> Array:
        each = np.array([life.quantile(share) for life in self._lives])
        low, high = each.min(axis=0), each.max(axis=0)
        for _ in range(_HALVINGS if len(each) > 1 else 0):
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
        return times[thinned(len(times), _MOST_SURVIVOR_MARKS)]

    def points(self, sheet: Sheet, x: Array, y: Array) -> Line2D:
        size = 6.5 if len(x) < 100 else 3
        # Open markers of different shapes stay visible where two levels share a point.
        look: dict[str, Any] = {"marker": self.marker, "color": self.colour, "fillstyle": "none", "mew": size / 5}
        return sheet.ax.plot(x, y, linestyle="none", markersize=size, zorder=3, **look)[0]


def series_of(fit: Result, only: Condition = None) -> list[Series]:
    """A series for each level, where colours and markers can tell them apart; else pooled by category, or by life."""
    stress, data = fit.model.stress, data_of(fit)
    for name, value in stress.given_values(only, stress.columns).items():
        if value not in data.values(name):
            raise InputError(f"no unit was tested at {only}. Give `only` values that the data hold.")
        data = data.select(data.values(name) == value)
    values, index = data.levels(stress.columns)
    is_label = np.array([isinstance(one, str) for one in stress.stated(stress.columns, values[0]).values()], dtype=bool)
    (kinds, kind), (stresses, place) = (
        distinct_rows(list(values.T[one]), len(values)) for one in (is_label, ~is_label)
    )

    def series(members: Array, name: str, colour: int, marker: int) -> Series:
        rows = np.flatnonzero(np.isin(index, members))
        if len(members) > 1:
            units = np.bincount(index[rows], data.count[rows], len(values))[members].cumsum()
            members = members[np.searchsorted(units, (np.arange(_MIXED) + 0.5) / _MIXED * units[-1])]
        return Series(fit, data.select(rows), name, values[members], COLOURS[colour], MARKERS[marker])

    def alone(i: int, colour: int, marker: int) -> Series:
        return series(np.array([i]), level_text(fit.model, values[i]), colour, marker)

    by_category = 1 < len(kinds) <= len(COLOURS) and len(stresses) > 1
    if by_category and len(stresses) <= len(MARKERS) and len(values) <= _MOST_SERIES:
        return [alone(i, kind[i], place[i]) for i in np.lexsort((place, kind))]
    if by_category:
        pools = [np.flatnonzero(kind == i) for i in range(len(kinds))]
        names = [level_text(fit.model, values[members[0]], is_label) for members in pools]
    elif len(values) <= len(COLOURS):
        return [alone(i, i, i) for i in range(len(values))]
    else:
        pools = np.array_split(_longest_first(fit, values) if values.shape[1] > 1 or is_label.any() else place, _POOLS)
        names = [" to ".join(level_text(fit.model, _rounded(values[end])) for end in one[[0, -1]]) for one in pools]
    return [
        series(members, f"{name} ({len(members):,} levels pooled)", i, i)
        for i, (members, name) in enumerate(zip(pools, names, strict=True))
    ]


def _rounded(level: Array) -> Array:
    """A measured stress to four digits. Whole numbers may be a category's codes."""
    return np.array([value if value.is_integer() else float(f"{value:.4g}") for value in level.tolist()])


def _longest_first(fit: Result, levels: Array) -> Array:
    """The levels' positions in order of their fitted median life."""
    if not fit.has_estimate:
        return np.arange(len(levels))
    stress, medians = fit.model.stress, []
    for own in modes_of(fit).values() or [fit]:
        core, log_median = own.model.core(NUMPY, split(own.point)), np.log([np.log(2)])
        if stress.varies_in_time:
            medians.append(np.concatenate([stress.log_time(core, log_median, level) for level in levels]))
        else:
            medians.append(stress.steady(core, levels).log_time(log_median))
    return np.argsort(-np.min(medians, axis=0))


def observed_times(data: LifeData) -> Array:
    times = np.r_[data.lower, data.upper]
    return times[(times > 0) & np.isfinite(times)]


def mark_changes(sheet: Sheet, series: Sequence[Series]) -> None:
    """Dotted lines where stress changes, in each series' colour unless all change together."""
    alike = all(np.array_equal(one.changes, series[0].changes) for one in series)
    marked = [one for one in series[: 1 if alike else None] if len(one.changes)]
    if not 0 < sum(len(one.changes) for one in marked) <= _MOST_CHANGES_MARKED:
        return
    look: dict[str, Any] = {"linestyle": "dotted", "linewidth": 1.2 if alike else 0.9}
    for one in marked:
        sheet.ax.vlines(
            one.changes, 0, 1, GREY if alike else one.colour, transform=sheet.ax.get_xaxis_transform(), **look
        )
    sheet.key(Line2D([], [], color=GREY, **look), "Stress changes")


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


def about_entry(fit: Result, series: Sequence[Series]) -> str:
    """What late entry does to the points."""
    if fit.data.entry is None:
        return ""
    remark = "a unit counts only from its entry"
    if any(one.estimate.start for one in series):
        start = "from the fitted share failed" if fit.has_estimate else "from 0"
        remark += f", and where all entered late the points start {start}"
    return remark
