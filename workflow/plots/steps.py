"""The share failed through a test whose stress changes, beside the stresses themselves."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from accelife.censoring.errors import InputError
from accelife.frequentist.checks.steps import Step, steps_of
from accelife.models.results.estimate import IntervalOptions
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition
from accelife.plots import series as parts
from accelife.plots.curves import share_plot
from accelife.plots.style import GREY, Sheet, condition_text, number_axis, stress_name, time_label, with_unit, wrapped

_MOST_STEPS_NAMED = 12
# As shares of the plot's width: the least step that has room for a name, and one character of it.
_NARROWEST, _CHARACTER = 0.025, 0.014
# A strip of stress against time, and the gap above it, in inches.
_STRIP, _GAP = 1.0, 0.15


def step_stress(
    fit: Result, at: Condition = None, *, ax: Axes | None = None, **options: Unpack[IntervalOptions]
) -> Figure:
    """Percent failed, 100 · F(t), through a test whose stress changes, with each step named and each change marked.

    Several profiles, ramps and many steps are drawn below it, as stress against time.

    >>> import accelife as al
    >>> fit = al.mle(al.Model("inverse-weibull", al.StepStress(2.36)), al.read("fibre_case1"))
    >>> [text.get_text() for text in step_stress(fit).axes[0].texts[:2]]
    ['Use', 'Accelerated']
    """
    parts.require_fit(fit, "step-stress")
    if not fit.model.stress.varies_in_time:
        raise InputError("the stress never changes in this model, so it has no step-stress plot. Use reliability.")
    sheet, series, rise = share_plot(fit, at, ax, lambda share: 100 * (1 - share), options)
    steps, top, x_label = steps_of(fit.model.stress, fit.data), min(100.0, 2 * rise), time_label(fit.data)
    is_staircase = len(series) == 1 and len(steps) <= _MOST_STEPS_NAMED and not any(step.is_ramp for step in steps)
    sheet.ax.set_ylim(-0.02 * top, (1.12 if is_staircase else 1.03) * top)
    sheet.ax.set_yticks([tick for tick in sheet.ax.get_yticks() if 0 <= tick <= top])
    if is_staircase:
        parts.mark_changes(sheet, series)
        _name_steps(sheet, fit, steps)
    else:
        _draw_stresses(sheet, fit, series, steps).set_xlabel(x_label, parse_math=False, usetex=False)
    title = "Ramp test" if all(step.is_ramp for step in steps) else "Step-stress test"
    subtitle = parts.described(fit, parts.about_entry(fit, series))
    return sheet.finish(title, subtitle, x_label * is_staircase, "Percent failed")


def _name_steps(sheet: Sheet, fit: Result, steps: Sequence[Step]) -> None:
    ax, (start, end) = sheet.ax, sheet.ax.get_xlim()
    edges = np.r_[[step.start for step in steps], end].clip(start, end)
    places = ax.transLimits.transform(ax.transScale.transform(np.column_stack([edges, edges])))[:, 0]
    look: dict[str, Any] = {"transform": ax.transAxes, "ha": "center", "va": "top", "size": 9}
    for i, (left, right) in enumerate(pairwise(places)):
        if i % 2:
            ax.axvspan(edges[i], edges[i + 1], color=GREY, alpha=0.06, linewidth=0)
        if right - left > _NARROWEST:
            text = condition_text(fit.model, steps[i].first)
            ax.text((left + right) / 2, 0.98, text, rotation=90 * (_CHARACTER * len(text) > right - left), **look)


def _draw_stresses(sheet: Sheet, fit: Result, series: Sequence[parts.Series], steps: Sequence[Step]) -> Axes:
    """A strip below the plot for each stress that the profiles set, and the lowest of those."""
    strip, (start, end), stress = sheet.ax, sheet.ax.get_xlim(), fit.model.stress
    stepped = [i for i, name in enumerate(stress.condition_names) if name not in stress.columns]
    inches = sheet.ax.figure.dpi_scale_trans + ScaledTranslation(0, 0, sheet.ax.transAxes)  # type: ignore[arg-type]
    below = blended_transform_factory(sheet.ax.transAxes, inches)
    for row, position in enumerate(stepped, 1):
        strip.tick_params(labelbottom=False)
        strip = sheet.ax.inset_axes((0, -row * (_STRIP + _GAP), 1, _STRIP), transform=below, sharex=sheet.ax)
        for one in series:
            for level in np.unique(one.levels, axis=0):
                own = [step for step in steps if np.array_equal(step.level, level)]
                # A ramp is curved on a logarithmic axis of time.
                shares = np.linspace(0, 1, 200 if any(step.is_ramp for step in own) else 2)
                times = [
                    step.start + shares * ((step.end if step.end < np.inf else end + step.start) - step.start)
                    for step in own
                ]
                values = [step.first[position] + shares * (step.last - step.first)[position] for step in own]
                strip.plot(
                    np.concatenate(times).clip(start / 2), np.concatenate(values), color=one.colour, scalex=False
                )
        number_axis(strip.yaxis, False)
        strip.set_ylabel(wrapped(with_unit(*stress_name(fit.model, position)), 14), parse_math=False, usetex=False)
        strip.grid(True, color="#dddddd", linewidth=0.6)
    if sheet.is_own and (figure := sheet.ax.get_figure(root=True)):
        figure.set_figheight(figure.get_figheight() + _STRIP * len(stepped))
    return strip
