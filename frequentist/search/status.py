"""The one set of rules that gives a search its status, for single fits, batches, posteriors and studies."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from accelife.censoring.data import Array
from accelife.frequentist.search.differences import Composed
from accelife.frequentist.search.newton import Ascent, best_of, climb, is_maximum
from accelife.frequentist.search.problem import Problem
from accelife.models.arrays import NUMPY, split
from accelife.models.likelihood.evidence import Obstacle
from accelife.models.model import Model

# An unfinished search this far from its start, in internal coordinates, was heading for a boundary.
_FAR = 8.0
# Lives have collapsed when their spread is below this share of the data's.
_COLLAPSED = 1e-3
# A direction with less curvature has a standard error of over 100 spreads of the data.
_FLAT = 1e-4
# A parameter is determined if less than this share of its gradient lies along flat directions.
_DETERMINED = 1e-3
# A ridge is tried this far to either side of the start, held there with this stiffness, and must be this even.
_RIDGE_OFFSET, _RIDGE_STIFFNESS, _RIDGE_EVENNESS = 0.25, 100.0, 1e-8
# A log-likelihood of 0 is certainty, which is reached only at a boundary.
_CERTAIN = -1e-6


class Ending(IntEnum):
    """How a search ended."""

    PEAK = 0
    LIMIT_FAMILY = 1  # below the maximum of the family that this one tends to
    UNBOUNDED = 2  # still rising towards a boundary
    PLATEAU = 3  # level, towards a boundary
    RIDGE = 4  # level, along a curve of equally good fits
    STALLED = 5


_STATUSES = np.array(
    ["ok", "no_maximum", "no_maximum", "no_maximum", "not_identifiable", "not_converged"], dtype=object
)


def statuses(endings: Array, obstacles: list[Obstacle | None]) -> Array:
    """An obstacle in the design overrules the search: a peak that rests on no failure is no estimate."""
    found = _STATUSES[endings]
    for position, obstacle in enumerate(obstacles):
        if obstacle:
            found[position] = obstacle.status or (
                "not_identifiable" if endings[position] == Ending.PEAK else "no_maximum"
            )
    return found


def judge(problem: Problem, ascent: Ascent, members: Array) -> tuple[Array, Array]:
    """How each of these members' searches ended, and its supremum."""
    endings, in_limit = np.full(len(members), Ending.PEAK), _limit_value(problem, members)
    rows = np.flatnonzero(~is_maximum(problem, ascent, members))
    if len(rows):
        rest = ascent.take(rows)
        collapsed = _collapsed(problem, rest.point, members[rows])
        far = (np.abs(rest.point - problem.starts[0]) > _FAR) | (np.abs(rest.point) >= problem.box)
        endings[rows] = np.where(collapsed | far.any(axis=1), Ending.UNBOUNDED, Ending.STALLED)
        even = rows[rest.converged & ~rest.sharp & ~collapsed]
        endings[even] = np.where(_on_ridge(problem, ascent.take(even), members[even]), Ending.RIDGE, Ending.PLATEAU)
    endings[in_limit > ascent.value] = Ending.LIMIT_FAMILY
    return endings, np.where(endings == Ending.UNBOUNDED, np.nan, np.maximum(ascent.value, in_limit))


