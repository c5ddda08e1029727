"""What a test's design and its failures can determine, judged before any search."""

from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array, Samples
from accelife.models.families.base import ScaleFamily
from accelife.models.families.jets import CLOCK
from accelife.models.families.location_scale import LogLocationScale
from accelife.models.model import Model
from accelife.models.parameters import Role

_STRESS_ROLES: tuple[Role, ...] = ("slope", "effect", "shape_slope", "factor")
# A column whose spread is below this share of its size is constant, but for rounding.
_CONSTANT = 1e-12
# Standardised columns whose least singular value is below this are collinear.
_COLLINEAR = 1e-7
# A covariate that strays less than this share of its spread from a line in log time is that of a ramp from zero. An
# even staircase from zero comes this close once most units fail after its twentieth step or so.
_AS_A_RAMP = 0.08
_RAMP_TIMES = np.geomspace(0.1, 1.0, 400)


class Obstacle(NamedTuple):
    """Why the data alone cannot determine some parameters."""

    status: str | None
    """None where only a search can tell whether the maximum is missing or merely rests on no failure."""
    roles: tuple[Role, ...]
    message: str


def find_obstacles(model: Model, samples: Samples, levels: Array) -> list[Obstacle | None]:
    """For each sample of a batch, what keeps it from determining the model, if anything."""
    stages = model.stress.stages(levels)
    seen = np.hstack(_stages_seen(model, samples, levels))
    if len(seen) == 1:
        examples, kind = np.zeros((2, 1), dtype=int)
    else:
        packed = np.ascontiguousarray(np.packbits(seen, axis=1))
        _, examples, kind = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True)
    of_design = _ramp_from_zero(model, samples, levels)
    found = [_obstacle(model, stages, *np.split(seen[example], 2)) or of_design for example in examples]
    return [found[position] for position in kind.tolist()]


def _stages_seen(model: Model, samples: Samples, levels: Array) -> tuple[Array, Array]:
    """Which stages each sample has units in, and failures in: (samples, stages) each."""
    present, failed = samples.units > 0, samples.upper < np.inf
    if not model.stress.varies_in_time:
        return _by_level(present, samples.level, len(levels)), _by_level(present & failed, samples.level, len(levels))
    timeline, (sample, row) = model.stress.timeline(levels), np.nonzero(present)
    lower, upper, failed, level = samples.lower[present], samples.upper[present], failed[present], samples.level[row]
    last = timeline.step(np.where(failed, upper, lower), level)
    first = np.minimum(timeline.step(lower, level, after_change=True), last)

    def covered(start: Array, rows: Array | slice) -> Array:
        steps = timeline.starts.size + 1
        base, size = sample[rows] * steps, len(present) * steps
        edges = np.bincount(base + start[rows], minlength=size) - np.bincount(base + last[rows] + 1, minlength=size)
        return edges.reshape(-1, steps).cumsum(axis=1)[:, timeline.stages()[1]] > 0

    return covered(level * timeline.starts.shape[1], slice(None)), covered(first, failed)


def _by_level(marked: Array, level: Array, levels: int) -> Array:
    if levels <= len(marked):
        return marked.astype(np.float32) @ np.eye(levels, dtype=np.float32)[level] > 0
    sample, row = np.nonzero(marked)
    found = np.zeros((len(marked), levels), dtype=bool)
    found[sample, level[row]] = True
    return found


def _estimated_columns(model: Model, stages: Array) -> Array:
    """The columns of the design matrix that have a free coefficient, (stages, columns)."""
    columns = model.stress.covariates(stages).columns
    used = sorted({one.column for one in model.table.free if one.column is not None})
    return np.column_stack([np.empty((len(stages), 0)), *(columns[position] for position in used)])


