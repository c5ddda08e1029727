"""Simulated tests: lives from a model, seen through a censoring plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from accelife.censoring.category import Category
from accelife.censoring.columns import quoted
from accelife.censoring.data import Array, LifeData, Samples
from accelife.censoring.errors import InputError
from accelife.censoring.infer import infer_plan
from accelife.censoring.plan import Group, as_life_data, observe_plan, with_scheme
from accelife.censoring.schemes.base import Scheme
from accelife.models.arrays import LOG_HUGE, NUMPY, split
from accelife.models.competing import modes_named, with_modes
from accelife.models.model import Model
from accelife.models.results.estimate import DEFAULT_SEED, whole_number
from accelife.models.stress.terms import Term, column_if_any

type Plan = Scheme | Group | Sequence[Group]

# Lives drawn at once; it bounds the memory of a batch.
_LIVES = 400_000
# With this many tests in a batch, its fixed cost of a few milliseconds no longer counts.
_TESTS = 10_000
# An inspection interval is cut here to tell which mode its failures were by: finely at its start, where most of a long
# interval's failures lie. The chances are then right to about 0.1%.
_SLICE_EDGES = np.linspace(0, 1, 25) ** 2


def group_values(model: Model, groups: Sequence[Group]) -> Array:
    """Each group's stresses, (groups, columns), checked against the model."""
    columns, rows = model.stress.columns, []
    for group in groups:
        if group.at and not columns:
            raise InputError(f"a group sets {quoted(group.at)}, but all units of this model share one condition.")
        given = model.stress.given_values(group.at, columns)
        if len(given) < len(columns):
            raise InputError(f"each group needs a value for {quoted(columns)}, as in '{columns[0]}=1: {group.scheme}'.")
        rows.append([given[name] for name in columns])
    values = np.array(rows).reshape(len(groups), len(columns))
    if columns:
        model.stress.check_values(columns, values)
    return values


def for_groups(model: Model, groups: Sequence[Group]) -> Model:
    """The model with the categories that a plan's groups name, where it has no data to learn them from."""
    terms = []
    for term in model.stress.terms:
        stated = [value for group in groups for key, value in group.at.items() if column_if_any(key, [term.column])]
        if term.is_category and not term.labels and stated:
            term = Term.named(term.column, Category.of(stated).labels, term.unit)
        elif not term.is_category and stated:
            term = term.for_values(np.array([term.value(value) for value in stated]))
        terms.append(term)
    return model if tuple(terms) == model.stress.terms else model.with_stress(model.stress.with_terms(terms))


def for_truth(model: Model, parameters: Mapping[str, float]) -> Model:
    """The model with the failure modes that true values name, as MODE.NAME."""
    return model if model.parts else with_modes(model, modes_named(model, list(parameters)))


def log_lives(
    model: Model, general: Array, level: Array, entry: float, shape: tuple[int, ...], rng: np.random.Generator
) -> Array:
    """Log lives of units on test at one level that have reached the age `entry`; with modes, the first of theirs."""
    if model.parts:
        return np.min(
            [log_lives(part, general[..., own], level, entry, shape, rng) for _, part, own in model.parts], axis=0
        )
    core, cumulative = model.core(NUMPY, split(general)), rng.standard_exponential(shape)
    with np.errstate(all="ignore"):
        if entry:
            # Given survival to the entry, the rest of the cumulative hazard is again a unit exponential.
            cumulative += np.exp(model.stress.log_hazards(core, np.array([entry]), level)[0])
        return model.stress.log_time(core, np.log(cumulative), level)


def _by_group(model: Model, general: Array, groups: Sequence[Group], count: int, rng: np.random.Generator) -> Samples:
    values = group_values(model, groups)

    def draw_lives(group: int, shape: tuple[int, ...]) -> Array:
        log_time = log_lives(model, general, values[group], groups[group].entry, shape, rng)
        # Under a vague prior a life can end within rounding error of its entry, and must not end before it.
        return np.maximum(np.exp(np.clip(log_time, -LOG_HUGE, LOG_HUGE)), np.nextafter(groups[group].entry, np.inf))

    samples = observe_plan(groups, draw_lives, count, rng)
    return _with_causes(model, general, samples, values, rng) if model.parts else samples


