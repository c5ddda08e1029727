"""Simulated tests: lives from a model, seen through a censoring plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from accelife.censoring.category import Category
from accelife.censoring.columns import quoted
from accelife.censoring.data import Array, LifeData, Samples
from accelife.censoring.errors import InputError
from accelife.censoring.infer import infer_plan
from accelife.censoring.plan import Group, as_life_data, observe_plan, with_scheme
from accelife.censoring.schemes.base import Scheme
from accelife.models.arrays import LOG_HUGE, NUMPY, split
from accelife.models.model import Model
from accelife.models.results.estimate import DEFAULT_SEED, whole_number
from accelife.models.stress.terms import Term, column_if_any

type Plan = Scheme | Group | Sequence[Group]

# Lives drawn at once; it bounds the memory of a batch.
_LIVES = 400_000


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


def _by_group(model: Model, general: Array, groups: Sequence[Group], count: int, rng: np.random.Generator) -> Samples:
    values, core = group_values(model, groups), model.core(NUMPY, split(general))

    def draw_lives(group: int, shape: tuple[int, ...]) -> Array:
        cumulative, entry = rng.standard_exponential(shape), groups[group].entry
        with np.errstate(all="ignore"):
            if entry:
                # Given survival to the entry, the rest of the cumulative hazard is again a unit exponential.
                cumulative += np.exp(model.stress.log_hazards(core, np.array([entry]), values[group])[0])
            log_time = model.stress.log_time(core, np.log(cumulative), values[group])
        return np.exp(np.clip(log_time, -LOG_HUGE, LOG_HUGE))

    return observe_plan(groups, draw_lives, count, rng)


def simulate_samples(
    model: Model, general: Array, groups: Sequence[Group], count: int, rng: np.random.Generator
) -> tuple[Samples, Array]:
    """`count` tests and the stresses of their levels. `general` is one parameter vector, or one for each test."""
    samples, values = _by_group(model, general, groups, count, rng), group_values(model, groups)
    levels, level = np.unique(values, axis=0, return_inverse=True) if values.size else (values[:1], [0] * len(groups))
    return samples._replace(level=np.asarray(level)[samples.level]), levels


def batch_sizes(groups: Sequence[Group], count: int) -> list[int]:
    """`count` tests, split into batches of bounded memory."""
    size = int(np.clip(_LIVES // sum(group.scheme.n for group in groups), 1, 2000))
    return [min(size, count - first) for first in range(0, count, size)]


def replayed_plan(model: Model, data: LifeData) -> tuple[tuple[Group, ...], str]:
    """The plan by which to simulate tests like this one, and a sentence that says what it is."""
    if data.units > 10_000_000:
        raise InputError(f"simulating tests of {data.units:,} units is too slow to be useful. Use a profile interval.")
    if data.plan and all(set(group.at) == set(model.stress.columns) for group in data.plan):
        return data.plan, "Simulated tests replay the stated scheme."
    return infer_plan(data, model.stress.columns)


def simulate(model: Model, parameters: Mapping[str, float], scheme: Plan, seed: int = DEFAULT_SEED) -> LifeData:
    """One simulated test: lives t with H(t) ~ exponential(1), censored by a scheme, or by one `Group` per stress.

    >>> import accelife as al
    >>> al.simulate(al.Model("weibull"), {"shape": 2, "scale": 100}, al.scheme("type-ii", n=20, r=8))
    LifeData(20 units: 8 failed, 12 still running)
    """
    given = [Group(scheme)] if isinstance(scheme, Scheme) else [scheme] if isinstance(scheme, Group) else list(scheme)
    if not given or not all(isinstance(group, Group) for group in given):
        raise InputError("give one scheme, or a list of Group(scheme, at) with one for each stress level.")
    rng = np.random.default_rng(whole_number("the seed", seed, 0))
    model = for_groups(model, given)
    columns, values = model.stress.columns, group_values(model, given)
    groups = [replace(group, at=model.stress.stated(columns, row)) for group, row in zip(given, values, strict=True)]
    return as_life_data(groups, _by_group(model, model.vector(parameters), groups, 1, rng), 0)


def prepared(model: Model, data: LifeData, scheme: Plan | None) -> tuple[Model, LifeData]:
    """The model under the data's own headers, and the data completed by the scheme, if there is one."""
    if not isinstance(model, Model):
        raise InputError(f"the first argument is a {type(model).__name__}. Give a Model, then the data.")
    model = model.for_data(data)
    if scheme is not None:
        data = with_scheme(data, scheme, model.stress.columns)
    if not data.count.all():
        data = replace(data.select(data.count > 0), plan=data.plan)
    return model.for_data(data) if scheme is not None else model, data
