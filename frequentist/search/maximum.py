"""Finding the maximum of one sample or of a batch, and saying honestly when there is none."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from accelife.censoring.data import Array
from accelife.frequentist.search.concave_newton import Peak, maximise_concave
from accelife.frequentist.search.newton import TOLERANCE, Ascent, best_of, climb
from accelife.frequentist.search.problem import Problem
from accelife.frequentist.search.status import Ending, explain, judge, statuses
from accelife.models.likelihood.derivatives import Derivatives
from accelife.models.likelihood.points import check_spacings
from accelife.models.results.modes import worst_status

LONE = np.zeros(1, dtype=int)
"""The members of a batch of one."""
# SciPy hands over to Newton's method at this gradient for each failure, and otherwise after this many steps.
_HANDOVER_GRADIENT, _HANDOVER_STEPS = 1e-2, 25
# SciPy's own arithmetic overflows beyond this curvature.
_MOST_CURVATURE = 1e100
# Changes of the log shapes from which to start again without derivatives.
_WIDER_SHAPES = (0, -2, 2, -5, 5)


class Maximum(NamedTuple):
    """The end of one search, in general working parameters."""

    status: str
    value: float
    general: Array
    root: Array
    """R with R·Rᵀ equal to the inverse of the observed information; NaN unless the status is ok."""
    determined: Array
    """Which of the user's parameters have a value."""
    message: str = ""

    @classmethod
    def joining(cls, parts: Sequence["Maximum"]) -> "Maximum":
        """The whole unit's, from each failure mode's."""
        status, value, general, root, determined, message = zip(*parts, strict=True)
        arrays = np.concatenate(general), linalg.block_diag(*root), np.concatenate(determined)
        return cls(worst_status(status), sum(value), *arrays, next(filter(None, message), ""))

    def as_batch(self) -> "Maxima":
        return Maxima(
            np.array([self.status], dtype=object), np.array([self.value]), self.general[None], self.root[None]
        )


class Maxima(NamedTuple):
    """The ends of a batch of searches. Samples whose status is not ok hold NaN."""

    status: Array
    value: Array
    general: Array
    root: Array


def maximise(problem: Problem) -> Maximum:
    """Fit one sample: SciPy climbs from the best start, and Newton steps polish and verify the result."""
    if problem.parts:
        return Maximum.joining([maximise(part) for part in problem.parts])
    if problem.spacings:
        check_spacings(problem.samples)
    with np.errstate(all="ignore"):
        size, obstacle = len(problem.model.general), problem.obstacles[0]
        found = Maximum("", np.nan, np.full(size, np.nan), np.full((size, size), np.nan), np.zeros(size, dtype=bool))
        if obstacle and obstacle.status:
            return found._replace(status=obstacle.status, message=obstacle.message)
        if not obstacle and (concave := problem.concave):
            rough = _trust_region(problem, concave.derivatives, concave.from_internal(problem.starts[0]))
            peak = maximise_concave(concave, rough, LONE, tolerance=TOLERANCE)
            if peak.attained[0]:
                general, root = _in_general(problem, peak, LONE)
                return Maximum("ok", float(peak.value[0]), general[0], root[0], ~found.determined)
        ascent = _ascend(problem)
        endings, values = judge(problem, ascent, LONE)
        general = problem.frame.general(ascent.point[0])
        found = found._replace(status=statuses(endings, [obstacle])[0], value=float(values[0]), general=general)
        if obstacle:
            return found._replace(message=obstacle.message)
        if endings[0] == Ending.PEAK:
            return found._replace(root=problem.frame.matrix @ ascent.root[0], determined=~found.determined)
        message, determined = explain(problem, ascent, endings[0])
        return found._replace(determined=determined, message=message)


