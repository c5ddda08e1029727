"""Fitted curves over time, above the data's own estimates: reliability, hazard and density."""

from collections.abc import Callable, Sequence
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from accelife.censoring.data import Array
from accelife.frequentist.checks.empirical import Empirical
from accelife.models.results import quantities
from accelife.models.results.estimate import IntervalOptions
from accelife.models.results.quantities import Quantity
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition
from accelife.plots import series as parts
from accelife.plots.bands import as_tested, band, band_label
from accelife.plots.series import Series
from accelife.plots.style import GREY, USE_COLOUR, Sheet, number_axis, one_unit, padded, thinned, time_label

type Shown = Callable[[Array], Array]
_MOST_BANDS = 4
# The last bin is at least this share of the usual width.
_THINNEST = 0.2


def _time_grid(sheet: Sheet, fit: Result, series: Sequence[Series], at: Condition = None) -> tuple[Array, bool]:
    """Times that cover the data and life at `at`, and whether they are spread so widely as to need a log axis."""
    times, medians = parts.observed_times(fit.data), [one.quantile(np.array([0.5]))[0] for one in series]
    if at and not fit.model.stress.varies_in_time:
        life = fit.distribution(at)
        # Where few units failed, running on to the end of life would leave the data in a corner.
        furthest = 0.9 if max(one.estimate.failed.max(initial=0) for one in series) > 0.3 else 0.1
        times, medians = np.r_[times, life.quantile(furthest)], [*medians, life.quantile(0.5)]
    log = bool(max(medians) > 5 * min(medians) or times.max() > 30 * np.median(times))
    if log:
        times = np.r_[times, min(one.quantile(np.array([0.03]))[0] for one in series).clip(max=times.min())]
    span = padded(times, 0.03) if log else (0.0, 1.04 * times.max())
    number_axis(sheet.ax.xaxis, log, span)
    return np.geomspace(span[0], span[1], 90) if log else np.linspace(span[1] / 500, span[1], 90), log


def _use_condition(fit: Result, at: Condition) -> Condition:
    """What was given, or what a partially accelerated test implies."""
    use = parts.use_of(fit, at)
    return at or (use and parts.named(fit, use.values[0]))


def _draw_fitted(
    sheet: Sheet,
    fit: Result,
    series: Sequence[Series],
    at: Condition,
    grids: Sequence[Array],
    kind: str,
    shown: Shown,
    options: IntervalOptions,
) -> list[Array]:
    """Each series' curve of this kind, then that at use, with bands. `grids` has their times in that order."""
    ax, drawn, name, use = sheet.ax, [], "", parts.use_of(fit, at)
    steady = quantities.hazard if kind == "hazard" else quantities.reliability

    def draw(grid: Array, asked: list[Quantity], colour: str, style: str, shaded: bool) -> Line2D:
        nonlocal name
        limits = band(fit, asked, options)
        if shaded:
            # Before the hazard lifts off from nothing, its Wald limits flare out and mean nothing.
            waist = int(np.argmin(limits.upper)) if kind == "hazard" else 0
            part = slice(waist if limits.estimate[0] < 1e-6 * limits.estimate[waist] else 0, None)
            edges = shown(limits.lower[part]), shown(limits.upper[part])
            ax.fill_between(grid[part], *edges, color=colour, alpha=0.13, linewidth=0)
            name = limits.name
        drawn.append(shown(limits.estimate))
        return ax.plot(grid, drawn[-1], style, color=colour, linewidth=1.6)[0]

    for one, grid in zip(series, grids, strict=False):
        if len(one.levels) == 1:
            asked = [as_tested(fit, kind, time, one.levels[0]) for time in grid]
            line = draw(grid, asked, one.colour, "-", len(series) <= _MOST_BANDS)
        else:
            running = one.fitted("sf", grid)
            drawn.append(shown(running if kind == "reliability" else one.fitted("pdf", grid) / running.clip(1e-300)))
            line = ax.plot(grid, drawn[-1], color=one.colour, linewidth=1.6)[0]
        sheet.key((line, one.points(sheet, grid[:0], grid[:0])), one.label)
    if use and not (len(series) <= _MOST_BANDS and any(one.stands_for(use) for one in series)):
        asked = [steady(fit.model, time, at) for time in grids[-1]]
        sheet.key(draw(grids[-1], asked, USE_COLOUR, "--", True), parts.use_text(fit, use))
    if name:
        # The step-stress plot shows the share failed, whose band lies on the other side.
        whose = f" of {kind}" * (options.get("bound", "two-sided") != "two-sided")
        sheet.key(Patch(color=GREY, alpha=0.25, linewidth=0), band_label(fit, name, f"{whose}, pointwise"))
    return drawn


