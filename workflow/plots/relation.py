"""Life against stress, on the axis that makes the relation straight."""

from collections.abc import Callable
from typing import Any, NamedTuple, Unpack

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from accelife.censoring.columns import find_column, quoted
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.models.results import quantities
from accelife.models.results.estimate import IntervalOptions, shown
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition, Use
from accelife.models.stress.terms import Term
from accelife.plots import series as parts
from accelife.plots import style
from accelife.plots.bands import FURTHEST, Band, band, band_label
from accelife.plots.rows import Rows, draw_rows, label_counts, placed_rows
from accelife.plots.style import COLOURS, GREY, USE_COLOUR, Sheet

_LINES: dict[int, Any] = {90: ":", 50: "--", 10: "-"}
# The axis runs on by this share of its length, and stresses closer than that get no tick each.
_MARGIN, _MOST_TICKS = 0.07, 8
# On the right it runs on further, since the counts of survivors stand there.
_ROOM_FOR_COUNTS = 0.14
# Groups of data stand this many points apart.
_GROUP_SHIFT = 9
# A category's lines reach this far to each side of it.
_REACH = 0.3
# A limit further than this factor from its estimate does not set the scale.
_FAR = 100


class _Group(NamedTuple):
    """Data and lines of one colour: all the data, a category, or a failure mode."""

    name: str
    fit: Result
    rows: Array
    held: Array
    colour: str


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
    Each category, or each failure mode, has its own B10 and B50 lines.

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
    numeric = [i for i, term in enumerate(model.stress.terms) if not term.is_category]
    position = names.index(find_column(against, names)) if against else next(iter(numeric), 0)
    use, sheet = parts.use_of(fit, at), Sheet(ax)
    held = fit.stages.min(axis=0) if use is None else use.values[use.shares.argmax()]
    groups, apart = _groups(fit, held, position)
    others = ", ".join(style.stress_text(model, i, x) for i, x in enumerate(held) if i not in (position, *apart))
    remarks = [f"times converted by the model to {others}" if others else ""]
    if model.stress.varies_in_time:
        remarks.append("each unit is at its last stress, with the equivalent time at that stress alone")
    y_label = style.time_label(fit.data, "Equivalent time" if any(remarks) else "Time")
    rows = _rows(fit, groups, position, converted=any(remarks))
    if fit.modes and any(remarks):
        remarks.append("survivors are left out, since each mode converts their times differently")

    marked = np.unique(np.r_[fit.stages[:, position], (use.values if use else held[None])[:, position]])
    grid, x_label = _stress_axis(sheet, fit, position, marked, np.concatenate([one.stress for one in rows]))
    times, marks = draw_rows(sheet, rows)
    heights = [times, *_draw_lines(sheet, fit, groups, held, position, grid, options)]
    if use is not None:
        heights.append(_draw_use(sheet, fit, at, use, held, position, options))
    style.number_axis(sheet.ax.yaxis, True, style.padded(np.concatenate(heights)))
    remarks.append(label_counts(sheet.ax, marks))
    return sheet.finish("Life against stress", parts.described(fit, *remarks), x_label, y_label)


def _groups(fit: Result, held: Array, position: int) -> tuple[list[_Group], list[int]]:
    """The groups, and the positions of the categories that tell them apart."""
    stress, data, modes = fit.model.stress, fit.data, parts.modes_of(fit)
    if modes:
        return [
            _Group(name, own, np.isfinite(own.data.upper), held, COLOURS[i % len(COLOURS)])
            for i, (name, own) in enumerate(modes.items())
        ], []
    apart = [i for i, term in enumerate(stress.terms) if term.is_category and i != position]
    kinds, kind = data.levels([stress.condition_names[i] for i in apart])
    if not 1 < len(kinds) <= len(COLOURS):
        return [_Group("", fit, np.ones(len(kind), dtype=bool), held, COLOURS[0])], []
    groups = []
    for i, codes in enumerate(kinds):
        own = held.copy()
        own[apart] = codes
        name = ", ".join(style.stress_text(fit.model, one, own[one]) for one in apart)
        groups.append(_Group(name, fit, kind == i, own, COLOURS[i]))
    return groups, apart


