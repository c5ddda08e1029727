"""The data's rows on a plot of life against stress: where each stands, its mark, and its count."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation

from accelife.censoring.data import Array
from accelife.frequentist.checks.steps import last_seen
from accelife.models.arrays import NUMPY, split
from accelife.models.results.result import Result
from accelife.plots.style import GREY, Sheet

_MOST_MARKS, _MANY_MARKS, _MOST_COUNTS = 1000, 150, 40
# In points: how far survivors stand aside, so that those withdrawn at a failure do not hide it; a count's distance
# from its mark; and its height and the width of one of its characters.
_ASIDE, _CLEARANCE, _TEXT_HEIGHT, _CHARACTER = 5, 6, 9, 5.2
# The layout is not made until the figure is drawn. The plot then keeps about this share of its first size.
_SHRINKAGE = np.array([0.75, 0.95])
_KINDS: dict[str, dict[str, Any]] = {
    "Failed": {"marker": "o", "alpha": 0.75},
    "Still running": {"marker": "^", "markerfacecolor": "white"},
    "Failed before this time": {"marker": "v"},
    "Failed within an interval": {"marker": "s"},
}


class Rows(NamedTuple):
    """Rows as drawn, with the position of each one's kind in `_KINDS`."""

    stress: Array
    lower: Array
    upper: Array
    units: Array
    kind: Array
    colour: str
    shift: float
    """In points, to stand beside other groups."""


def placed_rows(fit: Result, which: Array, held: Array, position: int, colour: str, shift: float) -> Rows:
    """Each row at its last value of one stress, and at the time with the same fitted damage with the others as held."""
    data, stress = fit.data.select(which), fit.model.stress
    levels, level = data.levels(stress.columns)
    timeline, time = stress.timeline(levels), last_seen(data)
    tested = timeline.stresses(timeline.step(time, level), time)
    drawn, ends = np.where(np.arange(len(held)) == position, tested, held), np.array([data.lower, data.upper])
    if stress.varies_in_time or (drawn != tested).any():
        core, inside = fit.model.core(NUMPY, split(fit.point)), (ends > 0) & np.isfinite(ends)
        with np.errstate(all="ignore"):
            damage = stress.exposure(np.where(inside, ends, 1.0)[:, None], levels, level).log_hazards(core)[0][:, 0]
            ends = np.where(inside, np.exp(stress.steady(core, drawn).log_time(damage)), ends)
    kind = np.select([data.lower == data.upper, np.isinf(data.upper), data.lower == 0], [0, 1, 2], 3)
    return Rows(drawn[:, position], ends[0], ends[1], data.count, kind, colour, shift)


class Mark(NamedTuple):
    stress: float
    time: float
    units: float
    shift: float
    on_right: bool
    colour: str


def draw_rows(sheet: Sheet, groups: Sequence[Rows]) -> tuple[Array, list[Mark]]:
    """Draw every kind of row. Return the times drawn, and the marks."""
    ax, times, marks = sheet.ax, list[Array](), list[Mark]()
    for kind, (label, look) in enumerate(_KINDS.items()):
        shown, distinct, running = 0, 0, label == "Still running"
        for rows in (one for one in groups if (one.kind == kind).any()):
            bottom, top = np.where(rows.lower > 0, rows.lower, rows.upper), rows.lower if running else rows.upper
            table = np.column_stack([bottom, top, rows.stress])[rows.kind == kind]
            table, row = np.unique(table, axis=0, return_inverse=True)
            kept = np.linspace(0, len(table) - 1, min(len(table), _MOST_MARKS)).round().astype(int)
            (bottom, top, stress), units = table[kept].T, np.bincount(row, rows.units[rows.kind == kind])[kept]
            middle, size, shift = np.sqrt(bottom * top), 5 if len(kept) < _MANY_MARKS else 2.5, rows.shift
            shift += _ASIDE * running
            aside = ScaledTranslation(shift / 72, 0, ax.figure.dpi_scale_trans)
            place: dict[str, Any] = {"transform": ax.transData + aside}
            ax.plot(stress, middle, linestyle="none", color=rows.colour, markersize=size, zorder=3, **look, **place)
            if (bottom < top).any():
                ax.vlines(stress, bottom, top, rows.colour, linewidth=1, **place)
                ax.plot(np.r_[stress, stress], np.r_[bottom, top], "_", color=rows.colour, ms=size + 2, **place)
            shown, distinct, times = shown + len(kept), distinct + len(table), [*times, bottom, top]
            marks += [Mark(*one, shift, running, rows.colour) for one in zip(stress, middle, units, strict=True)]
        if shown:
            handle = Line2D(
                [], [], linestyle="none", color=groups[0].colour if len(groups) == 1 else GREY, ms=5, **look
            )
            sheet.key(handle, label + (f" ({shown:,} of {distinct:,} drawn)" if shown < distinct else ""))
    return np.concatenate(times), marks


def label_counts(ax: Axes, marks: Sequence[Mark]) -> str:
    """Write ×n beside each mark of several units, wherever it covers no other. Return a remark if some have no room."""
    several = sorted((mark for mark in marks if mark.units > 1), key=lambda mark: -mark.units)
    if len(several) > _MOST_COUNTS:
        return "a mark may stand for several units"
    size = np.array(ax.bbox.size) * 72 / ax.figure.dpi * _SHRINKAGE
    points = (ax.transScale + ax.transLimits).transform([mark[:2] for mark in marks]) * size
    covered = points + np.array([[mark.shift, 0] for mark in marks])
    taken, missing = list[tuple[Array, float]](), False
    for mark in several:
        text, side, point = f"×{mark.units:,.0f}", 1 if mark.on_right else -1, points[marks.index(mark)]
        half = _CHARACTER * len(text) / 2
        centres = [
            point + np.array([mark.shift + sign * (_CLEARANCE + half), rise * _TEXT_HEIGHT])
            for rise in (0, 1, -1)
            for sign in (side, -side)
        ]
        free = [
            centre
            for centre in centres
            if not any((abs(centre - other) < (half + width, _TEXT_HEIGHT)).all() for other, width in taken)
        ]
        if not free:
            missing = True
            continue
        # It had best hide no mark either.
        centre = min(free, key=lambda one: (abs(covered - one) < (half + _ASIDE / 2, _CLEARANCE)).all(axis=1).any())
        taken.append((centre, half))
        look: dict[str, Any] = {"ha": "center", "va": "center", "size": 7.5, "color": mark.colour, "zorder": 5}
        look["path_effects"] = [withStroke(linewidth=2, foreground="white")]
        ax.annotate(text, mark[:2], tuple(centre - point), textcoords="offset points", **look)
    return "some counts have no room" * missing