def _with_causes(model: Model, general: Array, samples: Samples, levels: Array, rng: np.random.Generator) -> Samples:
    """The rows once for each failure mode, with every row's failures shared out among its copies."""
    lower, upper, units, level, entry, _ = samples
    failed = upper < np.inf
    start, end = lower if entry is None else np.maximum(lower, entry), np.where(failed, upper, lower)
    cores = [part.core(NUMPY, split(np.atleast_2d(general)[:, None, own])) for _, part, own in model.parts]

    def log_hazards(time: Array) -> Array:
        """log H and log h, (2, samples, rows, modes)."""
        exposure = model.stress.exposure(np.maximum(time, np.finfo(float).tiny)[:, None], levels, level)
        each = [exposure.log_hazards(core) for core in cores]
        return np.stack([np.broadcast_arrays(*logs) for logs in each], axis=-1)[:, :, 0]

    with np.errstate(all="ignore"):
        chances = special.softmax(log_hazards(end)[1], axis=-1)
        if (start < end).any():
            # Within each slice of an interval, the modes share the failures as they share the rise of H.
            cumulative = np.exp([log_hazards(start + (end - start) * edge)[0] for edge in _SLICE_EDGES])
            rise, whole = np.diff(cumulative, axis=0), cumulative.sum(axis=-1, keepdims=True)
            failing = -np.diff(np.exp(whole[0] - whole), axis=0)
            within = np.nansum(failing * rise / rise.sum(axis=-1, keepdims=True), axis=0).clip(0)
            total = within.sum(axis=-1, keepdims=True)
            chances = np.where(total > 0, within / total, chances)
    count = len(model.parts)
    # Survivors, and lives beyond the range of a double, stay in the first copy.
    chances = np.where(failed[..., None] & np.isfinite(chances).all(axis=-1, keepdims=True), chances, np.eye(count)[0])
    shared = rng.multinomial(units.astype(np.int64), chances).swapaxes(1, 2).reshape(len(units), -1).astype(float)
    lower, upper, mode = np.tile(lower, count), np.tile(upper, count), np.arange(count).repeat(len(level))
    return Samples(lower, upper, shared, np.tile(level, count), None if entry is None else np.tile(entry, count), mode)


def simulate_samples(
    model: Model, general: Array, groups: Sequence[Group], count: int, rng: np.random.Generator
) -> tuple[Samples, Array]:
    """`count` tests and the stresses of their levels. `general` is one parameter vector, or one for each test."""
    samples, values = _by_group(model, general, groups, count, rng), group_values(model, groups)
    levels, level = np.unique(values, axis=0, return_inverse=True) if values.size else (values[:1], [0] * len(groups))
    return samples._replace(level=np.asarray(level)[samples.level]), levels


def batch_sizes(groups: Sequence[Group], count: int) -> list[int]:
    """`count` tests, split into batches of bounded memory."""
    size = int(np.clip(_LIVES // sum(group.scheme.n for group in groups), 1, _TESTS))
    return [min(size, count - first) for first in range(0, count, size)]


def replayed_plan(model: Model, data: LifeData) -> tuple[tuple[Group, ...], str]:
    """The plan by which to simulate tests like this one, and a sentence that says what it is."""
    if data.units > 10_000_000:
        raise InputError(f"simulating tests of {data.units:,} units is too slow to be useful. Use a profile interval.")
    if model.parts:
        # Failures by a mode that the model leaves out are part of the censoring.
        data = data.of_modes([part.name for part in model.parts])
    if data.plan and all(set(group.at) == set(model.stress.columns) for group in data.plan):
        return data.plan, "Simulated tests replay the stated scheme."
    return infer_plan(data, model.stress.columns)


def simulate(model: Model, parameters: Mapping[str, float], scheme: Plan, seed: int = DEFAULT_SEED) -> LifeData:
    """One simulated test: lives t with H(t) ~ exponential(1), censored by a scheme, or by one `Group` per stress.

    Parameters named MODE.NAME, such as "Crack.shape", give competing failure modes.

    >>> import accelife as al
    >>> al.simulate(al.Model("weibull"), {"shape": 2, "scale": 100}, al.scheme("type-ii", n=20, r=8))
    LifeData(20 units: 8 failed, 12 still running)
    """
    given = [Group(scheme)] if isinstance(scheme, Scheme) else [scheme] if isinstance(scheme, Group) else list(scheme)
    if not given or not all(isinstance(group, Group) for group in given):
        raise InputError("give one scheme, or a list of Group(scheme, at) with one for each stress level.")
    rng = np.random.default_rng(whole_number("the seed", seed, 0))
    model = for_truth(for_groups(model, given), parameters)
    columns, values = model.stress.columns, group_values(model, given)
    groups = [replace(group, at=model.stress.stated(columns, row)) for group, row in zip(given, values, strict=True)]
    samples = _by_group(model, model.vector(parameters), groups, 1, rng)
    return as_life_data(groups, samples, 0, [part.name for part in model.parts])


def prepared(model: Model, data: LifeData, scheme: Plan | None) -> tuple[Model, LifeData]:
    """The model under the data's own headers and failure modes, and the data completed by any scheme."""
    if not isinstance(model, Model):
        raise InputError(f"the first argument is a {type(model).__name__}. Give a Model, then the data.")
    model = model.for_data(data)
    if scheme is not None:
        data = with_scheme(data, scheme, model.stress.columns)
    if not data.count.all():
        data = replace(data.select(data.count > 0), plan=data.plan)
    if data.mode and not model.parts:
        model = with_modes(model, data.mode.labels)
    return model.for_data(data) if scheme is not None else model, data
