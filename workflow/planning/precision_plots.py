"""Plots of how the precision changes with what a design chooses: the low stress, its share, or the change time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from accelife.censoring.data import Array
from accelife.models.simulation import group_values
from accelife.planning.levels import THREE_LEVELS
from accelife.planning.region import Region
from accelife.planning.search import total
from accelife.planning.steps import stepped
from accelife.plots.style import COLOURS, GREY, USE_COLOUR, Sheet, number_axis, number_text, stress_name, with_unit

if TYPE_CHECKING:
    from accelife.planning.result import Plan

_BLUE, _ORANGE = COLOURS[:2]
_POINTS = 70
_SHARES = np.linspace(0.02, 0.98, _POINTS)
# Standard errors, as multiples of the plan's.
_CONTOURS = (0.5, 0.7, 0.8, 0.9, 0.95, 1.02, 1.05, 1.1, 1.25, 1.5, 2, 3, 5)
_SHOWN_WORSE = 3


def of(plan: Plan) -> tuple[Callable[[Sheet], Figure], str] | None:
    """The plot that suits this plan, and its caption."""
    stress = plan.model.stress
    if not np.isfinite(plan.se_log):
        return None
    if len(plan.steps) == 2 and not stress.columns and all(step.at == step.at_end for step in plan.steps):
        return partial(_change_time, plan), "Where the curve is flat, choose the change time that is convenient."
    levels = group_values(plan.model, plan.groups)
    if stress.varies_in_time or len(np.unique(levels, axis=0)) < 2 or any(term.is_category for term in stress.terms):
        return None
    if stress.has_factor:
        return partial(_split, plan), "Where the curve is flat, choose the split that is convenient."
    if np.count_nonzero(np.ptp(levels, axis=0)) == 1:
        caption = (
            "Inside the line marked 1.05 the standard error is at most 5% above the plan's, so a rounder stress or "
            "share costs little there. At milder stresses a small test does worse than this, and one that waits for "
            "its failures takes far longer."
        )
        return partial(_low_level, plan), caption
    return (partial(_map, plan), "The levels to test, with their units.") if len(stress.terms) == 2 else None


def _per_unit(plan: Plan, group: int, levels: Array) -> Array:
    """A group's information for each of its units, were it at these levels."""
    own = plan.groups[group]
    return plan.gauge.information(own.scheme, levels, own.entry).matrix / own.scheme.n


def _shares(plan: Plan) -> Array:
    """All shares, for each of the mildest group's. The rest keep their proportions, or a compromise its middle."""
    units = np.array([group.scheme.n for group in plan.groups]) / plan.units
    if plan.design == "compromise":
        low = _SHARES * (1 - units[1])
        return np.column_stack([low, np.full(_POINTS, units[1]), 1 - units[1] - low])
    return np.column_stack([_SHARES, np.outer(1 - _SHARES, units[1:] / units[1:].sum())])


def _low_level(plan: Plan, sheet: Sheet) -> Figure:
    model, ax, levels = plan.model, sheet.ax, group_values(plan.model, plan.groups)
    moving, use = int(np.ptp(levels, axis=0).argmax()), model.use(plan.at).values
    bottom = np.r_[use, levels][:, moving][np.abs(np.r_[use, levels] - levels[-1])[:, moving].argmax()]
    region = Region(model, np.where(np.arange(levels.shape[1]) == moving, bottom, levels[-1]), levels[-1])
    lows = region.stresses(np.linspace(0, 0.97, _POINTS)[:, None] + np.zeros(levels.shape[1]))
    moved = [lows, *[region.between(lows[:, None])] * (plan.design in THREE_LEVELS)]
    parts = [_per_unit(plan, i, moved[i] if i < len(moved) else levels[i : i + 1]) for i in range(len(levels))]
    each, shares = np.stack(np.broadcast_arrays(*parts), axis=2), _shares(plan)
    errors = [plan.gauge.se_log(total(each, np.tile(plan.units * row, (_POINTS, 1))))[0] for row in shares]
    grid = lows[:, moving], 100 * shares[:, 0], np.log(np.array(errors) / plan.se_log).clip(-1, 3)
    ax.contourf(*grid, np.log([0.3, *_CONTOURS]), cmap="Blues_r", alpha=0.55, vmin=-0.3, vmax=1.2)
    lines = ax.contour(*grid, np.log(_CONTOURS), colors=GREY, linewidths=0.7, linestyles="solid")
    ax.clabel(lines, fmt=lambda value: f"{np.exp(value):.3g}", fontsize=8, colors=USE_COLOUR)
    point = ax.plot(levels[0, moving], 100 * plan.groups[0].scheme.n / plan.units, "o", color=_ORANGE, clip_on=False)
    sheet.key(point[0], f"This plan: se of the log {plan.se_log:.3g}")
    number_axis(ax.xaxis, False)
    name, unit = stress_name(model, moving)
    rest = "the middle level stays halfway" if plan.design in THREE_LEVELS else "the other levels stay"
    return sheet.finish(
        f"Precision of {plan.target} against the low level",
        f"Large-sample standard error as a multiple of this plan's; {rest}",
        with_unit(f"{name} at the low level", unit),
        "Units at the low level (%)",
    )


