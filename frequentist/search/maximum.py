"""Finding the maximum, and saying honestly when there is none."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from accelife.censoring.data import Array, Samples
from accelife.frequentist.search.newton import Ascent, best_of, climb, derivatives, is_maximum
from accelife.frequentist.search.problem import Problem
from accelife.models.arrays import NUMPY, split
from accelife.models.likelihood.evidence import find_obstacles
from accelife.models.model import Model

_FIRST = np.zeros(1, dtype=int)
_THINNED_ROWS = 20_000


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


class Maxima(NamedTuple):
    """The ends of a batch of searches. Samples whose status is not ok hold NaN."""

    status: Array
    value: Array
    general: Array
    root: Array


def maximise(problem: Problem) -> Maximum:
    """Fit one sample: SciPy climbs from the best start, and Newton steps polish and verify the result."""
    with np.errstate(all="ignore"):
        size = len(problem.model.general)
        nothing = Maximum("", np.nan, np.full(size, np.nan), np.full((size, size), np.nan), np.zeros(size, dtype=bool))
        obstacle = find_obstacles(problem.model, problem.samples, problem.levels)[0]
        problem.points  # noqa: B018  (data that suit no objective are refused before any status is given)
        if obstacle and obstacle.status:
            return nothing._replace(status=obstacle.status, message=obstacle.message)
        ascent = _ascend(problem)
        found = nothing._replace(value=float(ascent.value[0]), general=problem.frame.general(ascent.point[0]))
        verified = is_maximum(problem, ascent)[0]
        if obstacle:
            return found._replace(status="not_identifiable" if verified else "no_maximum", message=obstacle.message)
        in_limit = _limit_value(problem)[0]
        if in_limit > found.value:
            family = problem.model.family
            message = (
                f"The objective has no maximum: it keeps rising as the {family.name} family tends to the "
                f"{family.limit}. Fit the {family.limit} family, or use Bayes with bounded priors."
            )
            return nothing._replace(status="no_maximum", value=float(in_limit), message=message)
        if verified:
            root = problem.frame.matrix @ ascent.root[0]
            return found._replace(status="ok", root=root, determined=np.ones(size, dtype=bool))
        return _explained(problem, ascent, found)


def maximise_batch(problem: Problem, near: Array) -> Maxima:
    """Fit every sample by one vectorised Newton iteration from `near`; stragglers get the single-fit search."""
    with np.errstate(all="ignore"):
        count, frame = len(problem.samples.lower), problem.frame
        starts = frame.internal(near)[None]
        if not problem.model.family.log_concave or len(problem.model.stress.changes):
            starts = np.concatenate([starts, frame.starts])
        ascent = best_of(problem, np.tile(starts, (count, 1, 1)), problem.box)
        verified = is_maximum(problem, ascent)
        status = np.where(verified, "ok", "no_maximum").astype(object)
        found = Maxima(status, ascent.value, frame.general(ascent.point), frame.matrix @ ascent.root)
        beyond = _limit_value(problem) > ascent.value
        level = np.flatnonzero(~verified & ~beyond & ascent.settled & ~ascent.sharp)
        status[level[_on_ridge(problem, ascent.take(level), level)]] = "not_identifiable"
        status[beyond] = "no_maximum"
        # Several starts that level off, or leave the box, have shown that there is no maximum.
        resolved = verified | beyond | (len(starts) > 1) & (ascent.settled | _escaped(problem, ascent))
        for position, obstacle in enumerate(find_obstacles(problem.model, problem.samples, problem.levels)):
            if obstacle:
                status[position] = obstacle.status or ("not_identifiable" if verified[position] else "no_maximum")
            elif not resolved[position]:
                for field, value in zip(found, maximise(problem.only(position)), strict=False):
                    field[position] = value
        for field in found[1:]:
            field[status != "ok"] = np.nan
        return found


def _ascend(problem: Problem) -> Ascent:
    starts, frame = problem.frame.starts, problem.frame
    if problem.samples.lower.shape[1] > 3 * _THINNED_ROWS:
        thinned = _thinned(problem)
        rough = frame.internal(thinned.frame.general(_ascend(thinned).point))
        ascent = climb(problem, rough, problem.box)
    elif len(starts) > 1:
        ascent = best_of(problem, starts[None], problem.box)
        ascent = climb(problem, _trust_region(problem, ascent.point[0]), problem.box, near=ascent)
    else:
        ascent = climb(problem, _trust_region(problem, starts[0]), problem.box)
    if ascent.settled[0] or _escaped(problem, ascent)[0]:
        return ascent
    # Derivatives failed or misled: go without them, from starts that spread the distribution ever wider.
    shapes = np.arange(starts.shape[1]) < len(problem.model.family.shapes)
    wider = np.concatenate([ascent.point, *(starts + change * shapes for change in (0, -2, 2, -5, 5))])
    simplex = optimize.minimize(
        lambda point: -problem(point[None, None], _FIRST)[0, 0],
        wider[problem(wider[None], _FIRST)[0].argmax()],
        method="Nelder-Mead",
        bounds=optimize.Bounds(-problem.box - 1, problem.box + 1),
    )
    return climb(problem, simplex.x[None], problem.box)


def _trust_region(problem: Problem, start: Array) -> Array:
    """SciPy's exact trust-region method, until Newton steps are safe."""
    axes, steps = np.eye(len(start))[None], np.full((1, len(start)), 2e-4)
    latest: dict[bytes, tuple[Array, ...]] = {}

    def negated(point: Array) -> tuple[Array, ...]:
        if point.tobytes() not in latest:
            value, gradient, hessian = (-part[0] for part in derivatives(problem, _FIRST, point[None], axes, steps))
            usable = np.isfinite(hessian).all() and np.abs(hessian).max() < 1e100
            latest.clear()
            latest[point.tobytes()] = (value, gradient, hessian) if usable else (np.array(np.inf), 0 * start, axes[0])
        return latest[point.tobytes()]

    found = optimize.minimize(
        lambda point: negated(point)[:2],
        start,
        jac=True,
        hess=lambda point: negated(point)[2],
        method="trust-exact",
        options={"gtol": 1e-2, "maxiter": 25, "initial_trust_radius": 2.0},
    )
    return found.x[None]


