"""Life against stress, on the axis that makes the relation straight."""

from typing import Any, Unpack

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from accelife.censoring.columns import find_column, quoted
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.frequentist.checks.goodness import residuals_of
from accelife.models.arrays import NUMPY, split
from accelife.models.results import quantities
from accelife.models.results.estimate import IntervalOptions, shown
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition
from accelife.plots import series as parts
from accelife.plots import style
from accelife.plots.style import COLOURS, GREY, USE_COLOUR, Sheet

_LINES = {90: ":", 50: "--", 10: "-"}
_MOST_COUNTS, _MOST_TICKS = 25, 8


def life_stress(
    fit: Result,
    at: Condition = None,
    against: str | None = None,
    *,
    ax: Axes | None = None,
    **options: Unpack[IntervalOptions],
) -> Figure:
    """The data with the B10, B50 and B90 lines against one stress, and B10 with its interval at `at`.

    Other stresses are held at `at`, or else at their lowest tested values. A unit that was tested at other values, or
    through changes of stress, is drawn at the time t′ with the same fitted damage: H(t′ as drawn) = H(t as tested).

    >>> import accelife as al
    >>> fit = al.mle(al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"})), al.read("motorettes"))
    >>> life_stress(fit, at={"temp_c": 130}).axes[0].get_xlabel()
    'Temperature (°C), Arrhenius scale'
    """
    parts.require_fit(fit, "life-stress")
    model, names = fit.model, fit.model.stress.condition_names
    if not names:
        raise InputError("the model has no stress, so it has no life-stress plot. Use the probability plot.")
    if not isinstance(against, str | None):
        raise InputError(f"against is {against!r}. Name one of {quoted(names)}.")
    position, use = names.index(find_column(against, names)) if against else 0, parts.use_values(fit, at)
    held, sheet = fit.stages.min(axis=0) if use is None else use, Sheet(ax)
    grid, x_label = _stress_axis(sheet, fit, position, np.unique(np.r_[fit.stages[:, position], held[position]]))
    conditions = [parts.named(fit, values) for values in _varied(held, position, grid)]
    heights = [_draw_data(sheet, fit, held, position)]
    for percent, dashes in _LINES.items():
        limits = parts.band(fit, [quantities.b_life(model, percent, one) for one in conditions], options)
        sheet.key(sheet.ax.plot(grid, limits.estimate, dashes, color=COLOURS[1], linewidth=1.4)[0], f"B{percent}")
        heights.append(limits.estimate)
    if not model.stress.has_factor:
        shade = sheet.ax.fill_between(grid, limits.lower, limits.upper, color=COLOURS[1], alpha=0.13, linewidth=0)
        sheet.key(shade, f"{limits.name} band of B10")
    if use is not None:
        heights.append(_draw_use(sheet, fit, use, position, options))
    style.number_axis(sheet.ax.yaxis, True, style.padded(np.concatenate(heights)))
    others = ", ".join(style.stress_text(model, i, value) for i, value in enumerate(held) if i != position)
    remarks = [f"times converted by the model to {others}" if others else ""]
    if len(model.stress.changes):
        remarks.append("each unit is at its last stress, with the equivalent time at that stress alone")
    y_label = style.time_label(fit.data, "Equivalent time" if any(remarks) else "Time")
    return sheet.finish("Life against stress", parts.described(fit, *remarks), x_label, y_label)


def _varied(held: Array, position: int, stress: Array) -> Array:
    return np.where(np.arange(len(held)) == position, stress[:, None], held)


def _stress_axis(sheet: Sheet, fit: Result, position: int, marked: Array) -> tuple[Array, str]:
    """Set the axis up; return the stresses to draw lines through, and its label."""
    ax, model = sheet.ax, fit.model
    if model.stress.has_factor:
        ax.set_xlim(-0.3, 1.3)
        ax.set_xticks([0, 1], ["Use", "Accelerated"])
        return np.array([0.0, 1.0]), "Condition"
    term, label = model.stress.terms[position], style.with_unit(*style.stress_name(model, position))
    zero, degree = term.converted(np.array(0.0)), np.diff(term.converted(np.arange(2.0)))[0]

    def forward(stress: Array) -> Array:
        return -1 / np.maximum(term.converted(stress), 1e-9) if term.is_thermal else term.covariate(stress)

    def inverse(place: Array) -> Array:
        if term.is_thermal:
            return (-1 / np.minimum(place, -1e-12) - zero) / degree
        return np.exp(place) if term.relation == "power" else place

    places = forward(marked)
    margin = 0.07 * (np.ptp(places) or abs(places[0]) or 1.0)
    grid = inverse(np.linspace(places[0] - margin, places[-1] + margin, 30))
    if term.is_thermal:
        ax.set_xscale("function", functions=(forward, inverse))
        ax.xaxis.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]))
    style.number_axis(ax.xaxis, term.relation == "power", (grid[0], grid[-1]))
    if 2 < len(marked) <= _MOST_TICKS and np.diff(places).min() > 0.07 * np.ptp(places):
        ax.set_xticks(marked)
    return grid, label + (", Arrhenius scale" if term.is_thermal else ", log scale" * (term.relation == "power"))