def _rows(fit: Result, groups: list[_Group], position: int, converted: bool) -> list[Rows]:
    running = np.isinf(parts.data_of(fit).upper)
    if fit.modes and running.any() and not converted:
        groups = [*groups, groups[0]._replace(rows=running, colour=GREY)]
    shifts = _GROUP_SHIFT * (np.arange(len(groups)) - (len(groups) - 1) / 2) * min(1, 3 / len(groups))
    return [
        placed_rows(one.fit, one.rows, one.held, position, one.colour, shift)
        for one, shift in zip(groups, shifts.tolist(), strict=True)
        if one.rows.any()
    ]


def _is_category(fit: Result, position: int) -> bool:
    return bool(fit.model.stress.terms) and fit.model.stress.terms[position].is_category


def _b_lives(fit: Result, percent: float, held: Array, position: int, grid: Array, options: IntervalOptions) -> Band:
    conditions = np.where(np.arange(len(held)) == position, grid[:, None], held)
    return band(fit, [quantities.b_life(fit.model, percent, parts.named(fit, one)) for one in conditions], options)


def _draw_lines(
    sheet: Sheet, fit: Result, groups: list[_Group], held: Array, position: int, grid: Array, options: IntervalOptions
) -> list[Array]:
    """Each group's lines, and the band of the whole unit's B10 with the other stresses as held."""
    ax, heights, is_plain = sheet.ax, [], not groups[0].name
    # A category's values are not points on a line, so each gets a level stretch of its own.
    x, copies = (np.add.outer(grid, [-_REACH, _REACH, np.nan]).ravel(), 3) if _is_category(fit, position) else (grid, 1)

    def draw(limits: Band, dashes: str, colour: str, width: float = 1.4) -> Line2D:
        heights.append(limits.estimate)
        return ax.plot(x, limits.estimate.repeat(copies), dashes, color=colour, linewidth=width)[0]

    for percent, dashes in list(_LINES.items())[not is_plain :]:
        for one in groups:
            limits = _b_lives(one.fit, percent, one.held, position, grid, options)
            line = draw(limits, dashes, COLOURS[1] if is_plain else one.colour)
        sheet.key(line if is_plain else Line2D([], [], color=GREY, linestyle=dashes), f"B{percent}")
    for one in [] if is_plain else groups:
        sheet.key(Line2D([], [], color=one.colour, marker="o", ms=5), one.name + " alone" * bool(fit.modes))
    limits = limits if is_plain else _b_lives(fit, 10, held, position, grid, options)
    own = next((one for one in groups if one.fit is fit and np.array_equal(one.held, held)), None)
    if fit.modes:
        sheet.key(draw(limits, "-", USE_COLOUR, 1.0), "B10 of the whole unit")
    if not fit.model.stress.has_factor:
        colour, edges = COLOURS[1] if is_plain else own.colour if own else GREY, np.repeat(limits[1:3], copies, axis=1)
        whose = " of the whole unit" if fit.modes else f" for {own.name}" if own and own.name else ""
        shade = ax.fill_between(x, *edges, color=colour, alpha=0.15, linewidth=0)
        sheet.key(shade, band_label(fit, limits.name, f" of B10{whose}"))
    return heights