def has_contrast(model: Model, stages: Array) -> bool:
    """Whether these conditions tell apart all that the model asks of stress."""
    design = _estimated_columns(model, stages)
    if not design.shape[1]:
        return True
    centred = design - design.mean(axis=0) * model.table.has_role("intercept").any()
    spread = np.sqrt((centred**2).sum(axis=0))
    if len(design) < design.shape[1] or not (spread > _CONSTANT * np.abs(design).max(axis=0)).all():
        return False
    return design.shape[1] == 1 or bool(np.linalg.svd(centred / spread, compute_uv=False)[-1] > _COLLINEAR)


def only_scale_is_free(model: Model) -> bool:
    return isinstance(model.family, ScaleFamily) and [one.role for one in model.general] == ["intercept"]


def bound_remedy(model: Model) -> str:
    """How to get the chi-square bound from this model."""
    ask = "use --interval chi-square --bound lower"
    if only_scale_is_free(model):
        return ask
    free = [one for one in model.parameters if one.role != "intercept"]
    if not isinstance(model.family, ScaleFamily) or not free:
        return f"choose --family exponential, assume any effect of stress with --fix NAME=VALUE, and {ask}"
    exponential = " (--family exponential has no shape)" * any(one.role == "shape" for one in free)
    return f"assume values with {' '.join(f'--fix {one.name}=VALUE' for one in free)}{exponential}, and {ask}"


def _obstacle(model: Model, stages: Array, reached: Array, failed: Array) -> Obstacle | None:
    if not failed.any():
        return Obstacle(
            "no_maximum",
            ("shape", "intercept", *_STRESS_ROLES),
            "No unit failed, so the likelihood keeps rising as life lengthens, and nothing can be estimated. "
            f"Life can still be bounded: {bound_remedy(model)}. Bayes with a vague prior is no substitute.",
        )
    if has_contrast(model, stages[failed]):
        return None
    untested = not has_contrast(model, stages[reached])
    cause, remedy = model.stress.lack_of_contrast(stages[reached if untested else failed], untested)
    return _stress_unknown(model, "not_identifiable" if untested else None, cause, remedy)


def _stress_unknown(model: Model, status: str | None, cause: str, remedy: str) -> Obstacle:
    names = " and ".join(parameter.name for parameter in model.parameters if parameter.role in _STRESS_ROLES)
    message = (
        f"{cause}, so the data cannot tell what stress does. {remedy}, assume a known effect with --fix, or use Bayes "
        f"with your own prior on {names}."
    )
    return Obstacle(status, _STRESS_ROLES, message)


def _ramp_from_zero(model: Model, samples: Samples, levels: Array) -> Obstacle | None:
    """If a covariate is linear in log time, age is a power of time, and a free shape absorbs the slope.

    That is so for a power law on one ramp from zero. A fine staircase differs from it only by its corners, from which
    a fit would draw an arbitrary slope.
    """
    stress, table, failed = model.stress, model.table, (samples.upper < np.inf) & (samples.units > 0)
    absorbs = isinstance(model.family, LogLocationScale) or model.family.limit is not None
    if not (stress.varies_in_time and stress.terms and absorbs and table.has_role("shape").any() and failed.any()):
        return None
    level = np.unique(np.broadcast_to(samples.level, failed.shape)[failed])
    last = np.array([samples.upper[failed & (samples.level == one)].max() for one in level])
    time, timeline = (last[:, None] * _RAMP_TIMES).ravel(), stress.timeline(levels)
    stresses = timeline.stresses(timeline.step(time, level.repeat(len(_RAMP_TIMES))), time)
    design = table.design(CLOCK, stress.covariates(stresses), time.shape).matrix
    # How closely the covariates, with the intercept, can make up log time itself.
    log_time = np.log(time)
    stray = log_time - np.linalg.lstsq(design.T, log_time, rcond=None)[0] @ design
    if stray.std() > _AS_A_RAMP * log_time.std():
        return None
    cause = (
        "On one ramp from zero, or a fine staircase like it, a stronger effect of stress looks just like a larger shape"
    )
    return _stress_unknown(model, "not_identifiable", cause, "Add a ramp at another rate, assume the shape with --fix")