def _thinned(problem: Problem) -> Problem:
    """A small sample like a very large one, whose maximum is a start from which few steps are needed."""
    lower, upper, units, level = problem.samples[:4]
    kinds = [np.flatnonzero((upper[0] < np.inf) == failed) for failed in (True, False)]
    strides = [1 + len(rows) // _THINNED_ROWS for rows in kinds]
    kept = [rows[::stride] for rows, stride in zip(kinds, strides, strict=True)]
    rows, weights = np.concatenate(kept), np.repeat(strides, [len(rows) for rows in kept])
    samples = Samples(lower[:, rows], upper[:, rows], units[:, rows] * weights, level[rows])
    return replace(problem, samples=samples, spacings=False)


def _escaped(problem: Problem, ascent: Ascent) -> Array:
    return (np.abs(ascent.point) >= problem.box).any(axis=1)


def _limit_value(problem: Problem) -> Array:
    """The maximum of the family that this one tends to, which is a supremum that no search would reach."""
    count, limit = len(problem.samples.lower), problem.model.family.limit
    if limit is None:
        return np.full(count, -np.inf)
    other = replace(problem, model=Model(limit, problem.model.stress))
    return best_of(other, np.tile(other.frame.starts, (count, 1, 1)), other.box).value


def _explained(problem: Problem, ascent: Ascent, found: Maximum) -> Maximum:
    """Tell a ridge from a boundary and from a failed search, and find the parameters that are still determined."""
    model, frame, point = problem.model, problem.frame, ascent.point[0]
    start = frame.starts[0]
    collapsed = _collapsed(problem, found.general)
    if not ascent.settled[0] or ascent.sharp[0] or collapsed:
        if not (collapsed or _escaped(problem, ascent)[0] or np.abs(point - start).max() > 8):
            message = "The search did not reach a maximum. Check the data for a mistyped time, or try a simpler family."
            return found._replace(status="not_converged", message=message)
        runaway = np.abs(point - start)[: len(model.family.shapes) if collapsed else None].argmax()
        message = (
            f"The objective has no maximum: it keeps rising as {model.general[runaway].name} runs to its boundary. "
            "Get more distinct failure times, choose a family with fewer parameters, or use Bayes."
        )
        return found._replace(status="no_maximum", value=np.nan, message=message)
    flat = ascent.directions[0][:, _is_flat(ascent)[0]]
    nudges = 1e-4 * np.eye(len(point))
    jacobian = model.from_general(frame.general(point + nudges)) - model.from_general(frame.general(point - nudges))
    determined = np.linalg.norm(flat.T @ jacobian, axis=0) < 1e-3 * np.linalg.norm(jacobian, axis=0)
    names = " and ".join(name for name, known in zip(model.parameter_names, determined, strict=True) if not known)
    if _on_ridge(problem, ascent, _FIRST)[0]:
        message = (
            f"Many values of {names} fit these data equally well. Record failures at more distinct times, "
            "choose a family with fewer parameters, or use Bayes with your own priors."
        )
        return found._replace(status="not_identifiable", determined=determined, message=message)
    message = (
        f"The objective has no maximum: it levels off as {names} {'run' if ' and ' in names else 'runs'} to a "
        "boundary, so only its supremum and any other parameters are reported. "
        "Use Bayes (--method bayes), or a simpler family."
    )
    return found._replace(status="no_maximum", determined=determined, message=message)


def _collapsed(problem: Problem, general: Array) -> bool:
    """Whether all lives at a condition have become equal, which makes a density, and so the objective, unbounded."""
    model = problem.model
    if not (model.family.shapes and problem.points.hazard_weight.any()):
        return False
    life = model.stress.steady(model.core(NUMPY, split(general)), model.stress.stages(problem.levels)[0])
    return bool(np.ptp(life.log_time(np.array([-1.0, 0.0]))) < 1e-3 * problem.frame.spread)


def _is_flat(ascent: Ascent) -> Array:
    """Which directions the objective does not bend in; the flattest always counts."""
    return ascent.curvatures <= np.maximum(1e-4, ascent.curvatures[:, :1])


def _on_ridge(problem: Problem, ascent: Ascent, members: Array) -> Array:
    """On a ridge the same height is reached close to the start; towards a boundary it is not."""
    start, flat = problem.frame.starts[0], (ascent.directions * _is_flat(ascent)[:, None]).repeat(2, axis=0)
    pins = start + np.tile([-0.25, 0.25], len(members))[:, None] * flat[:, :, 0]

    def pinned(points: Array, which: Array) -> Array:
        along = (points - pins[which, None]) @ flat[which]
        return problem(points, members[which // 2]) - 100 * (along**2).sum(axis=-1)

    heights = climb(pinned, np.tile(start, (len(pins), 1)), problem.box).value.reshape(-1, 2)
    return (ascent.value < -1e-6) & (np.abs(heights - ascent.value[:, None]).max(axis=1) < 1e-8)