def _draw_estimates(sheet: Sheet, fit: Result, series: Sequence[Series], shown: Shown) -> None:
    """The reliability without a family: steps, or dotted across an interval, inside which it is unknown."""
    for one in series:
        estimate, kept = one.estimate, thinned(len(one.estimate.right))
        left, right = estimate.left[kept].clip(sheet.ax.get_xlim()[0]), estimate.right[kept]
        time = np.r_[max(sheet.ax.get_xlim()[0], estimate.start), np.column_stack([left, right]).ravel(), estimate.end]
        height = shown(1 - np.r_[estimate.at_start, estimate.failed[kept]].repeat(2))
        unknown = left < right
        solid = [np.insert(values, 2 + 2 * np.flatnonzero(unknown), np.nan) for values in (time, height)]
        sheet.ax.plot(*solid, color=one.colour, linewidth=1.0)
        if unknown.any():
            sheet.ax.plot(time, height, ":", color=one.colour, linewidth=1.0)
        marked = unknown | (len(series) > 1) & (np.arange(len(right)) % (1 + len(right) // 15) == 0)
        one.points(sheet, right[marked], height[2::2][marked])
    if fit.data.has_intervals:
        sheet.key(Line2D([], [], color=GREY, linewidth=1.0, linestyle=":", marker="o", ms=4), "Turnbull estimate")
    else:
        sheet.key(Line2D([], [], color=GREY, linewidth=1.0), "Kaplan–Meier estimate (steps)")
    parts.mark_survivors(sheet, series, lambda one: shown(1 - one.estimate.cdf(one.survivor_times)))


def share_plot(
    fit: Result, at: Condition, ax: Axes | None, shown: Shown, options: IntervalOptions
) -> tuple[Sheet, list[Series], float]:
    """The reliability as `shown` maps it, fitted and observed; and the furthest that a curve moves."""
    series, at, sheet = parts.series_of(fit), _use_condition(fit, at), Sheet(ax)
    grid, _ = _time_grid(sheet, fit, series, at)
    grids = [*(one.times(grid) for one in series), grid]
    drawn = _draw_fitted(sheet, fit, series, at, grids, "reliability", shown, options)
    _draw_estimates(sheet, fit, series, shown)
    return sheet, series, max(float(np.abs(curve - shown(np.ones(1))).max()) for curve in drawn)


def reliability(
    fit: Result, at: Condition = None, *, ax: Axes | None = None, **options: Unpack[IntervalOptions]
) -> Figure:
    """S(t) at each level and at `at`, with pointwise bands, over the Kaplan–Meier or Turnbull estimate.

    >>> import accelife as al
    >>> reliability(al.mle(al.Model("weibull"), al.read("fibre_complete"))).axes[0].get_ylabel()
    'Reliability'
    """
    parts.require_fit(fit, "reliability")
    sheet, series, fall = share_plot(fit, at, ax, lambda share: share, options)
    parts.mark_changes(sheet, series)
    # Where few units fail, the whole scale from 0 to 1 would show only flat lines.
    depth = min(1.0, 2.5 * fall, 4 * max(one.estimate.failed.max(initial=0) for one in series) or 1.0)
    sheet.ax.set_ylim(1 - 1.02 * depth, 1 + 0.03 * depth)
    return sheet.finish(
        "Reliability", parts.described(fit, parts.about_entry(fit, series)), time_label(fit.data), "Reliability"
    )


def _bin_edges(one: Series, log: bool, fewest_failures: int) -> Array:
    """Bins of about equal width on the axis. They end at changes of stress, and never split an interval."""
    estimate = one.estimate
    count = int(np.clip(min(np.sqrt(one.data.failures) * 1.3, one.data.failures / fewest_failures), 1, 30))
    end = estimate.end if estimate.failed[-1] < 1 else estimate.right[-1]
    first = estimate.left[0] * 0.95 if estimate.left[0] == estimate.right[0] else estimate.left[0]
    if count == 1:
        # A bin that hugged a lone failure would be a spike of arbitrary height.
        first = min(first, end / 3)
    if not log and first < (end - first) / count:
        first = 0.0
    first = max(first, estimate.start)
    edges = np.geomspace(first or estimate.right[0] / 2, end, count + 1) if log else np.linspace(first, end, count + 1)
    edges[[0, -1]] = first, end
    # A sliver of a bin between a change and the last failure would be a spike too.
    changes = one.changes[(one.changes > first) & (one.changes < end - _THINNEST * (end - edges[-2]))]
    if 0 < len(changes) <= count:
        crowded = np.abs(edges[1:-1, None] - changes).min(axis=1) < np.diff(edges)[1:] / 2
        edges = np.sort(np.r_[first, edges[1:-1][~crowded], changes, end])
    rise = np.searchsorted(estimate.right, edges).clip(max=len(estimate.right) - 1)
    inside = (estimate.left[rise] < edges) & (edges < estimate.right[rise])
    return np.unique(np.where(inside, estimate.right[rise], edges))


def _middles(edges: Array, log: bool) -> Array:
    return np.sqrt(edges[:-1] * edges[1:]) if log else (edges[:-1] + edges[1:]) / 2


def _binned_hazard(estimate: Empirical, edges: Array) -> Array:
    """The share that failed in each bin, over the time that the average unit spent in it: ΔF / ∫ S dt."""
    knots = np.unique(np.r_[edges, estimate.left, estimate.right])
    running = 1 - estimate.cdf(knots)
    start, stop = running[:-1], running[1:]
    spread = np.isin(knots[:-1], estimate.left[estimate.left < estimate.right]) & (stop < start)
    with np.errstate(all="ignore"):
        # Across an interval the hazard is taken as constant, which has no finite value if it leaves no survivor.
        mean = np.where(spread, (start - stop) / np.log(start / stop), start)
        spent = np.diff(np.r_[0.0, (mean * np.diff(knots)).cumsum()][np.searchsorted(knots, edges)])
        rate = np.diff(estimate.cdf(edges)) / spent
    endless = (estimate.cdf(edges[1:]) == 1) & (estimate.left[-1] < estimate.right[-1])
    return np.where((rate > 0) & ~endless, rate, np.nan)


def hazard(fit: Result, at: Condition = None, *, ax: Axes | None = None, **options: Unpack[IntervalOptions]) -> Figure:
    """h(t) = f(t) / S(t) at each level and at `at`, with pointwise bands, over the observed rate in bins of time.

    >>> import accelife as al
    >>> hazard(al.mle(al.Model("weibull"), al.read("fibre_complete"))).axes[0].get_yscale()
    'log'
    """
    parts.require_fit(fit, "hazard")
    series, at, sheet = parts.series_of(fit), _use_condition(fit, at), Sheet(ax)
    grid, log = _time_grid(sheet, fit, series, at)
    # A curve stops where next to no unit is left to fail.
    grids = [
        one.times(grid[: max(2, np.searchsorted(grid, max(one.quantile(np.array([0.995]))[0], one.estimate.end)))])
        for one in series
    ]
    drawn = _draw_fitted(sheet, fit, series, at, [*grids, grid], "hazard", lambda rate: rate, options)
    # The first instants, where the hazard runs off to 0 or infinity, do not set the scale.
    heights = [
        curve[min(np.searchsorted(times, one.quantile(np.array([0.01]))[0]), len(curve) // 2) :]
        for one, times, curve in zip(series, grids, drawn, strict=False)
    ] + [curve[len(curve) * 2 // 3 :] for curve in drawn[len(series) :]]
    for one in series:
        if one.data.failures:
            edges = _bin_edges(one, log, 3)
            heights.append(_binned_hazard(one.estimate, edges))
            sheet.ax.hlines(heights[-1], edges[:-1].clip(grid[0] * log), edges[1:], one.colour, linewidth=3, alpha=0.6)
            one.points(sheet, _middles(edges.clip(grid[0]), log), heights[-1])
    sheet.key(Line2D([], [], color=GREY, linewidth=3, alpha=0.6), "Observed rate in bins with failures")
    parts.mark_changes(sheet, series)
    low, high = padded(np.concatenate(heights))
    number_axis(sheet.ax.yaxis, True, (low / 2, high * 2))
    label = f"Hazard (per {one_unit(fit.data)})"
    return sheet.finish("Hazard", parts.described(fit), time_label(fit.data), label)


def density(fit: Result, *, ax: Axes | None = None) -> Figure:
    """f(t) at each level over a histogram whose bars have the area ΔF, by Kaplan–Meier or Turnbull.

    Survivors' share lies beyond the bars. On a logarithmic time axis the density is that of log₁₀ t.

    >>> import accelife as al
    >>> density(al.mle(al.Model("weibull"), al.read("fibre_complete"))).axes[0].get_ylabel()
    'Density (per unit of time)'
    """
    parts.require_fit(fit, "density")
    series, sheet = parts.series_of(fit), Sheet(ax)
    coarse, log = _time_grid(sheet, fit, series)
    bars, peaks = [0.0], []
    for one in series:
        grid = one.times((np.geomspace if log else np.linspace)(coarse[0], coarse[-1], 400))
        curve = one.fitted("pdf", grid) * (grid * np.log(10) if log else 1)
        peaks.append(curve[len(curve) // 40 :].max())
        line = sheet.ax.plot(grid, curve, color=one.colour, linewidth=1.6)[0]
        sheet.key((line, one.points(sheet, grid[:0], grid[:0])), one.label)
        if one.data.failures:
            edges = _bin_edges(one, log, 2)
            edges = edges[edges > 0] if log else edges
            heights = np.diff(one.estimate.cdf(edges)) / np.diff(np.log10(edges) if log else edges)
            if len(heights):
                sheet.ax.stairs(heights, edges, fill=True, facecolor=(one.colour, 0.2), edgecolor=one.colour, lw=0.7)
                one.points(sheet, _middles(edges, log)[heights > 0], heights[heights > 0])
                bars.append(heights.max())
    sheet.key(Patch(color=GREY, alpha=0.3), f"Histogram, by {parts.estimator_name(fit.data)}")
    parts.mark_survivors(sheet, series)
    parts.mark_changes(sheet, series)
    number_axis(sheet.ax.yaxis, False, (0, 1.08 * max(*bars, *peaks)))
    label = f"Density (per {'decade of time' if log else one_unit(fit.data)})"
    return sheet.finish("Density", parts.described(fit), time_label(fit.data), label)