def _curve(plan: Plan, sheet: Sheet, x: Array, errors: Array, own: float, name: str, label: str) -> Figure:
    sheet.ax.plot(x, errors, color=_BLUE)
    sheet.key(sheet.ax.plot(own, plan.se_log, "o", color=_ORANGE, clip_on=False)[0], "This plan")
    number_axis(sheet.ax.xaxis, False, (0, float(x[-1] + x[0])))
    sheet.ax.set_ylim(0, min(_SHOWN_WORSE * plan.se_log, 1.1 * np.nanmax([*errors, plan.se_log])))
    title = f"Precision of {plan.target} against the {name}"
    return sheet.finish(title, f"{plan.model.name}; {plan.units:,} units", label, "Large-sample se of the log")


def _split(plan: Plan, sheet: Sheet) -> Figure:
    levels = group_values(plan.model, plan.groups)
    each = np.stack([_per_unit(plan, i, levels[i : i + 1]) for i in range(len(levels))], axis=2)
    shares, accelerated = _shares(plan), levels[:, 0]
    errors = plan.gauge.se_log(total(each.repeat(_POINTS, axis=1), plan.units * shares))[0]
    own = 100 * np.dot([group.scheme.n for group in plan.groups], accelerated) / plan.units
    x = 100 * shares @ accelerated
    return _curve(plan, sheet, np.sort(x), errors[np.argsort(x)], own, "split", "Units accelerated (%)")


def _change_time(plan: Plan, sheet: Sheet) -> Figure:
    model, (group,), own = plan.model, plan.groups, plan.steps[0].end
    first, second = model.stress.stages(np.empty((1, 0)))
    settings = vars(group.scheme)
    end = float(np.max(settings.get("times", settings.get("t2", settings.get("t", 3 * own)))))
    times = max(end, own) * np.linspace(0.005, 0.995, 2 * _POINTS)
    gauges = [replace(plan.gauge, model=stepped(model, first, second, time)) for time in times]
    errors = np.array([gauge.se_log(gauge.of_groups(plan.groups)[0].matrix).item() for gauge in gauges])
    return _curve(plan, sheet, times, errors, own, "change time", with_unit("Change time", plan.time_unit))


def _map(plan: Plan, sheet: Sheet) -> Figure:
    ax, levels, use = sheet.ax, group_values(plan.model, plan.groups), plan.model.use(plan.at).values
    units = np.array([group.scheme.n for group in plan.groups])
    sheet.key(ax.plot(*levels.T, "o", color=_BLUE, markersize=9)[0], "Tested")
    sheet.key(ax.plot(*use.T, "*", color=USE_COLOUR, markersize=12)[0], "Use")
    for level, count, failures in zip(levels, units, plan.expected_failures, strict=True):
        words = f"({', '.join(map(number_text, level))})\n{count:,} units, {failures:,.1f} to fail"
        ax.annotate(words, level, (0, 8), textcoords="offset points", ha="center", fontsize=8.5)
    ax.margins(0.2)
    labels = [with_unit(*stress_name(plan.model, position)) for position in range(2)]
    return sheet.finish("The plan's levels", str(plan.model), *labels)
