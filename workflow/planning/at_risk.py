"""How many units a censoring scheme keeps on test, on the scale of the cumulative hazard u = H(t).

On that scale every life is a unit exponential, so Y(u) units at risk give Y(u) du failures, whatever the model.
Arrays are (rows, points), with a row for each set of parameters and stress level.
"""

from collections.abc import Callable
from functools import singledispatch
from typing import NamedTuple

import numpy as np
from scipy import integrate, special

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.censoring.schemes.base import Scheme
from accelife.censoring.schemes.inspection import Inspection
from accelife.censoring.schemes.multiple import Random, Relabelled
from accelife.censoring.schemes.progressive import Progressive
from accelife.censoring.schemes.stopping import StoppingRule

type Cumulative = Callable[[float], Array]
"""From a time to H in each row, (rows, 1)."""

ALL_FAILED = 30.0
"""exp(−30) of the units outlive this H."""
# Panels of log u, counted from the end of the test or from u = 1. Eight nodes in each give about seven digits.
_PANELS = np.array([-26, -15, -8, -4, -2, -0.7, 0.5, 1.5, 2.5])
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# Where a failure takes units off test, Y falls within these numbers of standard deviations of that failure's u.
_AROUND = np.array([-5, -2, 0, 2, 5, 12])
_MOST_DROPS = 12
# The chance of each count of failures is kept at every node.
_MOST_PROGRESSIVE_FAILURES = 20_000


class AtRisk(NamedTuple):
    """The expected number on test, the u at which it is not smooth, and the u beyond which it is 0."""

    on_test: Callable[[Array], Array]
    corners: list[Array | float]
    end: Array | float


def failure_nodes(scheme: Scheme, cumulative: Cumulative, changes: Array) -> tuple[Array, Array]:
    """Values of u, and the expected failures that each stands for. `changes` are times at which the hazard jumps."""
    count, corners, end = at_risk(scheme, cumulative)
    rows = np.zeros_like(cumulative(0.0))
    end = rows + np.clip(end, np.finfo(float).tiny ** 0.5, ALL_FAILED)
    panels = np.minimum(end, 1) * np.exp(_PANELS)
    edges = np.hstack([panels, end, *(rows + one for one in corners), *map(cumulative, changes)])
    edges = np.log(np.sort(np.clip(edges, panels[:, :1], end), axis=1))
    half = np.diff(edges)[..., None] / 2
    nodes = np.exp(edges[:, :-1, None] + half * (1 + _ROOTS)).reshape(len(rows), -1)
    return nodes, (half * _WEIGHTS).reshape(nodes.shape) * nodes * count(nodes)


@singledispatch
def at_risk(scheme: Scheme, cumulative: Cumulative) -> AtRisk:
    raise InputError(f"{scheme} was inferred from data, and is no plan. State a scheme, as in type-i(n=20, t=1000).")


def _around(on_test: Array, failures: Array) -> Array:
    """Values of u about these failures, counted from 1, if `on_test` units run before each failure."""
    mean, sd = np.cumsum(1 / on_test)[failures - 1], np.sqrt(np.cumsum(on_test**-2.0)[failures - 1])
    return (mean[:, None] + sd[:, None] * _AROUND).ravel()


def _while_fewer_than(limit: Array | int, units: Array | int, u: Array) -> Array:
    """The expected survivors after u, counted only while fewer than `limit` of the units have failed."""
    others_fewer = special.bdtr(np.maximum(limit - 1, 0), units - 1, -np.expm1(-u))
    return units * np.exp(-u) * others_fewer * (np.asarray(limit) > 0)


@at_risk.register
def _stopping(scheme: StoppingRule, cumulative: Cumulative) -> AtRisk:
    n, (r, k, t1, t2) = scheme.n, scheme._stop
    first, last = cumulative(t1), cumulative(t2)
    if r == n and not k:
        return AtRisk(lambda u: n * np.exp(-u), [], last)
    drops = _around(n - np.arange(r, dtype=float), np.array([k, r] if k else [r]))
    return AtRisk(
        lambda u: _while_fewer_than(np.where(u < first, n, np.where(u < last, r, k)), n, u),
        [first, last, drops],
        np.maximum(first, drops[-1] if k else np.minimum(last, drops[-1])),
    )


@at_risk.register
def _progressive(scheme: Progressive, cumulative: Cumulative) -> AtRisk:
    m, removals = scheme.m, np.array(scheme.removals)
    if m > _MOST_PROGRESSIVE_FAILURES:
        raise InputError(
            f"a progressive plan may have {_MOST_PROGRESSIVE_FAILURES:,} failures, and this has {m:,}. Plan a tenth "
            "of the test; the variance falls in proportion to its size."
        )
    on_test = scheme.n - np.r_[0, np.cumsum(removals[:-1] + 1)]
    frozen, last = map(cumulative, scheme._thresholds)

    def flow(chances: Array, _: float) -> Array:
        return -np.diff(on_test * chances, prepend=0.0)

    def count(nodes: Array, freeze: float) -> Array:
        # While removals go on, the count of failures is a pure birth process. After that it is binomial.
        path = np.r_[0, np.minimum(nodes, freeze)]
        chances = integrate.odeint(flow, np.arange(m) == 0, path, ml=min(1, m - 1), mu=0, atol=1e-12, mxstep=10**6)[1:]
        found, later = chances @ on_test, nodes > freeze
        likely = np.flatnonzero(chances[-1] > 1e-10)
        since = nodes[later, None] - freeze
        found[later] = _while_fewer_than(m - likely, on_test[likely], since) @ chances[-1, likely]
        return found

    largest = np.argsort(-removals, kind="stable")[: min(_MOST_DROPS, np.count_nonzero(removals))]
    drops = _around(on_test.astype(float), np.r_[largest + 1, m])
    # Once removals stop, the last failure comes anywhere between its time with all of them and that with none.
    sooner = _around(scheme.n - np.arange(m, dtype=float), np.array([m]))
    between = np.geomspace(sooner[2], drops[-4], _MOST_DROPS)
    return AtRisk(
        lambda u: np.array([count(nodes, freeze) for nodes, freeze in zip(u, frozen[:, 0], strict=True)]),
        [frozen, drops, sooner, between],
        np.minimum(last, drops[-1]),
    )


@at_risk.register
def _inspection(scheme: Inspection, cumulative: Cumulative) -> AtRisk:
    return AtRisk(lambda u: scheme.n * np.exp(-u), [], cumulative(scheme.times[-1]))


@at_risk.register
def _random(scheme: Random, cumulative: Cumulative) -> AtRisk:
    # A unit leaves at the first of K + 1 or K + 2 lives, which is its own with the chance 1 − fraction.
    lives = int(1 / (1 - scheme.fraction))
    one_more = (1 / lives - (1 - scheme.fraction)) * lives * (lives + 1)
    return AtRisk(
        lambda u: scheme.n * np.exp(-lives * u) * (1 + one_more * np.expm1(-u)), [np.exp(_PANELS) / lives], np.inf
    )


@at_risk.register
def _relabelled(scheme: Relabelled, cumulative: Cumulative) -> AtRisk:
    """Only the total is right: this censoring depends on the lives, so it has no expected information."""
    return AtRisk(lambda u: scheme.n * (1 - scheme.fraction) * np.exp(-u), [], np.inf)