def maximise_batch(problem: Problem, near: Array, causes: bool = True) -> Maxima:
    """Fit every sample by vectorised Newton steps from `near`; those left in doubt get the single-fit search.

    Without `causes`, a search that ran off, or found no peak of a concave objective, is not repeated just to learn why.
    """
    if problem.parts:
        return _by_mode(problem, near, causes)
    with np.errstate(all="ignore"):
        count, size, frame, obstacles = len(problem), len(near), problem.frame, problem.obstacles
        endings, value = np.full(count, Ending.STALLED), np.full(count, np.nan)
        general, root = np.full((count, size), np.nan), np.full((count, size, size), np.nan)
        members = np.array([i for i, obstacle in enumerate(obstacles) if not (obstacle and obstacle.status)], dtype=int)
        starts = frame.internal(near)[None]
        if concave := problem.concave:
            peak = maximise_concave(concave, concave.from_internal(starts).repeat(len(members), axis=0), members)
            rows = np.flatnonzero(peak.attained)
            endings[members[rows]], value[members[rows]] = Ending.PEAK, peak.value[rows]
            general[members[rows]], root[members[rows]] = _in_general(problem, peak, rows)
        elif len(members):
            if not problem.model.family.log_concave or problem.model.stress.varies_in_time:
                starts = np.concatenate([starts, problem.starts])
            ascent = best_of(problem, np.tile(starts, (len(members), 1, 1)), problem.box, members)
            endings[members], value[members] = judge(problem, ascent, members)
            general[members], root[members] = frame.general(ascent.point), frame.matrix @ ascent.root
            # Only several starts that level off, or leave the box, have shown that there is no maximum.
            shown = (len(starts) > 1) & _finished(problem, ascent) | (not causes)
            endings[members[~shown & (endings[members] > Ending.LIMIT_FAMILY)]] = Ending.STALLED
        found = Maxima(statuses(endings, obstacles), value, general, root)
        stalled = np.flatnonzero((endings == Ending.STALLED) & (causes or not concave))
        for position in stalled[found.status[stalled] == "not_converged"].tolist():
            for field, single in zip(found, maximise(problem.only(position)), strict=False):
                field[position] = single
        failed = found.status != "ok"
        for field in found[1:]:
            field[failed] = np.nan
        return found


def _by_mode(problem: Problem, near: Array, causes: bool) -> Maxima:
    value, general = np.zeros(len(problem)), np.empty((len(problem), len(near)))
    root, each = np.zeros((*general.shape, len(near))), []
    for part, (*_, own) in zip(problem.parts, problem.model.parts, strict=True):
        status, own_value, general[:, own], root[:, own, own] = maximise_batch(part, near[own], causes)
        value += own_value
        each.append(status)
    general[np.isnan(value)] = root[np.isnan(value)] = np.nan
    return Maxima(np.array([worst_status(one) for one in zip(*each, strict=True)], dtype=object), value, general, root)


def _in_general(problem: Problem, peak: Peak, rows: Array) -> tuple[Array, Array]:
    assert problem.concave
    concave, frame, point = problem.concave, problem.frame, peak.point[rows]
    root = frame.matrix @ concave.jacobian(point) @ np.linalg.cholesky(peak.covariance[rows])
    return frame.general(concave.internal(point)), root


def _finished(problem: Problem, ascent: Ascent) -> Array:
    return ascent.converged | (np.abs(ascent.point) >= problem.box).any(axis=1)


def _ascend(problem: Problem) -> Ascent:
    starts = problem.starts
    start = starts[0] if len(starts) == 1 else best_of(problem, starts[None], problem.box).point[0]
    ascent = climb(problem, _trust_region(problem, problem.derivatives, start), problem.box)
    if _finished(problem, ascent)[0]:
        return ascent
    # Derivatives failed or misled: go without them, from starts that spread the distribution ever wider.
    shapes = problem.model.table.has_role("shape")
    wider = np.concatenate([ascent.point, *(starts + change * shapes for change in _WIDER_SHAPES)])
    simplex = optimize.minimize(
        lambda point: -problem(point[None, None], LONE)[0, 0],
        wider[problem(wider[None], LONE)[0].argmax()],
        method="Nelder-Mead",
        bounds=optimize.Bounds(-problem.box - 1, problem.box + 1),
    )
    return climb(problem, simplex.x[None], problem.box)


def _trust_region(problem: Problem, derivatives: Callable[[Array, Array], Derivatives], start: Array) -> Array:
    """SciPy's exact trust-region method (Moré and Sorensen, 1983), until Newton steps are safe."""
    latest: dict[bytes, tuple[Array, ...]] = {}

    def negated(point: Array) -> tuple[Array, ...]:
        if point.tobytes() not in latest:
            value, gradient, hessian = (-part[0] for part in derivatives(point[None], LONE))
            usable = np.isfinite(value) and np.abs(hessian).max() < _MOST_CURVATURE
            latest.clear()
            latest[point.tobytes()] = (
                (value, gradient, hessian) if usable else (np.array(np.inf), 0 * start, np.eye(len(start)))
            )
        return latest[point.tobytes()]

    gradient = _HANDOVER_GRADIENT * max(float(problem.samples.failures[0]), 1.0)
    found = optimize.minimize(
        lambda point: negated(point)[:2],
        start,
        jac=True,
        hess=lambda point: negated(point)[2],
        method="trust-exact",
        options={"gtol": gradient, "maxiter": _HANDOVER_STEPS, "initial_trust_radius": 2.0},
    )
    return found.x[None]
