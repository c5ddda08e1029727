"""A study's measures against sample size, or cell by cell where several cells have one size."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from accelife.censoring.data import Array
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
_MOST_PANEL_ROWS, _MOST_TICKS = 24, 6
# More cells than this have no room for their names, and a name keeps this many characters.
_MOST_NAMED, _NAME_WIDTH = 30, 48
# A measure describes the fits that succeeded, which flatters a cell in which this share failed.
_MANY_FAILED = 0.05


def named_cells(rows: pd.DataFrame) -> list[str]:
    """The cells, if their sizes do not tell them apart and there is room to name them."""
    cells = list(dict.fromkeys(rows["cell"]))
    return cells if rows["n"].nunique() < len(cells) <= _MOST_NAMED else []


def list_height(rows: pd.DataFrame) -> float:
    """The inches that a panel needs for its named cells."""
    kinds = len(rows.drop_duplicates(["method", "interval"]))
    return 0.7 + len(named_cells(rows)) * (0.1 + 0.11 * kinds)


def _short(name: str) -> str:
    name, half = one_line(name), _NAME_WIDTH // 2
    return name if len(name) <= _NAME_WIDTH else f"{name[:half]}…{name[1 - half :]}"


def draw_measure(ax: Axes, rows: pd.DataFrame, measure: str, series: Mapping[str, str]) -> None:
    """A point for each cell, with two Monte Carlo errors each way; hollow where many fits failed.

    Named cells each get a row. Others stand at their sizes, and lines join those of one `series`.
    """
    of_interval, cells = measure in OF_INTERVALS, named_cells(rows)
    if not of_interval:
        rows = rows.drop_duplicates(["cell", "method"])
    sizes = np.unique(rows["n"])
    pairs = list(dict.fromkeys(zip(rows["method"], rows["interval"], strict=True)))
    n, values, errors = (rows[column].to_numpy(float) for column in ("n", measure, f"{measure}_se"))
    failed = (rows["failed"] / rows["replicates"]).to_numpy(float)
    joined = np.array([series[cell] for cell in rows["cell"]])
    if cells:
        places, step = np.array([cells.index(cell) for cell in rows["cell"]]), 0.8 / len(pairs)
    else:
        places, step = n, (np.ptp(sizes) * 0.012 if len(sizes) > 1 else 0.12) * min(1, 5 / len(pairs))
    for position, (method, interval) in enumerate(pairs):
        own = ((rows["method"] == method) & (rows["interval"] == interval)).to_numpy()
        siblings = [name for other, name in pairs if other == method]
        (marker, dashes), colour = _STYLES[siblings.index(interval)], _COLOURS[method]
        shifted = places + step * (position - (len(pairs) - 1) / 2)
        if cells:
            _say_failed(ax, shifted[own], failed[own], colour)
        own = own & np.isfinite(values)
        x, y, reach = shifted[own], values[own], 2 * np.nan_to_num(errors[own])
        label = f"{method}, {interval}" if of_interval or len(siblings) > 1 else method
        points, many = np.array([y, x] if cells else [x, y]), failed[own] >= _MANY_FAILED
        style: dict[str, Any] = {"marker": marker, "linestyle": "none", "color": colour}
        ax.plot(*points, markersize=4, label=label, **style)
        (ax.hlines if cells else ax.vlines)(x, y - reach, y + reach, color=colour, linewidth=0.8)
        if many.any():
            ax.plot(*points[:, many], markersize=5, markerfacecolor="white", zorder=3, **style)
        for name in () if cells else np.unique(joined[own]):
            member = joined[own] == name
            distinct, index = np.unique(x[member], return_inverse=True)
            if len(distinct) > 1:
                means = np.bincount(index, y[member]) / np.bincount(index)
                ax.plot(distinct, means, linestyle=dashes, linewidth=1, color=colour)
    if (failed >= _MANY_FAILED).any():
        ax.plot(
            [], [], "o", color="0.3", markerfacecolor="white", label=f"{_MANY_FAILED:.0%} or more of the fits failed"
        )
    _label_measure(ax, rows, measure, bool(cells))
    if cells:
        _name_rows(ax, cells)
    else:
        _label_sizes(ax, n, failed)


def _name_rows(ax: Axes, cells: list[str]) -> None:
    ax.set_yticks(range(len(cells)), list(map(_short, cells)), parse_math=False, fontsize="small")
    ax.set_yticks(np.arange(1, len(cells)) - 0.5, minor=True)
    ax.tick_params(axis="y", which="both", length=0)
    ax.grid(axis="y", which="minor", color="0.9")
    ax.set_ylim(len(cells) - 0.5, -0.5)


def _say_failed(ax: Axes, places: Array, failed: Array, colour: str) -> None:
    """The share of failed fits, at the end of each row."""
    style: dict[str, Any] = {"color": colour, "fontsize": "x-small", "va": "center"}
    for place, share in zip(places, failed.round(2), strict=True):
        if share:
            ax.text(1.02, place, f"{share:.0%} failed", transform=ax.get_yaxis_transform(), **style)


def _label_sizes(ax: Axes, n: Array, failed: Array) -> None:
    """Where many fits failed, each size has the largest share under it."""
    sizes = np.unique(n)
    ax.set_xlabel("units on test")
    if len(sizes) == 1:
        ax.set_xlim(sizes[0] - 0.5, sizes[0] + 0.5)
    if len(sizes) <= _MOST_TICKS:
        ax.set_xticks(sizes)
        if failed.max() >= _MANY_FAILED:
            ax.set_xticklabels([f"{size:.0f}\n{failed[n == size].max():.0%}" for size in sizes], fontsize="small")
            ax.set_xlabel("units, and worst share of failed fits", labelpad=1)


def _label_measure(ax: Axes, rows: pd.DataFrame, measure: str, in_rows: bool) -> None:
    """The measure's axis, with a line at its ideal value."""
    from matplotlib.ticker import NullLocator

    axis, values = ax.xaxis if in_rows else ax.yaxis, rows[measure].to_numpy(float)
    references = {"coverage": rows["level"], "bias": [0.0]}
    references |= dict.fromkeys(("mean", "mean_lower", "mean_upper"), rows["truth"])
    references |= dict.fromkeys(("lower_misses", "upper_misses"), (1 - rows["level"]) / 2)
    for reference in filter(np.isfinite, np.unique(references.get(measure, []))):
        (ax.axvline if in_rows else ax.axhline)(reference, color="0.5", linewidth=0.8, zorder=0)
    shown = values[np.isfinite(values)]
    if len(shown) and shown.min() > 0 and shown.max() > 30 * shown.min() and measure != "coverage":
        (ax.set_xscale if in_rows else ax.set_yscale)("log")
        axis.set_minor_locator(NullLocator())
    else:
        ax.locator_params(axis="x" if in_rows else "y", nbins=4)
    if len(shown) < len(values):
        note = f"{len(values) - len(shown)} infinite or undefined"
        ax.text(1, 1, note, transform=ax.transAxes, ha="right", va="bottom", fontsize="x-small", color="0.4")
    ax.spines[["top", "right"]].set_visible(False)
    link = "for" if measure.endswith("misses") else "of"
    axis.set_label_text(f"{HEADINGS[measure]} {link} {one_line(rows['quantity'].iloc[0])}", parse_math=False)


