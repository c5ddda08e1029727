"""The report's account of the data."""

import math
from itertools import groupby

import numpy as np

from accelife.censoring.errors import InputError
from accelife.models.results.result import Result
from accelife.models.simulation import replayed_plan
from accelife.models.stress.profile import StressProfile
from accelife.plots.style import stress_name, time_label, with_unit
from accelife.reporting.blocks import Block, Bullets, Section, Table, Text

MOST_LEVELS, _MOST_ROWS = 30, 80


def exact(value: float) -> str:
    """A number from the data, unrounded."""
    return f"{value:,.12g}"


def stress_headers(fit: Result) -> list[str]:
    names = fit.model.stress.condition_names
    return [with_unit(*stress_name(fit.model, position)) for position in range(len(names))]


def first_of(count: int) -> str:
    return f" (the first {MOST_LEVELS} of {count:,})" * (count > MOST_LEVELS)


def data_section(fit: Result) -> Section:
    data = fit.data
    counts = f"{data.units:,} units: {data.failures:,} failed and {data.units - data.failures:,} were still running."
    inspected = int(data.count[(data.lower < data.upper) & np.isfinite(data.upper)].sum())
    if inspected:
        counts += f" {inspected:,} of the failures were found at inspections, and are known only within an interval."
    blocks = [Text(counts), Bullets(fit.notes), *_levels(fit), *_steps(fit), *_scheme(fit), _rows(fit)]
    return Section("Data as read", blocks)


def _levels(fit: Result) -> list[Block]:
    columns = fit.model.stress.columns
    if not columns:
        return []
    levels, units, failures = fit.data.level_counts(columns)
    rows = [
        [*map(exact, level), f"{n:,}", f"{r:,}", f"{n - r:,}"]
        for level, n, r in zip(levels[:MOST_LEVELS], units, failures, strict=False)
    ]
    header = [*stress_headers(fit), "Units", "Failures", "Survivors"]
    return [Table(f"Stress levels{first_of(len(levels))}", header, rows, range(len(columns)))]


def _steps(fit: Result) -> list[Block]:
    data, stress = fit.data, fit.model.stress
    if isinstance(stress, StressProfile):
        header, last = stress_headers(fit), float(stress.last_times(np.empty((1, 0)))[0])
        stages = [[*map(exact, values)] for values in fit.stages.tolist()]
    elif len(stress.changes):
        header, last, stages = ["Conditions"], math.inf, [["use"], ["accelerated"]]
    else:
        return []
    failed, edges = np.isfinite(data.upper), [0.0, *stress.changes, last]
    step = np.searchsorted(stress.changes, np.where(failed, data.upper, data.lower))
    failures, survivors = (np.bincount(step, data.count * kind, len(stages)) for kind in (failed, ~failed))
    entered = (failures + survivors)[::-1].cumsum()[::-1]
    rows = [
        [*stage, exact(edges[i]), exact(edges[i + 1]) if edges[i + 1] < math.inf else "end of test"]
        + [f"{counts[i]:,.0f}" for counts in (entered, failures, survivors)]
        for i, stage in enumerate(stages[:MOST_LEVELS])
    ]
    columns = [*header, time_label(data, "From"), time_label(data, "To"), "Units entering", "Failures", "Survivors"]
    remark = "; a failure counts in the step in which it was found" * data.has_intervals
    return [Table(f"Steps{first_of(len(stages))}{remark}", columns, rows, range(len(header)))]


def _scheme(fit: Result) -> list[Block]:
    plan = fit.data.plan
    if plan:
        return [Text(f"The stated censoring scheme{first_of(len(plan))}:"), Bullets([*map(str, plan[:MOST_LEVELS])])]
    try:
        assumed = replayed_plan(fit.model, fit.data)[1]
    except InputError:
        return [Text("No censoring scheme was given.")]
    return [Text(f"{assumed} Only simulations rest on this: the bootstrap and predictive checks.")]


def _rows(fit: Result) -> Block:
    data, columns = fit.data, fit.model.stress.columns
    if len(data.count) > _MOST_ROWS:
        return Text(f"The {len(data.count):,} rows are too many to list here.", "note")
    cells, rows = [], []
    for i, (lower, upper) in enumerate(zip(data.lower, data.upper, strict=True)):
        time, state = exact(lower), "failed" if upper < math.inf else "running"
        if lower < upper < math.inf:
            time = f"{time} to {exact(upper)}"
        cells.append([*(exact(data.stresses[name][i]) for name in columns), time, state])
    for row, members in groupby(range(len(cells)), cells.__getitem__):
        rows.append([*row, exact(data.count[list(members)].sum())])
    header = [*stress_headers(fit)[: len(columns)], time_label(data), "State", "Units"]
    caption = "The rows" + ", with equal neighbours merged" * (len(rows) < len(cells))
    return Table(caption, header, rows, (*range(len(columns)), len(columns) + 1), side_by_side=True)