def _stress_axis(sheet: Sheet, fit: Result, position: int, marked: Array, drawn: Array) -> tuple[Array, str]:
    """Set the axis up; return the stresses to draw lines through, and its label."""
    ax, model = sheet.ax, fit.model
    if model.stress.has_factor:
        ax.set_xlim(-_REACH, 1 + _REACH)
        ax.set_xticks([0, 1], ["Use", "Accelerated"])
        return np.array([0.0, 1.0]), "Condition"
    term, label = model.stress.terms[position], style.with_unit(*style.stress_name(model, position))
    if term.is_category:
        _category_axis(ax, term)
        return np.array(term.codes), label
    places = term.covariate(np.r_[marked, drawn])
    ends = np.array([places.min(), places.max()])
    wider = ends + (np.ptp(ends) or abs(ends[0]) or 1.0) * np.array([-_MARGIN, _ROOM_FOR_COUNTS])
    # The margin may lie beyond what the relation can reach, as below a square root's zero.
    with np.errstate(all="ignore"):
        reached = np.isclose(term.covariate(term.stress_at(wider)), wider)
        ends = np.where(reached & (term.form.stress(wider) > term.form.domain[0]), wider, ends)
    grid = term.stress_at(np.linspace(ends[0], ends[1], 30))
    if term.relation not in ("linear", "power"):
        ax.set_xscale("function", functions=(_within(term.covariate, grid, ends), _within(term.stress_at, ends, grid)))
        ax.xaxis.set_major_locator(ticker.MaxNLocator(_MOST_TICKS, steps=[1, 2, 2.5, 5, 10]))
    style.number_axis(ax.xaxis, term.relation == "power", (grid[0], grid[-1]))
    is_spread = 2 < len(marked) <= _MOST_TICKS and np.diff(term.covariate(marked)).min() > _MARGIN * np.ptp(places)
    if is_spread and np.isin(drawn, marked).all():
        ax.set_xticks(marked)
    scale = {"linear": "", "power": "log", "eyring": "Arrhenius"}.get(term.relation, term.form.title)
    return grid, label + f", {scale} scale" * bool(scale)


def _within(function: Callable[[Array], Array], inputs: Array, outputs: Array) -> Callable[[Array], Array]:
    """The function over these inputs, and straight beyond them, where matplotlib probes and it may not be defined."""
    low, high = inputs[0], inputs[-1]
    slope = (outputs[-1] - outputs[0]) / (high - low)
    return lambda x: function(np.clip(x, low, high)) + slope * (x - np.clip(x, low, high))


def _category_axis(ax: Axes, term: Term) -> None:
    upright = len(term.labels) > _MOST_TICKS
    labels = [style.wrapped(label, 30 if upright else 60 // len(term.labels)) for label in term.labels]
    ax.set_xticks(term.codes, labels, rotation=90 * upright, parse_math=False, usetex=False)
    ax.set_xlim(min(term.codes) - 2 * _REACH, max(term.codes) + 2 * _REACH)


def _draw_use(
    sheet: Sheet, fit: Result, at: Condition, use: Use, held: Array, position: int, options: IntervalOptions
) -> Array:
    """B10 at use, with the fit's own kind of interval, so that it agrees with `b_life`.

    A mission's spans its parts' stresses, and stands at the one of those that gives the same B10.
    """
    (life,) = fit.answer([quantities.b_life(fit.model, 10, at)], **options)
    x, spanned = held[position], np.sort(use.values[:, position])[[0, -1]]
    if spanned[0] < spanned[1]:
        sheet.ax.plot(spanned, [life.estimate] * 2, "|-.", color=USE_COLOUR, linewidth=1, zorder=4)
        if not _is_category(fit, position):
            stresses = np.linspace(spanned[0], spanned[1], 100)
            steady = _b_lives(fit, 10, held, position, stresses, {}).estimate
            x = stresses[np.abs(np.log(steady / life.estimate)).argmin()]
    # A one-sided bound has one end.
    ends = np.where([life.bound == "upper", life.bound == "lower"], life.estimate, [life.lower, life.upper])
    bar = sheet.ax.plot([x, x], ends.clip(*FURTHEST), "_-", color=USE_COLOUR, markersize=9, zorder=4)[0]
    point = sheet.ax.plot([x], [life.estimate], "D", color=USE_COLOUR, markersize=6, zorder=4)[0]
    value, where = f"{shown(life.estimate)} {fit.data.time_unit or ''}".rstrip(), style.place_text(fit.model, use)
    sheet.key((bar, point), f"B10 {where}: {value}\n{life.level * 100:g}% {life.method}: {life.interval_text}")
    return ends[(ends > life.estimate / _FAR) & (ends < life.estimate * _FAR)]
