"""Plots of a plan. Each is drawn from the planning values, not from data."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError, unknown
from accelife.censoring.schemes.base import counted
from accelife.models.results import quantities
from accelife.models.results.estimate import shown
from accelife.models.simulation import group_values
from accelife.planning import precision_plots
from accelife.planning.wording import instruction, percent_text, place
from accelife.plots.style import (
    COLOURS,
    GREY,
    USE_COLOUR,
    Sheet,
    number_axis,
    number_text,
    padded,
    percent_axis,
    stress_name,
    with_unit,
)

if TYPE_CHECKING:
    from accelife.planning.result import Demonstration, Plan

_BLUE, _ORANGE = COLOURS[:2]
_POINTS = 60
_OFTEN_LOST = 0.05


class Plot(NamedTuple):
    draw: Callable[[Sheet], Figure]
    caption: str


def draw(found: dict[str, Plot], kind: str | None, ax: Axes | None) -> Figure:
    if kind is not None and kind not in found:
        raise unknown("plot", kind, found)
    if not found:
        raise InputError("this plan has neither a large-sample error nor simulated fits to plot. Simulate it.")
    with np.errstate(all="ignore"):
        return found[kind or next(iter(found))].draw(Sheet(ax))


def of_demonstration(plan: Demonstration) -> dict[str, Plot]:
    caption = "A product that only just meets the requirement seldom passes; that is what gives the confidence."
    return {"passing": Plot(lambda sheet: _passing(plan, sheet), caption)}


def of_plan(plan: Plan) -> dict[str, Plot]:
    """The plots that suit this plan, by name."""
    found = {}
    if plot := precision_plots.of(plan):
        found["precision"] = Plot(*plot)
    if plan.simulation and len(plan.simulation.fits):
        caption = (
            "Each thin line is the fit of one simulated test; their spread at use is what the test leaves unknown."
        )
        found["lines"] = Plot(lambda sheet: (_lives if _axis(plan) is not None else _shares)(plan, sheet), caption)
    if plan.alternatives:
        caption = f"A shorter bar is more precise, unless it is pale: then {_OFTEN_LOST:.0%} or more gave no estimate."
        found["versus"] = Plot(lambda sheet: _versus(plan, sheet), caption)
    if np.isfinite(plan.se_log):
        caption = "Large-sample theory for this plan's proportions; it flatters small tests."
        found["units"] = Plot(lambda sheet: _units(plan, sheet), caption)
    return found


def _axis(plan: Plan) -> int | None:
    """The stress along which the test lies furthest from use, in its effect on life."""
    model, use = plan.model, plan.model.use(plan.at).values
    stages = model.stress.stages(group_values(model, plan.groups))
    moved = [
        i for i, term in enumerate(model.stress.terms) if not term.is_category and np.ptp(np.r_[stages, use][:, i])
    ]
    return moved[0] if len(moved) == 1 and len(use) == 1 and plan.target.startswith("B") else None


def _fan(plan: Plan, sheet: Sheet, x: Array, fitted: Array, truth: Array, flipped: bool = False) -> None:
    def pair(y: Array) -> tuple[Array, Array]:
        return (y, x) if flipped else (x, y)

    thin = sheet.ax.plot(*pair(fitted.T), color=_BLUE, alpha=0.3, linewidth=0.7)
    sheet.key(sheet.ax.plot(*pair(truth), color=USE_COLOUR, linewidth=1.8)[0], "By the planning values")
    sheet.key(thin[0], f"Fits of {counted(len(fitted), 'simulated test')}")


def _subtitle(plan: Plan) -> str:
    lost = plan.simulation.no_estimate if plan.simulation else 0
    return f"{plan.model}; {counted(plan.units, 'unit')}" + f"; {percent_text(lost)} gave no line" * (lost > 0)


def _lives(plan: Plan, sheet: Sheet) -> Figure:
    """The target against stress, on the scale that makes the relation straight."""
    model, position, use = plan.model, _axis(plan), plan.model.use(plan.at).values[0]
    assert position is not None
    assert plan.simulation
    term, tested = model.stress.terms[position], model.stress.stages(group_values(model, plan.groups))[:, position]
    marks = np.unique(np.r_[tested, use[position]])
    left, right = term.covariate(marks[[0, -1]])
    x = np.linspace(left, right, _POINTS)
    conditions = np.where(np.arange(len(use)) == position, term.stress_at(x)[:, None], use)
    vectors, names = np.vstack([plan.gauge.truths, plan.simulation.fits]), model.stress.condition_names
    asked = [quantities.b_life(model, float(plan.target[1:]), model.stress.stated(names, one)) for one in conditions]
    lives = np.exp(np.column_stack([one.working(vectors) for one in asked]))
    _fan(plan, sheet, x, lives[1:], lives[0])
    for value in np.unique(tested):
        line = sheet.ax.axvline(float(term.covariate(value)), color=_ORANGE, linestyle=":", linewidth=1.2)
    sheet.key(line, "Tested")
    sheet.key(
        sheet.ax.axvline(float(term.covariate(use[position])), color=USE_COLOUR, linestyle="--", linewidth=1), "Use"
    )
    number_axis(sheet.ax.yaxis, True, padded(np.r_[lives[0], np.quantile(lives, [0.02, 0.98], axis=0).ravel()]))
    ticks = [marks[0]]
    for value in marks[1:]:
        ticks += [value] * bool(term.covariate(value) - term.covariate(ticks[-1]) > np.ptp(x) / 14)
    sheet.ax.set_xticks(term.covariate(np.array(ticks)), [number_text(value) for value in ticks])
    label = with_unit(*stress_name(model, position)) + f", on the {term.form.title} scale" * (term.relation != "linear")
    return sheet.finish("Simulated fitted lines", _subtitle(plan), label, with_unit(plan.target, plan.time_unit))


def _shares(plan: Plan, sheet: Sheet) -> Figure:
    """Percent failed in use against time, on Weibull paper."""
    assert plan.simulation

    def height(percent: Array) -> Array:
        return np.log(-np.log1p(-np.clip(np.asarray(percent, dtype=float) / 100, 1e-300, 1 - 1e-12)))

    def percent_at(height: Array) -> Array:
        return -100 * np.expm1(-np.exp(np.minimum(height, 10)))

    is_life = plan.target.startswith("B")
    percent = float(plan.target[1:]) if is_life else 100 * plan.value
    limits = min(percent / 5, 1.0), max(min(100 * percent, 90.0), 50 + percent / 2 if percent > 50 else 0)
    bottom, top = height(np.array(limits))
    heights, vectors = np.linspace(bottom, top, _POINTS), np.vstack([plan.gauge.truths, plan.simulation.fits])
    times = np.exp(plan.model.life(vectors, plan.model.use(plan.at)).log_time(heights))
    _fan(plan, sheet, percent_at(heights), times[1:], times[0], flipped=True)
    time = plan.value if is_life else float(plan.target[2:-1])
    sheet.key(sheet.ax.plot(time, percent, "o", color=_ORANGE, zorder=4)[0], plan.target)
    number_axis(sheet.ax.xaxis, True, padded(np.r_[times[0], np.quantile(times, [0.05, 0.95], axis=0).ravel()]))
    percent_axis(sheet.ax, height, percent_at, *limits)
    title = f"Simulated fitted lines{place(plan)}"
    return sheet.finish(title, _subtitle(plan), with_unit("Time", plan.time_unit), "Percent failed (Weibull scale)")


def _versus(plan: Plan, sheet: Sheet) -> Figure:
    plans, ax, labels, ends = [plan, *plan.alternatives], sheet.ax, [], [1.0]
    for row, one in enumerate(plans):
        theory = ax.plot([1 / one.factor, one.factor], [row + 0.14] * 2, color=GREY, linewidth=2)[0]
        labels.append(f"Plan {row + 1}: {counted(one.units, 'unit')}")
        ends += [1 / one.factor, one.factor]
        if trial := one.simulation:
            bar = ax.plot([trial.lower, trial.upper], [row] * 2, color=_BLUE, linewidth=6, solid_capstyle="butt")[0]
            bar.set_alpha(0.3 if trial.no_estimate >= _OFTEN_LOST else 1)
            median = ax.plot(trial.median, row, "o", color="white", markeredgecolor=_BLUE)[0]
            labels[-1] += f"\n{percent_text(trial.no_estimate)} without an estimate"
            ends += [trial.lower, trial.upper]
            if not row:
                sheet.key((bar, median), "Simulated, with the median")
    sheet.key(theory, "Large-sample theory")
    ax.axvline(1, color=USE_COLOUR, linewidth=0.8)
    ax.set_yticks(range(len(plans)), labels)
    ax.set_ylim(len(plans) - 0.5, -0.5)
    number_axis(ax.xaxis, True, padded(np.clip(ends, 1e-4, 1e4)))
    subtitle = f"Each bar holds {plan.level * 100:g}% of the estimates"
    return sheet.finish("Plans side by side", subtitle, f"Estimate of {plan.target} / truth", "")


def _units(plan: Plan, sheet: Sheet) -> Figure:
    needed = plan.units_needed or plan.units
    units = np.geomspace(max(min(plan.units / 4, needed / 1.5), 1), max(plan.units * 8, needed * 1.5), _POINTS)
    factors = np.exp(np.minimum(plan.z * plan.se_log * np.sqrt(plan.units / units), np.log(1e6)))
    sheet.key(sheet.ax.plot(units, factors, color=_BLUE)[0], "Large-sample theory")
    sheet.key(sheet.ax.plot(plan.units, plan.factor, "o", color=_ORANGE)[0], "This plan")
    if plan.simulation and np.isfinite(plan.simulation.factor):
        simulated = sheet.ax.plot(plan.units, plan.simulation.factor, "x", color=USE_COLOUR)[0]
        sheet.key(simulated, "This plan, simulated")
    if plan.precision:
        sheet.key(sheet.ax.axhline(plan.precision, color=USE_COLOUR, linestyle="--", linewidth=1), "Wanted")
    number_axis(sheet.ax.xaxis, True)
    number_axis(sheet.ax.yaxis, True)
    sheet.ax.set_ylim(bottom=1)
    label = f"Factor from the estimate to its {plan.level * 100:g}% limits"
    return sheet.finish(f"Precision of {plan.target} against the number of units", str(plan.model), "Units", label)


def _passing(plan: Demonstration, sheet: Sheet) -> Figure:
    """The operating characteristic."""
    ratios = np.geomspace(plan.good_ratio**-0.25, plan.good_ratio**2, 2 * _POINTS)
    products = [plan.product(ratio) for ratio in ratios]
    sheet.ax.plot(ratios, [100 * one.pass_chance for one in products], color=_BLUE)
    marked = {"Just meets the requirement": plan.products[0], "Passes nine times in ten": plan.product(plan.good_ratio)}
    if plan.planned_product and ratios[0] < plan.planned_product.life_ratio < ratios[-1]:
        marked["The planning values"] = plan.planned_product
    for (name, one), colour in zip(marked.items(), COLOURS[1:], strict=False):
        quality = f"reliability {shown(one.reliability, 'R(')}" if plan.fit is None else f"{one.fit:.3g} FIT"
        sheet.key(sheet.ax.plot(one.life_ratio, 100 * one.pass_chance, "o", color=colour)[0], f"{name}\n({quality})")
    number_axis(sheet.ax.xaxis, True)
    sheet.ax.set_ylim(0, 100)
    subtitle = instruction(plan)
    return sheet.finish("The chance to pass", subtitle, "True life / required life", "Chance to pass (%)")