def _as_drawn(fit: Result, held: Array, position: int) -> tuple[Array, Array, Array]:
    """Each row's stress, and its lower and upper time at that stress with the others as held."""
    data, stress = fit.data, fit.model.stress
    if len(stress.changes):
        x = fit.stages[
            np.searchsorted(stress.changes, np.where(np.isinf(data.upper), data.lower, data.upper)), position
        ]
    else:
        x = data.stresses[stress.columns[position]]
        if len(held) == 1:
            return x, data.lower, data.upper
    core, ends = fit.model.core(NUMPY, split(fit.point)), np.array(residuals_of(fit.model, fit.point, data))
    inside = (ends > 0) & np.isfinite(ends)
    log_cumulative = np.log(np.where(inside, ends, 1.0))
    with np.errstate(all="ignore"):
        if stress.has_factor:
            slow, fast = (stress.steady(core, np.array([value])).log_time(log_cumulative) for value in (0.0, 1.0))
            log_time = np.where(x > 0, fast, slow)
        else:
            log_time = stress.steady(core, _varied(held, position, x)).log_time(log_cumulative)
    lower, upper = np.where(inside, np.exp(log_time), ends)
    return x, lower, upper


def _draw_data(sheet: Sheet, fit: Result, held: Array, position: int) -> Array:
    """Draw every kind of row, and return the times drawn."""
    ax, data, (x, lower, upper) = sheet.ax, fit.data, _as_drawn(fit, held, position)
    exact, running = data.lower == data.upper, np.isinf(data.upper)
    # Units withdrawn at a failure would hide it.
    beside = ax.transData + ScaledTranslation(5 / 72, 0, ax.figure.dpi_scale_trans)
    kinds: list[tuple[Array, str, dict[str, Any]]] = [
        (exact, "Failed", {"marker": "o", "alpha": 0.75}),
        (running, "Still running", {"marker": "^", "markerfacecolor": "white", "transform": beside}),
        (data.lower == 0, "Failed before this time", {"marker": "v"}),
        (~exact & ~running & (data.lower > 0), "Failed within an interval", {"marker": "s"}),
    ]
    times, counted = [], []
    for rows, label, look in kinds:
        if not rows.any():
            continue
        bottom, top = np.where(data.lower > 0, lower, upper)[rows], np.where(running, lower, upper)[rows]
        order = np.lexsort((x[rows], top, bottom))
        table = np.column_stack([x[rows], bottom, top])[order]
        first = np.flatnonzero(np.r_[True, np.diff(table, axis=0).any(axis=1)])
        kept = np.linspace(0, len(first) - 1, min(len(first), 1000)).round().astype(int)
        (stress, bottom, top), counts = table[first[kept]].T, np.add.reduceat(data.count[rows][order], first)[kept]
        middle, size = np.sqrt(bottom * top), 5 if len(kept) < 150 else 2.5
        handle = ax.plot(stress, middle, linestyle="none", color=COLOURS[0], markersize=size, zorder=3, **look)[0]
        if (bottom < top).any():
            ax.vlines(stress, bottom, top, COLOURS[0], linewidth=1)
            ax.plot(np.r_[stress, stress], np.r_[bottom, top], "_", color=COLOURS[0], markersize=size + 2)
        sheet.key(handle, label + (f" ({len(kept):,} of {len(first):,} drawn)" if len(kept) < len(first) else ""))
        times += [bottom, top]
        counted += [
            (*place, label == "Still running") for place in zip(stress, middle, counts, strict=True) if place[2] > 1
        ]
    for stress, time, count, is_running in counted if len(counted) <= _MOST_COUNTS else []:
        side: dict[str, Any] = {"xytext": (10, 0), "ha": "left"} if is_running else {"xytext": (-6, 0), "ha": "right"}
        ax.annotate(
            f"×{count:,.0f}", (stress, time), textcoords="offset points", va="center", size=7.5, color=GREY, **side
        )
    return np.concatenate(times)


def _draw_use(sheet: Sheet, fit: Result, use: Array, position: int, options: IntervalOptions) -> Array:
    """B10 at use, with the fit's own kind of interval, so that it agrees with `b_life`."""
    (life,) = fit.answer([quantities.b_life(fit.model, 10, parts.named(fit, use))], **options)
    x, ends = [use[position]] * 2, np.array([life.lower, life.upper])
    bar = sheet.ax.plot(x, ends.clip(1e-100, 1e100), "_-", color=USE_COLOUR, markersize=9, zorder=4)[0]
    point = sheet.ax.plot(x[:1], [life.estimate], "D", color=USE_COLOUR, markersize=6, zorder=4)[0]
    where = style.condition_text(fit.model, use)
    value = f"{shown(life.estimate)} {fit.data.time_unit or ''}".rstrip()
    where = where.lower() if fit.model.stress.has_factor else where
    sheet.key((bar, point), f"B10 at {where}: {value}\n{life.level * 100:g}% {life.method}: {life.interval_text}")
    return ends[(ends > life.estimate / 100) & (ends < life.estimate * 100)]
