"""What a test's design and its failures can determine, judged before any search."""

from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array, Samples
from accelife.models.model import Model
from accelife.models.stress.base import AcceleratedGroup, StepStress


class Obstacle(NamedTuple):
    """Why the data alone cannot determine some parameters."""

    status: str | None
    """None where only a search can tell whether the maximum is missing or merely rests on no failure."""
    roles: tuple[str, ...]
    message: str


def find_obstacles(model: Model, samples: Samples, levels: Array) -> list[Obstacle | None]:
    """For each sample of a batch, what keeps it from determining the model, if anything."""
    design = model.stress.design(model.stress.stages(levels))
    reached, failed = _stages_seen(model, samples, len(design))
    known: dict[bytes, Obstacle | None] = {}
    found = []
    for was_reached, has_failed in zip(reached, failed, strict=True):
        key = was_reached.tobytes() + has_failed.tobytes()
        if key not in known:
            known[key] = _obstacle(model, design, was_reached, has_failed)
        found.append(known[key])
    return found


def _stages_seen(model: Model, samples: Samples, stages: int) -> tuple[Array, Array]:
    """Which groups or steps each sample has units in, and failures in: (samples, stages) each."""
    sample, row = np.nonzero(samples.units)
    lower, upper = samples.lower[sample, row], samples.upper[sample, row]
    failed, changes = upper < np.inf, model.stress.changes
    if len(changes):
        entered, last = np.zeros_like(row), np.searchsorted(changes, np.where(failed, upper, lower))
        first = np.minimum(np.searchsorted(changes, lower, side="right"), last)
    else:
        entered = first = last = samples.level[row]

    def covered(start: Array, rows: Array | slice) -> Array:
        base, size = sample[rows] * (stages + 1), len(samples.units) * (stages + 1)
        edges = np.bincount(base + start[rows], minlength=size) - np.bincount(base + last[rows] + 1, minlength=size)
        return edges.reshape(-1, stages + 1).cumsum(axis=1)[:, :-1] > 0

    return covered(entered, slice(None)), covered(first, failed)


def _independent(design: Array) -> int:
    """How many slopes these conditions can tell apart."""
    if len(design) < 2:
        return 0
    centred = design - design.mean(axis=0)
    spread = np.sqrt((centred**2).sum(axis=0))
    varied = spread > 1e-12 * np.abs(design).max(axis=0)
    if varied.sum() < 2:
        return int(varied.sum())
    return int((np.linalg.svd(centred[:, varied] / spread[varied], compute_uv=False) > 1e-7).sum())


def _obstacle(model: Model, design: Array, reached: Array, failed: Array) -> Obstacle | None:
    stress, needed = model.stress, design.shape[1]
    if not failed.any():
        return Obstacle(
            "no_maximum",
            ("shape", "level", "slope", "factor"),
            "No unit failed, so the likelihood keeps rising as life lengthens, and nothing can be estimated. "
            "Test for longer or at higher stress, or use Bayes with your own prior on every parameter.",
        )
    if _independent(design[failed]) == needed:
        return None
    untested = _independent(design[reached]) < needed
    if isinstance(stress, StepStress):
        side = "before" if failed[1] else "after"
        cause = f"No unit {'was still on test' if untested else 'failed'} {side} the change time {stress.change_time:g}"
        remedy = "Check the change time and its unit"
    elif isinstance(stress, AcceleratedGroup):
        group = "use" if design[failed][0, 0] else "accelerated"
        cause = f"No unit {'was tested' if untested else 'failed'} in the {group} group"
        remedy = "Get failures in both groups"
    elif (design[reached if untested else failed].std(axis=0) > 0).all() and needed > 1:
        cause = f"The stresses are collinear across the levels {'tested' if untested else 'with failures'}"
        remedy = "Drop one stress, or test a level that varies one without the other"
    else:
        constant = stress.terms[int(np.argmin(design[reached if untested else failed].std(axis=0)))].column
        cause = f"All {'units were tested' if untested else 'failures are'} at one level of '{constant}'"
        remedy = "Get failures at a second level"
    role = "factor" if stress.has_factor else "slope"
    names = " and ".join(parameter.name for parameter in model.parameters if parameter.role == role)
    return Obstacle(
        "not_identifiable" if untested else None,
        (role,),
        f"{cause}, so the data cannot tell what stress does. {remedy}, or use Bayes with your own prior on {names}.",
    )
