"""The report's account of the data."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.frequentist.checks.steps import Step, steps_of
from accelife.models.results.result import Result
from accelife.models.simulation import replayed_plan
from accelife.plots.style import stress_name, time_label, with_unit
from accelife.reporting.blocks import Block, Bullets, Section, Table, Text, exact

MOST_LEVELS, _MOST_ROWS = 30, 80
# Up to this many columns, two halves of a table fit side by side.
_NARROW = 4


def _headers(fit: Result, columns: Sequence[str]) -> list[str]:
    names = fit.model.stress.condition_names
    return [with_unit(*stress_name(fit.model, names.index(name))) if name in names else name for name in columns]


def level_headers(fit: Result) -> list[str]:
    return _headers(fit, fit.model.stress.columns)


def level_cells(fit: Result, level: Array) -> list[str]:
    """A level's stresses, with categories and profiles under their labels."""
    stated = fit.model.stress.stated(fit.model.stress.columns, level)
    return [value if isinstance(value, str) else exact(value) for value in stated.values()]


def first_of(count: int) -> str:
    return f" (the first {MOST_LEVELS} of {count:,})" * (count > MOST_LEVELS)


def data_section(fit: Result) -> Section:
    data = fit.data
    counts = f"{data.units:,} units: {data.failures:,} failed, and {data.units - data.failures:,} still running."
    inspected = int(data.count[(data.lower < data.upper) & np.isfinite(data.upper)].sum())
    if inspected:
        counts += f" {inspected:,} of the failures were found at inspections, and are known only within an interval."
    if data.entry is not None:
        counts += (
            f" {data.count[data.entry > 0].sum():,.0f} entered the test late, and count only from then on; "
            "the fit allows for the units that failed unseen before. Ages, and lives at use, count from new."
        )
    return Section("Data as read", [Text(counts), Bullets(fit.notes), *_levels(fit), *_steps(fit), *_scheme(fit)])


def _levels(fit: Result) -> list[Block]:
    columns = fit.model.stress.columns
    if not columns:
        return []
    levels, units, failures = fit.data.level_counts(columns)
    counts = [("Units", units), ("Failures", failures), ("Survivors", units - failures)]
    counts += [(f"Failed by {name}", own.data.level_counts(columns)[2]) for name, own in fit.modes.items()]
    rows = [
        [*level_cells(fit, level), *(f"{column[i]:,}" for _, column in counts)]
        for i, level in enumerate(levels[:MOST_LEVELS])
    ]
    caption = ("Groups" if fit.model.stress.varies_in_time else "Stress levels") + first_of(len(levels))
    return [Table(caption, [*level_headers(fit), *(name for name, _ in counts)], rows, range(len(columns)))]


def _steps(fit: Result) -> list[Block]:
    data, stress = fit.data, fit.model.stress
    if not stress.varies_in_time:
        return []
    steps = steps_of(stress, data)
    stepped = {name: i for i, name in enumerate(stress.condition_names) if name not in stress.columns}

    def stresses(step: Step) -> list[str]:
        if stress.has_factor:
            return ["accelerated" if step.first[0] else "use"]
        return [" → ".join(dict.fromkeys(map(exact, (step.first[i], step.last[i])))) for i in stepped.values()]

    rows = [
        [*level_cells(fit, step.level), *stresses(step), exact(step.start)]
        + [exact(step.end) if step.end < math.inf else "end of test"]
        + [f"{count:,}" for count in (step.units, step.failures, step.survivors)]
        for step in steps[:MOST_LEVELS]
    ]
    header = level_headers(fit) + (["Conditions"] if stress.has_factor else _headers(fit, list(stepped)))
    columns = [*header, time_label(data, "From"), time_label(data, "To"), "Units entering", "Failures", "Survivors"]
    remark = "; an arrow is a linear ramp" * any(step.is_ramp for step in steps)
    remark += "; a failure counts in the step in which it was found" * data.has_intervals
    return [Table(f"Steps{first_of(len(steps))}{remark}", columns, rows, range(len(header)))]


def _scheme(fit: Result) -> list[Block]:
    plan = fit.data.plan
    if plan:
        return [Text(f"The stated censoring scheme{first_of(len(plan))}:"), Bullets([*map(str, plan[:MOST_LEVELS])])]
    try:
        assumed = replayed_plan(fit.model, fit.data)[1]
    except InputError:
        return [Text("No censoring scheme was given.")]
    reach = "No estimate rests on this, but chi-square limits do, and so does whatever is simulated."
    return [Text(f"{assumed} {reach}")]


def rows_section(fit: Result) -> Section:
    data, title = fit.data, "The rows"
    if len(data.count) > _MOST_ROWS:
        return Section(title, [Text(f"The {len(data.count):,} rows are too many to list here.", "note")])
    levels, level = data.levels(fit.model.stress.columns)
    cells, rows, modes = [], [], None if data.mode is None else data.mode.cells()
    for i, (lower, upper) in enumerate(zip(data.lower, data.upper, strict=True)):
        time = f"{exact(lower)} to {exact(upper)}" if lower < upper < math.inf else exact(lower)
        state = "running" if upper == math.inf else "failed" if modes is None else f"failed by {modes[i]}"
        entry = [] if data.entry is None else [exact(data.entry[i])]
        cells.append([*level_cells(fit, levels[level[i]]), *entry, time, state])
    for row, members in groupby(range(len(cells)), cells.__getitem__):
        rows.append([*row, exact(data.count[list(members)].sum())])
    entered = [] if data.entry is None else [time_label(data, "Entry")]
    header = [*level_headers(fit), *entered, time_label(data), "State", "Units"]
    caption = "As fitted" + ", with equal neighbours merged" * (len(rows) < len(cells))
    words = (*range(levels.shape[1]), len(header) - 2)
    return Section(title, [Table(caption, header, rows, words, side_by_side=len(header) <= _NARROW)])
