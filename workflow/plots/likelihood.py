"""The objective around its maximum: contours for two parameters, and the profile of one quantity."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import interpolate, special

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError, unknown
from accelife.frequentist.fit import Fit, quiet_fit
from accelife.frequentist.intervals.profile import profile_curve
from accelife.frequentist.intervals.wald import scaled_gradient
from accelife.frequentist.search.differences import Composed
from accelife.frequentist.search.newton import climb
from accelife.models.arrays import NUMPY, split
from accelife.models.results import quantities
from accelife.models.results.estimate import shown
from accelife.models.results.quantities import Quantity
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition
from accelife.plots import series as parts
from accelife.plots.panels import parameter_label
from accelife.plots.style import COLOURS, GREY, USE_COLOUR, Sheet, number_axis, place_text, with_unit

_REGIONS: dict[float, Any] = {0.5: "dotted", 0.9: "dashed", 0.95: "solid", 0.99: "dashdot"}
_MANY_ROWS = 3000


def _maximised(fit: Result, plot: str) -> Fit:
    """The fit itself, or for a posterior the maximum of its objective without the priors."""
    parts.require_fit(fit, plot)
    peak = (
        fit if isinstance(fit, Fit) else quiet_fit("mps" if fit.method.endswith("mps") else "mle", fit.model, fit.data)
    )
    if peak.status != "ok":
        raise InputError(f"the {plot} plot needs a maximum, and without the priors the status is {peak.status}.")
    return peak


def _objective_name(peak: Fit) -> str:
    return "likelihood" if peak.method == "mle" else "product of spacings"


def _position(fit: Result, name: str) -> int:
    if name not in fit.model.parameter_names:
        raise unknown("parameter", name, fit.model.parameter_names)
    return fit.model.parameter_names.index(name)


def _highest(objective: Composed, side: int, free: int) -> Array:
    """The maximum over the free parameters at each point of a square grid.

    A climb that ends low would shrink the regions, so a point climbs again if a neighbour's end is a better start.
    """
    members, ends = np.arange(side * side), np.zeros((side * side, free))
    if not free:
        return objective(ends[:, None], members).reshape(side, side)
    grid = np.pad(members.reshape(side, side), 1, mode="edge")
    neighbours = np.stack([grid[:-2, 1:-1], grid[2:, 1:-1], grid[1:-1, :-2], grid[1:-1, 2:]], axis=-1).reshape(-1, 4)
    values, again, starts = np.full(len(members), -np.inf), members, ends.copy()
    for _ in range(12):
        ascent = climb(objective, starts, np.full(free, 1e4), again, iterations=60)
        ends[again], values[again] = ascent.point, ascent.value
        offered = objective(ends[neighbours], members)
        close = values[neighbours].max(axis=1) > values.max() - 20
        again = np.flatnonzero((offered.max(axis=1) > values + 1e-3) & close)
        if not len(again):
            break
        starts = ends[neighbours[again, offered[again].argmax(axis=1)]]
    return values.reshape(side, side)


def _rims(grid: Array) -> Array:
    return np.array([[grid[0], grid[-1]], [grid[:, 0], grid[:, -1]]])


def _surface(peak: Fit, pair: list[int]) -> tuple[Array, Array]:
    """A grid of the pair's working values, (n, n, 2), and the drop there with the other parameters profiled out.

    The grid is sheared along the pair's correlation, since a slope and an intercept often lie on a thin ridge.
    """
    model, size = peak.model, len(peak.point)
    order = pair + [position for position in range(size) if position not in pair]
    asked = quantities.parameters(model)
    centre, gradients = map(
        np.array, zip(*(scaled_gradient(one, peak.point, peak.maximum.root) for one in asked), strict=True)
    )
    # Triangular, so that only the first two steps move the pair.
    steps = np.linalg.qr(gradients[order].T, mode="r")[:, np.argsort(order)]

    def drops(places: Array) -> Array:
        flat = centre + places.reshape(-1, 2) @ steps[:2]

        def internal(others: Array, members: Array) -> tuple[Array, Array]:
            general = model.to_general(NUMPY, split(flat[members, None] + others @ steps[2:]))
            return peak.problem.frame.internal(np.concatenate(general, axis=-1)), np.zeros(())

        objective = Composed(peak.problem, internal, np.zeros(len(flat), dtype=int))
        return (peak.maximum.value - _highest(objective, len(places), size - 2)).clip(0, 1e4)

    def mesh(count: int) -> Array:
        # Points crowd towards the maximum, which keeps the inner contours smooth however far the outer ones reach.
        axes = [3 * np.sinh(np.linspace(low, high, count)) for low, high in np.arcsinh(reach / 3)]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)

    reach, large = np.array([[-3.6, 3.6], [-3.6, 3.6]]), len(peak.data.lower) > _MANY_ROWS
    for _ in range(0 if large and peak.data.failures > 1000 else 4):
        cut = _rims(drops(mesh(15))).min(axis=-1) < 1.1 * -np.log(1 - max(_REGIONS))
        if not cut.any():
            break
        reach = np.where(cut, 1.5 * reach, reach)
    fine = mesh(61)
    if large:
        # With so many rows the surface is smooth, and each point is costly.
        coarse = mesh(7 if peak.data.failures > 1000 else 15)
        spline = interpolate.RectBivariateSpline(coarse[:, 0, 0], coarse[0, :, 1], drops(coarse))
        drop = spline(fine[:, 0, 0], fine[0, :, 1])
    else:
        drop = drops(fine)
    return (centre + fine @ steps[:2])[..., pair], drop


def contour(fit: Result, x: str, y: str, *, ax: Axes | None = None) -> Figure:
    """Joint confidence regions for two parameters: where 2 · (maximum − profile objective) is below χ²₂.

    >>> import accelife as al
    >>> contour(al.mle(al.Model("weibull"), al.read("fibre_complete")), "scale", "shape").axes[0].get_ylabel()
    'shape'
    """
    peak = _maximised(fit, "contour")
    pair = [_position(fit, x), _position(fit, y)]
    if x == y:
        raise InputError(f"both axes are '{x}'. Name two different parameters, or use the profile plot.")
    asked = [quantities.parameters(fit.model)[position] for position in pair]
    with np.errstate(all="ignore"):
        working, drop = _surface(peak, pair)
        grids = [
            one.natural(working[..., i].clip(-600, 600) if one.link == "log" else working[..., i])
            for i, one in enumerate(asked)
        ]
    sheet, heights = Sheet(ax), [-np.log(1 - level) for level in _REGIONS]
    sheet.ax.contourf(*grids, drop, [-1, *heights], colors=[(COLOURS[0], alpha) for alpha in (0.3, 0.2, 0.12, 0.05)])
    lines = sheet.ax.contour(
        *grids, drop, heights, colors=COLOURS[0], linestyles=list(_REGIONS.values()), linewidths=1.2
    )
    for level, dashes in _REGIONS.items():
        sheet.key(Line2D([], [], color=COLOURS[0], linestyle=dashes), f"{level:.0%} joint region")
    marks = [(peak, "+", "Maximum")] + ([] if peak is fit else [(fit, "x", "Posterior centre")])
    seen = [grid[drop < heights[-1]] for grid in grids]
    outline = np.concatenate([path.vertices for path in lines.get_paths()])
    for result, marker, label in marks:
        point = [float(one.natural(one.working(result.point))) for one in asked]
        handle = sheet.ax.plot(*point, marker, color=USE_COLOUR, markersize=9, markeredgewidth=1.5)[0]
        sheet.key(handle, f"{label}: {shown(point[0])}, {shown(point[1])}")
        outline = np.vstack([outline, point])
    for i, axis in enumerate((sheet.ax.xaxis, sheet.ax.yaxis)):
        _fitted_axis(axis, np.r_[seen[i], outline[:, i]], asked[i].link == "log", 0.06)

    remarks = ["other parameters profiled out" * (len(peak.point) > 2), "priors left out" * (peak is not fit)]
    remarks.append("an open contour runs on beyond the range computed" * bool(_rims(drop).min() < heights[-1]))
    title = f"Contours of the {_objective_name(peak)}"
    return sheet.finish(title, parts.described(fit, *remarks), parameter_label(fit, x), parameter_label(fit, y))


def _fitted_axis(axis: Axis, values: Array, positive: bool, margin: float) -> None:
    log = positive and values.min() > 0 and values.max() > 8 * values.min()
    places = np.log(values) if log else values
    ends = np.array([places.min(), places.max()]) + margin * np.ptp(places) * np.array([-1, 1])
    low, high = np.exp(ends) if log else ends
    number_axis(axis, bool(log), (low, high))


def _quantity(fit: Result, name: str, at: Condition) -> tuple[Quantity, str]:
    """The quantity of this name, and its axis label."""
    model, unit = fit.model, fit.data.time_unit
    if name in model.parameter_names:
        return quantities.parameters(model)[_position(fit, name)], parameter_label(fit, name)
    value = r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)"
    if found := re.fullmatch(f"B{value}", str(name)):
        quantity = quantities.b_life(model, float(found[1]), at)
    elif found := re.fullmatch(rf"R\({value}\)", str(name)):
        quantity, unit = quantities.reliability(model, float(found[1]), at), None
    elif found := re.fullmatch(rf"h\({value}\)", str(name)):
        quantity, unit = quantities.hazard(model, float(found[1]), at), unit and f"per {unit}"
    elif name == "mean_life":
        quantity = quantities.mean_life(model, at)
    else:
        raise unknown("quantity", name, [*model.parameter_names, "B10", "R(1000)", "h(1000)", "mean_life"])
    where = f" {place_text(model, model.use(at))}" if at else ""
    return quantity, with_unit(quantity.name, unit) + where


def profile(fit: Result, name: str, at: Condition = None, *, ax: Axes | None = None) -> Figure:
    """The relative profile likelihood of a parameter, or of "B10", "R(1000)", "h(1000)" or "mean_life" at `at`.

    The profile interval is where the curve lies above exp(−χ²₁ / 2), at the fit's level.

    >>> import accelife as al
    >>> profile(al.mle(al.Model("weibull"), al.read("fibre_complete")), "B10").axes[0].get_ylabel()
    'Relative likelihood'
    """
    peak = _maximised(fit, "profile")
    quantity, label = _quantity(fit, name, at)
    (answer,) = peak.answer([quantity], interval="profile", level=fit.level)
    if not (np.isfinite(answer.estimate) and answer.se > 0):
        raise InputError(f"{quantity.name} is {shown(answer.estimate)} in this fit, so it has no profile. Plot B50.")
    z = float(special.ndtri((1 + fit.level) / 2))
    values, drop = profile_curve(peak.problem, peak.maximum, quantity, max(3.0, z + 0.5))
    values, drop = values[np.isfinite(values)], drop[np.isfinite(values)]
    sheet, cut = Sheet(ax), np.exp(-(z**2) / 2)
    sheet.key(sheet.ax.plot(values, np.exp(-drop), color=COLOURS[0], linewidth=1.8)[0], "Profile")
    top = sheet.ax.plot([answer.estimate], [1], "o", color=USE_COLOUR, markersize=5)[0]
    sheet.key(top, f"Maximum: {shown(answer.estimate, quantity.name)}")
    line = sheet.ax.axhline(cut, color=COLOURS[1], linestyle="--", linewidth=1.2)
    sheet.key(line, f"{fit.level * 100:g}% profile: {answer.interval_text}")
    limits = [(answer.lower, answer.open_lower), (answer.upper, answer.open_upper)]
    closed = [limit for limit, is_open in limits if not is_open and np.isfinite(limit)]
    sheet.ax.vlines(closed, 0, cut, GREY, linewidth=1)
    _fitted_axis(sheet.ax.xaxis, np.r_[values, closed], quantity.link == "log", 0.02)
    sheet.ax.set_ylim(0, 1.05)
    margin = 0.02 * answer.se
    inside = (values > answer.lower + margin) & (values < answer.upper - margin)
    rival = "the curve follows one branch, and another that lies higher widens the interval"
    subtitle = parts.described(
        fit, "priors left out" * (peak is not fit), rival * bool((drop[inside] > 0.55 * z**2).any())
    )
    return sheet.finish(f"Profile of {quantity.name}", subtitle, label, f"Relative {_objective_name(peak)}")
