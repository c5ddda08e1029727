"""The stresses that a test may use, and whether units fail there at all."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from accelife.censoring.columns import quoted
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.models.model import Model
from accelife.models.results.estimate import shown
from accelife.models.stress.base import Condition, Use
from accelife.models.stress.mission import Mission, condition_words
from accelife.models.stress.terms import column_if_any
from accelife.planning.information import Gauge
from accelife.planning.search import neighbours

# A level is rounded to about this share of its stress's range: 0.1 °C, where that spans 30 to 300 °C.
_RESOLUTION = 1 / 300
_HALF_FAILED = np.log(np.log(2))


class Region(NamedTuple):
    """A box of steady conditions. A position runs from 0 at `lowest` to 1 at `highest`, in each transformed stress."""

    model: Model
    lowest: Array
    highest: Array

    def stresses(self, positions: Array) -> Array:
        found = np.empty(positions.shape)
        for i, term in enumerate(self.model.stress.terms):
            low, high = term.covariate(self.lowest[i]), term.covariate(self.highest[i])
            found[..., i] = term.stress_at(low + positions[..., i] * (high - low))
        return np.where(positions == 0, self.lowest, np.where(positions == 1, self.highest, found))

    def between(self, conditions: Array) -> Array:
        """Halfway, in the transformed stresses, from the centre of these conditions (..., levels, names) to the top."""
        found = np.empty(conditions.shape[:-2] + self.highest.shape)
        for i, term in enumerate(self.model.stress.terms):
            centre = term.covariate(conditions[..., i]).mean(axis=-1)
            found[..., i] = term.stress_at((centre + term.covariate(self.highest[i])) / 2)
        return np.where((conditions == self.highest).all(axis=-2), self.highest, found)

    def rounded(self, value: float, stress: int, finer: float = 1) -> list[float]:
        """The round values beside this one that lie in the region."""
        low, high = sorted((self.lowest[stress], self.highest[stress]))
        if value in (low, high):
            return [value]
        return [min(max(one, low), high) for one in neighbours(value, (high - low) * _RESOLUTION / finer)]


def knowing(model: Model, conditions: Iterable[Condition]) -> Model:
    """The model after it has learnt from these conditions whether a share is stated as a percentage."""
    parts = [part for at in conditions if at for part in (at.conditions if isinstance(at, Mission) else [at])]
    terms = []
    for term in model.stress.terms:
        stated = (
            [] if term.is_category else [at[key] for at in parts for key in at if column_if_any(key, [term.column])]
        )
        terms.append(term.for_values(np.array([term.value(value) for value in stated])) if stated else term)
    return model.with_stress(model.stress.with_terms(terms))


def in_words(model: Model, values: Array) -> str:
    return condition_words(model.stress.stated(model.stress.condition_names, values))


def log_median(model: Model, general: Array, conditions: Array) -> Array:
    """At each steady condition."""
    return np.array(
        [model.life(general, Use(one[None], np.ones(1))).log_time(_HALF_FAILED).item() for one in conditions]
    )


def checked_region(model: Model, general: Array, at: Condition, highest: Condition, lowest: Condition) -> Region:
    """From the mildest stresses in use, or from `lowest`, to `highest`."""
    stress, names = model.stress, model.stress.condition_names
    if len(names) > 2 or any(term.is_category for term in stress.terms):
        raise InputError(
            "a design chooses the levels of one or two numeric stresses. For categories or more stresses, state "
            "your own plan with --scheme, and compare others with --versus."
        )
    given = stress.given_values(highest, names)
    if len(given) < len(names):
        missing = [name for name in names if name not in given]
        raise InputError(
            f"a design needs the highest allowed {quoted(missing)}, beyond which units fail in other ways. "
            f"Add --highest '{missing[0]}=VALUE', or state your own plan with --scheme."
        )
    top, use = stress.condition(highest), model.use(at).values
    mildest = use[np.abs(use - top).argmax(axis=0), np.arange(len(names))]
    floors = stress.given_values(lowest, names)
    bottom = np.array([floors.get(name, value) for name, value in zip(names, mildest, strict=True)])
    stress.check_values(names, bottom)
    for what, start in (("use condition", mildest), ("lowest stress", bottom)):
        for i, name in enumerate(names):
            eased = np.where(np.arange(len(names)) == i, start, top)
            if np.subtract(*log_median(model, general, np.array([eased, top]))) > 0:
                continue
            if start[i] >= top[i]:
                raise InputError(
                    f"the {what}, {name} = {start[i]:g}, is not below the highest allowed, {top[i]:g}, so nothing "
                    "would be accelerated. Check both and their units; for a test at one stress, leave --stress out."
                )
            raise InputError(
                f"by the planning values, life is no shorter at {name} = {top[i]:g} than at {start[i]:g}, so nothing "
                "would be accelerated. Check them: a slope is positive if stress shortens life."
            )
    return Region(model, bottom, top)


def check_failures(gauge: Gauge, harshest: Array, units: int, duration: float) -> None:
    """Refuse a test that would see too few failures even with all its units at the harshest steady condition."""
    model, needed = gauge.model, len(gauge.basis)
    life = model.distribution_at(gauge.truths[0], model.stress.stated(model.stress.condition_names, harshest), False)
    if units < needed:
        raise InputError(f"the model has {needed} parameters, so it needs at least as many units. Test more of them.")
    share = float(life.cdf(duration)) if duration < np.inf else 1.0
    if units * share >= needed:
        return
    place = f" at {in_words(model, harshest)}" if len(harshest) else ""
    raise InputError(
        f"even with all {units:,} units{place}, only {units * share:.2g} are expected to fail by {duration:g}, and the "
        f"model needs {needed} failures at the very least. A tenth would fail by {shown(float(life.quantile(0.1)))}, "
        f"and half by {shown(float(life.quantile(0.5)))}. Test for longer, at a higher stress or with more units; "
        "to show a reliability without failures, use --design demonstration."
    )