def overview(summary: pd.DataFrame, series: Mapping[str, str]) -> Figure:
    """A row of panels for each quantity. It needs no display, and leaves pyplot alone."""
    from matplotlib.figure import Figure

    quantities = list(dict.fromkeys(summary["quantity"]))[:_MOST_PANEL_ROWS]
    cells, panel = named_cells(summary), max(2.3, list_height(summary))
    height = panel * len(quantities) + 0.9
    # At one sample size there are no trends to see, and drawing would take a fair part of a short study's time.
    measures = ("bias", "rmse", "length", "coverage") if summary["n"].nunique() > 1 else ("rmse", "coverage")
    # In inches: the cells' names stand on the left, and the shares that failed on the right of each panel.
    left = 0.4 + 0.075 * max(len(_short(cell)) for cell in cells) if cells else 0.9
    width = 3 * len(measures) + left + (0.9 if cells else 0.1)
    figure = Figure(figsize=(width, height), dpi=80)
    # Fixed margins cost a third of the time of a layout engine.
    margins = {"left": left / width, "right": (left + 3 * len(measures) - 0.1) / width}
    margins |= {"bottom": 0.6 / height, "top": 1 - 0.7 / height, "wspace": 0.4, "hspace": 0.7 / (panel - 0.7)}
    panels = figure.subplots(len(quantities), len(measures), squeeze=False, gridspec_kw=margins)
    for quantity, row in zip(quantities, panels, strict=True):
        for measure, ax in zip(measures, row, strict=True):
            draw_measure(ax, summary[summary["quantity"] == quantity], measure, series)
            ax.tick_params(labelleft=not cells or ax is row[0])
    legend = {
        label: handle for ax in panels[:, -1] for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(legend.values(), legend.keys(), loc="upper center", ncols=len(measures) + 1, frameon=False)
    return figure
