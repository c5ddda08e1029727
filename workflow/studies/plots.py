"""A study's measures against sample size."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from accelife.studies.measures import OF_INTERVALS
from accelife.studies.tables import HEADINGS, one_line

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"mle": "#0072b2", "mps": "#d55e00", "bayes": "#009e73", "bayes-mps": "#cc79a7"}
_STYLES = (
    *(("o", "-"), ("s", "--"), ("^", ":"), ("D", "-.")),
    *(("v", (0, (5, 1, 1, 1, 1, 1))), ("P", (0, (8, 2))), ("X", (0, (1, 3)))),
)
_MOST_PANEL_ROWS = 24


def draw_measure(ax: Axes, rows: pd.DataFrame, measure: str, series: Mapping[str, str]) -> None:
    """A point for each cell, with two Monte Carlo errors each way. Lines join cells of one `series`."""
    from matplotlib.ticker import NullLocator

    of_interval = measure in OF_INTERVALS
    if not of_interval:
        rows = rows.drop_duplicates(["cell", "method"])
    sizes = np.unique(rows["n"])
    pairs = list(dict.fromkeys(zip(rows["method"], rows["interval"], strict=True)))
    step = (np.ptp(sizes) * 0.012 if len(sizes) > 1 else 0.12) * min(1, 5 / len(pairs))
    n, values, errors = (rows[column].to_numpy(float) for column in ("n", measure, f"{measure}_se"))
    joined = np.array([series[cell] for cell in rows["cell"]])
    for position, (method, interval) in enumerate(pairs):
        own = ((rows["method"] == method) & (rows["interval"] == interval)).to_numpy() & np.isfinite(values)
        siblings = [name for other, name in pairs if other == method]
        (marker, dashes), colour = _STYLES[siblings.index(interval)], _COLOURS[method]
        x, y, reach = n[own] + step * (position - (len(pairs) - 1) / 2), values[own], 2 * np.nan_to_num(errors[own])
        label = f"{method}, {interval}" if of_interval or len(siblings) > 1 else method
        ax.plot(x, y, marker=marker, markersize=4, linestyle="none", color=colour, label=label)
        ax.vlines(x, y - reach, y + reach, color=colour, linewidth=0.8)
        for name in np.unique(joined[own]):
            member = joined[own] == name
            distinct, index = np.unique(x[member], return_inverse=True)
            if len(distinct) > 1:
                means = np.bincount(index, y[member]) / np.bincount(index)
                ax.plot(distinct, means, linestyle=dashes, linewidth=1, color=colour)
    references = {"coverage": rows["level"], "bias": [0.0]}
    references |= dict.fromkeys(("mean", "mean_lower", "mean_upper"), rows["truth"])
    references |= dict.fromkeys(("lower_misses", "upper_misses"), (1 - rows["level"]) / 2)
    for reference in filter(np.isfinite, np.unique(references.get(measure, []))):
        ax.axhline(reference, color="0.5", linewidth=0.8, zorder=0)
    shown = values[np.isfinite(values)]
    if len(shown) and shown.min() > 0 and shown.max() > 30 * shown.min() and measure != "coverage":
        ax.set_yscale("log")
        ax.yaxis.set_minor_locator(NullLocator())
    else:
        ax.locator_params(axis="y", nbins=4)
    if len(shown) < len(values):
        note = f"{len(values) - len(shown)} infinite or undefined"
        ax.text(0.98, 0.97, note, transform=ax.transAxes, ha="right", va="top", fontsize="small", color="0.4")
    if len(sizes) <= 6:
        ax.set_xticks(sizes)
    if len(sizes) == 1:
        ax.set_xlim(sizes[0] - 0.5, sizes[0] + 0.5)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel("units on test")
    link = "for" if measure.endswith("misses") else "of"
    ax.set_ylabel(f"{HEADINGS[measure]} {link} {one_line(rows['quantity'].iloc[0])}", parse_math=False)


def overview(summary: pd.DataFrame, series: Mapping[str, str]) -> Figure:
    """A row of panels for each quantity. It needs no display, and leaves pyplot alone."""
    from matplotlib.figure import Figure

    quantities = list(dict.fromkeys(summary["quantity"]))[:_MOST_PANEL_ROWS]
    height = 2.3 * len(quantities) + 0.9
    # At one sample size there are no trends to see, and drawing would take a fair part of a short study's time.
    measures = ("bias", "rmse", "length", "coverage") if summary["n"].nunique() > 1 else ("rmse", "coverage")
    width = 3 * len(measures) + 1
    figure = Figure(figsize=(width, height), dpi=80)
    # Fixed margins cost a third of the time of a layout engine.
    margins = {"left": 0.9 / width, "right": 0.99, "bottom": 0.55 / height, "top": 1 - 0.7 / height}
    panels = figure.subplots(
        len(quantities), len(measures), squeeze=False, gridspec_kw=margins | {"wspace": 0.4, "hspace": 0.35}
    )
    for quantity, row in zip(quantities, panels, strict=True):
        for measure, ax in zip(measures, row, strict=True):
            draw_measure(ax, summary[summary["quantity"] == quantity], measure, series)
    legend = {
        label: handle for ax in panels[:, -1] for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(legend.values(), legend.keys(), loc="upper center", ncols=len(measures) + 2, frameon=False)
    return figure
