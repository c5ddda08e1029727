"""Test plans: a censoring scheme for each stress level, simulated together or attached to data."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from accelife.censoring.category import EMPTY, Category, find_label
from accelife.censoring.columns import quoted
from accelife.censoring.data import Array, LifeData, Samples
from accelife.censoring.errors import InputError
from accelife.censoring.infer import rows_by_level
from accelife.censoring.schemes.base import Group, Observed, Scheme, in_time_order, level_text
from accelife.censoring.schemes.names import parse_scheme
from accelife.censoring.schemes.settings import finite_number, number_or_text

_CONDITION = re.compile(r"""\s*("(?:[^"\\]|\\.)*"|'[^']*'|[^=]+?)\s*=\s*("(?:[^"\\]|\\.)*"|[^,=]*)\s*(?:,|\Z)""")
_LATE_ENTRY = re.compile(r"(.*\))\s*from\s+(\S+)\s*", re.DOTALL)


def parse_group(text: str) -> Group:
    """The Group that `column=value, …: scheme` describes; the inverse of `str`. The conditions are optional.

    `from AGE` after the scheme states late entry.

    >>> dict(parse_group('kv=30, "load: peak"=2.5: type-ii(n=10, r=5)').at)
    {'kv': 30.0, 'load: peak': 2.5}
    """
    conditions, _, scheme = text.rpartition(":")
    unreadable = InputError(f"cannot read the stress level in '{text}'. Write it as in kv=30: type-ii(n=10, r=5).")
    at: dict[str, float | str] = {}
    while conditions.strip():
        match = _CONDITION.match(conditions)
        if match is None:
            raise unreadable
        try:
            column, value = _unquoted(match[1]), match[2].strip()
            stated = _unquoted(value) if value.startswith(('"', "'")) else number_or_text(value)
        except ValueError:
            raise unreadable from None
        if column in at:
            raise InputError(f"'{column}' is given twice in '{text}'. Give each stress level its own scheme.")
        at[column] = stated
        conditions = conditions[match.end() :]
    late = _LATE_ENTRY.fullmatch(scheme)
    return Group(
        parse_scheme(late[1] if late else scheme), at, finite_number("entry", number_or_text(late[2])) if late else 0
    )


def _unquoted(text: str) -> str:
    if text[0] == text[-1] == '"':
        return str(json.loads(text))
    return text[1:-1] if text[0] == text[-1] == "'" else text


def observe_plan(
    groups: Sequence[Group],
    draw_lives: Callable[[int, tuple[int, int]], Array],
    samples: int,
    rng: np.random.Generator,
) -> Samples:
    """Run the whole test `samples` times, on lives from `draw_lives(group_index, shape)`.

    The rows depend on the groups alone, and `level` is the index of each row's group.

    >>> rng = np.random.default_rng(1)
    >>> groups = [parse_group("kv=30: type-ii(n=10, r=2)"), parse_group("kv=40: type-ii(n=10, r=1)")]
    >>> observe_plan(groups, lambda group, shape: rng.exponential(size=shape), 500, rng).level.tolist()
    [0, 0, 0, 1, 1]
    """
    if not groups:
        raise InputError("the plan has no groups. Give at least one scheme.")
    parts = [group.scheme.observe(partial(draw_lives, index), samples, rng) for index, group in enumerate(groups)]
    lower, upper, units, _ = zip(*parts, strict=True)
    level = np.repeat(np.arange(len(parts)), [part.units.shape[1] for part in parts])
    observed = Samples(np.hstack(lower), np.hstack(upper), np.hstack(units), level)
    if not any(group.entry for group in groups):
        return observed
    entry = np.array([group.entry for group in groups])[level]
    last_seen = np.where(observed.upper < np.inf, observed.upper, observed.lower)
    if np.any((observed.units > 0) & (last_seen < entry)):
        raise InputError("a scheme takes units off test before they enter it. Give its times as ages, after the entry.")
    return observed._replace(entry=entry)


def as_life_data(groups: Sequence[Group], samples: Samples, position: int, modes: Sequence[str] = ()) -> LifeData:
    """One sample of a batch from `observe_plan`, without its padding and in time order within each group.

    >>> rng = np.random.default_rng(1)
    >>> groups = [parse_group("kv=30: type-ii(n=10, r=2)")]
    >>> as_life_data(groups, observe_plan(groups, lambda group, shape: rng.exponential(size=shape), 5, rng), 0)
    LifeData(10 units: 2 failed, 8 still running; stresses: kv)
    """
    if any(group.at.keys() != groups[0].at.keys() for group in groups):
        raise InputError("the groups name different stress columns. Give every group a value for each stress.")
    lower, upper, units = (column[position] for column in samples[:3])
    rows = in_time_order(lower, upper, units, first_by=[samples.level])
    level = samples.level[rows]
    columns = {column: np.array([group.at[column] for group in groups])[level] for column in groups[0].at}
    texts = {column: cells for column, cells in columns.items() if cells.dtype.kind == "U"}
    stresses = {column: values for column, values in columns.items() if column not in texts}
    entry = None if samples.entry is None else samples.entry[rows]
    lower = lower[rows] if entry is None else np.maximum(lower[rows], entry)
    mode = None
    if samples.mode is not None:
        mode = Category(tuple(modes), np.where(upper[rows] < np.inf, samples.mode[rows], EMPTY))
    return LifeData(lower, upper[rows], units[rows], stresses, plan=groups, categories=texts, entry=entry, mode=mode)


def with_scheme(
    data: LifeData, scheme_or_groups: Scheme | Group | str | Sequence[Scheme | Group | str], columns: Sequence[str]
) -> LifeData:
    """The data with their test plan: a Group for each of `data.levels(columns)`, in that order.

    A level takes the matching Group that names the most stresses; a bare scheme matches every level. Where a level
    lists failures only, its survivors are added as new last rows. Where it lists survivors, they must be the plan's.

    >>> with_scheme(LifeData.from_times([12, 30]), parse_group("type-ii(n=10, r=2)"), [])
    LifeData(10 units: 2 failed, 8 still running)
    """
    headers = [data.column(column) for column in columns]
    table, index = data.levels(headers)
    plan = _matched(_groups(scheme_or_groups), data, headers, table)
    plan = tuple(
        replace(group, entry=_common_entry(data, rows)) for group, rows in zip(plan, rows_by_level(index), strict=True)
    )
    lower, notes = data.lower.copy(), list(data.notes)
    added: list[tuple[int, float, float]] = []  # level, time, count
    for level, (group, listed) in enumerate(zip(plan, rows_by_level(index), strict=True)):
        rows = listed[data.count[listed] > 0]
        where = f"{level_text(group.at)}: " if group.at else ""
        try:
            whole = group.scheme._as_seen(data.lower[rows], data.upper[rows], data.count[rows])
        except InputError as error:
            raise InputError(f"{where}{error}") from None
        note = where + group.scheme._note(whole)
        exact = rows[data.lower[rows] == data.upper[rows]]
        lower[exact] = group.scheme._failure_lower(data.upper[exact])
        if np.any(lower[exact] < data.upper[exact]):
            note += " Each failure time was read as the inspection that found it."
        missing = group.scheme.n - int(data.count[rows].sum())
        if missing:
            added += [(level, time, count) for time, count in _survivors(whole)]
            note += f" Survivors added from the plan: {missing}."
        if not any(earlier.startswith(note) for earlier in data.notes):
            notes.append(note)
    told = replace(data, lower=lower, notes=tuple(notes), plan=plan)
    return _with_survivors(told, index, added) if added else told


def _common_entry(data: LifeData, rows: Array) -> float:
    entries = np.unique(data.entry[rows]) if data.entry is not None else np.zeros(1)
    if len(entries) > 1:
        raise InputError(
            "a scheme describes units that start together, but the units of one level have several entry times. "
            "Leave the scheme out, and list the survivors in the data."
        )
    return float(entries[0])


def _groups(given: Any) -> list[Group]:
    items = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    if not items:
        raise InputError("the plan has no groups. Give at least one scheme.")
    return [
        parse_group(item) if isinstance(item, str) else item if isinstance(item, Group) else Group(item)
        for item in items
    ]


def _matched(groups: list[Group], data: LifeData, headers: list[str], table: Array) -> tuple[Group, ...]:
    levels = [data.condition(headers, values) for values in table]
    candidates: list[list[Group]] = [[] for _ in levels]
    for group in groups:
        matches = np.ones(len(table), dtype=bool)
        for column, value in group.at.items():
            header = data.column(column)
            if header not in headers:
                stresses = f"its stresses are {quoted(headers)}" if headers else "it has no stress column"
                raise InputError(f"'{group}' names '{header}', which the model does not use: {stresses}.")
            if header in data.categories:
                value = find_label(f"'{header}'", value, data.categories[header].labels)
            matches &= np.isclose(table[:, headers.index(header)], finite_number(column, value), rtol=1e-12, atol=0)
        if not matches.any():
            shown = "; ".join(map(level_text, levels[:8])) + ("; …" if len(levels) > 8 else "")
            raise InputError(
                f"the data have no rows at {level_text(group.at)}; their levels are {shown}. "
                "Correct the value or, if nothing failed there, add a row for that level's survivors."
            )
        for level in np.flatnonzero(matches):
            candidates[level].append(group)
    return tuple(Group(_most_specific(found, at), at) for found, at in zip(candidates, levels, strict=True))


def _most_specific(groups: list[Group], at: dict[str, float | str]) -> Scheme:
    if not groups:
        raise InputError(f"no scheme is given for {level_text(at)}. Give one for every stress level.")
    most = max(len(group.at) for group in groups)
    schemes = list(dict.fromkeys(group.scheme for group in groups if len(group.at) == most))
    if len(schemes) > 1:
        raise InputError(
            f"{schemes[0]} and {schemes[1]} both apply to {level_text(at) or 'the data'}. "
            "Give each stress level one scheme, as in kv=30: type-ii(n=10, r=5)."
        )
    return schemes[0]


def _survivors(whole: Observed) -> list[tuple[float, float]]:
    running = np.isinf(whole.upper) & (whole.units > 0)
    return list(zip(whole.lower[running], whole.units[running], strict=True))


def _with_survivors(data: LifeData, index: Array, added: list[tuple[int, float, float]]) -> LifeData:
    level, times, counts = (np.array(column) for column in zip(*added, strict=True))
    first_row = np.unique(index, return_index=True)[1]
    like, unusable = np.r_[np.arange(len(index)), first_row[level]], dict(data.unusable)

    def is_known(column: str, values: Array) -> bool:
        """Whether the added survivors can take their level's value."""
        if np.any((values != values[first_row][index]) & np.isin(index, level)):
            unusable[column] = (
                f"'{column}' is not known for the survivors that the scheme added. List them in the data."
            )
            return False
        return True

    return replace(
        data,
        lower=np.r_[data.lower, times],
        upper=np.r_[data.upper, np.full(len(times), np.inf)],
        count=np.r_[data.count, counts],
        stresses={name: values[like] for name, values in data.stresses.items() if is_known(name, values)},
        categories={name: texts.take(like) for name, texts in data.categories.items() if is_known(name, texts.codes)},
        entry=None if data.entry is None else data.entry[like],
        mode=data.mode and Category(data.mode.labels, np.r_[data.mode.codes, np.full(len(times), EMPTY)]),
        unusable=unusable,
    )