def explain(problem: Problem, ascent: Ascent, ending: Ending) -> tuple[str, Array]:
    """For one sample without a peak: the cause and the remedy, and which of the user's parameters are determined."""
    model, frame, point = problem.model, problem.frame, ascent.point[0]
    determined = np.zeros(len(point), dtype=bool)
    if ending == Ending.STALLED:
        return (
            "The search did not reach a maximum. Check the data for a mistyped time, or try a simpler family.",
            determined,
        )
    if ending == Ending.LIMIT_FAMILY:
        return (
            f"The objective has no maximum: it keeps rising as the {model.family.name} family tends to the "
            f"{model.family.limit}. Fit the {model.family.limit} family, or use Bayes with bounded priors."
        ), determined
    if ending == Ending.UNBOUNDED:
        moved = np.abs(point - problem.starts[0])
        if _collapsed(problem, ascent.point, np.zeros(1, dtype=int))[0]:
            moved = moved * model.table.has_role("shape", "shape_slope")
        return (
            f"The objective has no maximum: it keeps rising as {model.general[moved.argmax()].name} runs to its "
            "boundary. Get more distinct failure times, choose a family with fewer parameters, or use Bayes."
        ), determined
    flat, nudges = ascent.directions[0][:, _is_flat(ascent)[0]], 1e-4 * np.eye(len(point))
    jacobian = model.from_general(frame.general(point + nudges)) - model.from_general(frame.general(point - nudges))
    determined = np.linalg.norm(flat.T @ jacobian, axis=0) < _DETERMINED * np.linalg.norm(jacobian, axis=0)
    names = " and ".join(name for name, known in zip(model.parameter_names, determined, strict=True) if not known)
    if ending == Ending.RIDGE:
        return (
            f"Many values of {names} fit these data equally well. Record failures at more distinct times, "
            "choose a family with fewer parameters, or use Bayes with your own priors."
        ), determined
    return (
        f"The objective has no maximum: it levels off as {names} {'run' if ' and ' in names else 'runs'} to a "
        "boundary, so only its supremum and any other parameters are reported. "
        "Use Bayes (--method bayes), or a simpler family."
    ), determined


def _limit_value(problem: Problem, members: Array) -> Array:
    """The maximum of the family that this one tends to, which is a supremum that no search would reach.

    The limit needs every shape and the scale to move, so it is out of reach when one of them is fixed.
    """
    model = problem.model
    held = {one.parameter.role for one in model.table.coefficients if one not in model.table.free}
    if model.family.limit is None or held & {"shape", "intercept"}:
        return np.full(len(members), -np.inf)
    other = replace(problem, model=Model(model.family.limit, model.stress, fixed=model.table.fixed))
    return best_of(other, np.tile(other.starts, (len(members), 1, 1)), other.box, members).value


def _collapsed(problem: Problem, point: Array, members: Array) -> Array:
    """Whether all lives at a condition have become equal, which makes a density, and so the objective, unbounded."""
    model = problem.model
    core = model.core(NUMPY, split(problem.frame.general(point)[:, None]))
    life = model.stress.steady(core, model.stress.stages(problem.levels)[:, None])
    spread = np.ptp(life.log_time(np.array([-1.0, 0.0])), axis=-1).min(axis=-1)
    has_density = problem.points.take(members).hazard_weight.any(axis=(1, 2))
    return (spread < _COLLAPSED * problem.frame.spread) & has_density & model.table.has_role("shape").any()


def _is_flat(ascent: Ascent) -> Array:
    """Which directions the objective does not bend in; the flattest always counts."""
    return ascent.curvatures <= np.maximum(_FLAT, ascent.curvatures[:, :1])


def _on_ridge(problem: Problem, ascent: Ascent, members: Array) -> Array:
    """On a ridge the same height is reached close to the start; towards a boundary it is not."""
    start, flat = problem.starts[0], (ascent.directions * _is_flat(ascent)[:, None]).repeat(2, axis=0)
    anchors = start + np.tile([-_RIDGE_OFFSET, _RIDGE_OFFSET], len(members))[:, None] * flat[:, :, 0]

    def held(points: Array, which: Array) -> tuple[Array, Array]:
        return points, -_RIDGE_STIFFNESS * (((points - anchors[which, None]) @ flat[which]) ** 2).sum(axis=-1)

    heights = climb(Composed(problem, held, members.repeat(2)), np.tile(start, (len(anchors), 1)), problem.box).value
    uneven = np.abs(heights.reshape(-1, 2) - ascent.value[:, None]).max(axis=1, initial=0)
    return (ascent.value < _CERTAIN) & (uneven < _RIDGE_EVENNESS)
