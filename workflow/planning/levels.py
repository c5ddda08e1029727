"""Designs at constant stress: which levels, and how many units at each.

One stress: Nelson and Kielpinski (1976), Meeker and Hahn (1985). Two: Escobar and Meeker (1995).
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.censoring.schemes.base import Group, Scheme
from accelife.models.model import Model
from accelife.planning.region import Region
from accelife.planning.search import INFEASIBLE, Aim, best_position, best_units, total, whole_units

THREE_LEVELS = ("compromise", "4:2:1")


class Layout(NamedTuple):
    """How a design's levels follow from a point in a unit cube. The highest condition is the last level."""

    dimensions: int
    levels: Callable[[Array], Array]
    """From (plans, dimensions) to (plans, levels, stresses)."""
    region: Region | None = None
    """Where levels move, the box that they move in."""
    has_middle: bool = False
    """Whether the level before the last lies halfway."""


def estimated_stresses(model: Model) -> list[int]:
    """The stresses that act through some parameter that is not assumed. The others are best kept at their highest."""
    stress, used = model.stress, [one.column for one in model.table.free if one.column is not None]
    count = len(stress.condition_names)
    # Each row after the first moves one stress, between two values at which every relation is defined.
    columns = stress.covariates(0.6 - 0.2 * np.eye(count + 1, count, -1)).columns
    return [i for i in range(count) if any(columns[c][i + 1] != columns[c][0] for c in used)]


def given_levels(levels: Array) -> Layout:
    return Layout(0, lambda points: np.broadcast_to(levels, (len(points), *levels.shape)))


def layout_in(region: Region, with_middle: bool) -> Layout:
    """One low level for one stress. For two, a low level on each side of the box, or a factorial if they interact."""
    stress, moving = region.model.stress, estimated_stresses(region.model)
    if not moving:
        return given_levels(region.highest[None])
    interacting = any(a != b for a, b in stress.interactions)

    def levels(points: Array) -> Array:
        if len(moving) == 1:
            positions = np.ones((len(points), 1, len(stress.terms)))
            positions[:, 0, moving] = points
        elif interacting:
            positions = np.where(np.array([[1, 1], [1, 0], [0, 1]], dtype=bool), points[:, None], 1.0)
        else:
            # Along a side, one stress rises to its highest before the other begins to.
            positions = np.clip(2 * points[:, :, None] - (1 - np.eye(2)), 0, 1)
        return completed(region, region.stresses(positions), with_middle)

    return Layout(len(moving), levels, region, with_middle)


def completed(region: Region, low: Array, with_middle: bool) -> Array:
    """The low levels of each plan, then its middle and its highest."""
    middle = [region.between(low)[:, None]] * with_middle
    return np.concatenate([low, *middle, np.broadcast_to(region.highest, low[:, :1].shape)], axis=1)


def set_units(design: str, middle_share: float, units: int, levels: int) -> Array:
    """The units that a design sets at each level, and 0 where they are to be chosen."""
    shares = {"compromise": [middle_share, 0], "4:2:1": [2 / 7, 1 / 7]}.get(design, []) if levels > 2 else []
    return np.array([0] * (levels - len(shares)) + [max(1, round(share * units)) if share else 0 for share in shares])


def best_groups(
    aim: Aim, layout: Layout, scheme: Scheme, design: str, middle_share: float, min_failures: float
) -> tuple[Group, ...] | None:
    """The best plan for the units of `scheme`; None if none gives each level `min_failures`."""
    model, units, one_unit = aim.gauge.model, scheme.n, replace(scheme, n=1)
    count = layout.levels(np.zeros((1, layout.dimensions))).shape[1]
    if units < count:
        return None
    fixed = set_units(design, middle_share, units, count)
    free = fixed == 0

    def allocated(levels: Array) -> tuple[Array, Array, Array, Array]:
        distinct, index = np.unique(levels.reshape(len(levels) * count, -1), axis=0, return_inverse=True)
        matrix, failures = aim.gauge.information(one_unit, distinct)
        index = index.reshape(len(levels), count)
        each, failing = matrix[:, index], failures.sum(axis=-1).mean(axis=0)[index]
        # Rounding in the quadrature must not ask for one unit more.
        needed = np.ceil(min_failures / failing - 1e-6).clip(1, 1e100)
        breach = np.maximum(needed, fixed).sum(axis=1) - units
        breach = np.maximum(breach, np.where(free, 0, needed - fixed).max(axis=1))
        least = np.where(free, np.minimum(needed, units), fixed)
        real = best_units(aim, each, least, free, units)
        return (
            np.where(breach > 0, INFEASIBLE + np.log(np.maximum(breach, 1)), aim.loss(total(each, real))),
            each,
            real,
            least,
        )

    point = best_position(lambda points: allocated(layout.levels(points))[0], layout.dimensions)
    levels = _rounded(layout, layout.levels(point[None]))
    loss, each, real, least = allocated(levels)
    best = int(np.argmin(loss))
    if loss[best] == np.inf and not min_failures:
        raise InputError(
            f"the {design} design cannot determine every parameter of this model: it has too few readouts for a "
            "shape, or too few levels for a squared term. Add readouts, use --design compromise, assume a parameter "
            "with --fix, or state your own plan with --scheme."
        )
    if loss[best] >= INFEASIBLE:
        return None
    whole = whole_units(aim, each[:, best], real[best], least[best], free)
    return tuple(
        Group(replace(scheme, n=int(n)), model.stress.stated(model.stress.columns, level))
        for n, level in zip(whole, levels[best], strict=True)
    )


def _rounded(layout: Layout, levels: Array) -> Array:
    """The plans with round stresses around this one. A middle level keeps a digit more, so that it stays halfway."""
    region = layout.region
    if region is None:
        return levels
    low = levels[0, : -1 - layout.has_middle]
    choices = [region.rounded(value, i) for level in low for i, value in enumerate(level.tolist())]
    plans = completed(region, np.reshape(list(product(*choices)), (-1, *low.shape)), layout.has_middle)
    for middle in plans[:, -2] if layout.has_middle else ():
        for i, value in enumerate(middle.tolist()):
            middle[i] = min(region.rounded(value, i, finer=10), key=lambda one: abs(one - value))
    return plans
