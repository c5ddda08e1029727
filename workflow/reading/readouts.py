"""Readout tables: so many failed, of so many tested, at each time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accelife.censoring.columns import is_mode_header, quoted
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import count_headers as counting
from accelife.reading import vocabulary as known
from accelife.reading.legs import Tallies, find_legs, reconcile
from accelife.reading.messages import option, plain
from accelife.reading.numeric import FRACTION, NumberReader, holds_numbers
from accelife.reading.roles import TimeColumns, only
from accelife.reading.rows import Rows
from accelife.reading.table import Table
from accelife.reading.wide import is_fractions

KINDS = ("new", "cumulative", "separate")


class ReadoutColumns(NamedTuple):
    """The columns of counts. `failures` may hold cells such as "4/77", or be `passed` if only those are given."""

    failures: str
    tested: str | None
    passed: str | None
    withdrawn: str | None


class Readouts(NamedTuple):
    """A row for the failures found at each readout and one for the units last seen at it."""

    rows: Rows
    counts: Array
    source: Array  # The position in the table of each row's readout.
    warnings: list[str]


def find_readouts(
    table: Table, named: dict[str, str | None], free: Sequence[str], *, asked: bool
) -> ReadoutColumns | None:
    """The columns of a readout table, if this is one. `asked` says that the user takes it for one."""
    if named.get("status") or ("status" in named and "failures" not in named):
        return None
    numeric = [header for header in free if holds_numbers(table, header)]
    tested = [header for header in numeric if counting.is_tested_header(header)]
    sizes = tested or [header for header in numeric if counting.is_count_header(header)]
    sizes = sizes or [header for header in numeric if counting.is_units_header(header)]
    sizes = [count] if (count := named.get("count")) else sizes
    passed = [header for header in numeric if counting.is_passed_header(header) or _is_survivors(table, header)]
    withdrawn = [header for header in numeric if counting.is_withdrawn_header(header)]

    failures = named.get("failures")
    if not (failures or asked) and any(_is_worded_status(table, header) for header in free if header not in numeric):
        return None
    if tallies := [header for header in numeric if counting.is_tally_header(header) and not failures]:
        failures = only("failures", [one for one in tallies if not counting.is_cumulative_header(one)] or tallies)
        if not (asked or _are_counts(table, tallies[0], tested, sizes, passed + withdrawn)):
            return None
    elif not failures:
        _refuse_levels_across(table, free)
        if any(known.is_status_header(header) for header in numeric if header not in passed):
            return None
        counted = [header for header in passed[:1] if sizes and not _is_binary(table, header)]
        failures = _column_of_fractions(table, free) or next(iter(counted), None)
    if not failures:
        return None
    return ReadoutColumns(failures, only("count", sizes), next(iter(passed), None), next(iter(withdrawn), None))


def _are_counts(table: Table, failures: str, tested: list[str], sizes: list[str], others: list[str]) -> bool:
    """Zeros and ones under "Failed" are a status, unless something else shows them to be counts."""
    if not (known.is_status_header(failures) and _is_binary(table, failures)):
        return bool(sizes or others)
    # Units at risk that count down to 1 have a row each.
    lots = any(_is_binary(table, header) or "1" not in map(known.phrase, _cells(table, header)) for header in tested)
    return lots or not all(_is_binary(table, header) for header in others)


def _column_of_fractions(table: Table, free: Sequence[str]) -> str | None:
    """The column of cells such as 4/77. Where neither its header nor a 0 says so, they may be sizes or ratios."""
    header = next((one for one in free if is_fractions(table, one) and not known.has_other_role(one)), None)
    if header is None or counting.describes_readout(header) or counting.fraction_legend(header):
        return header
    if any(str(cell).lstrip("'").startswith("0") for cell in _cells(table, header)):
        return header
    raise InputError(
        f"{table.at(header, 0)}, which may be failed/tested. If it is, use {option('failures', header)}. "
        f"If every row is a failure, use {option('status', 'none')}."
    )


def _is_survivors(table: Table, header: str) -> bool:
    return known.bare_name(header) == "survivors" and not _is_binary(table, header)


def _refuse_levels_across(table: Table, free: Sequence[str]) -> None:
    if len(across := [header for header in free if is_fractions(table, header)]) > 1:
        raise InputError(
            f"{quoted(across)} each hold readouts. If each is one lot or one level of a stress, say what they differ "
            f"in with {option('wide')}. Otherwise keep only the column of failed/tested."
        )


def _is_worded_status(table: Table, header: str) -> bool:
    return known.is_status_header(header) and not is_mode_header(header) and not is_fractions(table, header)


def _is_binary(table: Table, header: str) -> bool:
    return not any(known.phrase(cell).isdecimal() and int(known.phrase(cell)) > 1 for cell in _cells(table, header))


def _cells(table: Table, header: str) -> list[object]:
    return table.columns[header].distinct()[0]


def read_readouts(
    numbers: NumberReader,
    times: TimeColumns,
    columns: ReadoutColumns,
    free: Sequence[str],
    kind: str | None,
    mode: str | None,
) -> Readouts:
    """The failures between each two readouts of a leg, and the units withdrawn or still running after each."""
    if kind not in (None, *KINDS):
        raise InputError(
            f"'{plain(kind)}' is no kind of readouts. Use {option('readouts', 'new')}, {' or '.join(KINDS[1:])}."
        )
    table, time = numbers.table, times.upper or times.time
    at = numbers.read(time).values
    table.refuse(time, at < 0, "but a readout cannot come before the test. Correct the time.")
    failed, tested = _failed_and_tested(numbers, columns)
    withdrawn = np.nan_to_num(_counts(numbers, columns.withdrawn, gaps=True)) if columns.withdrawn else None
    if np.isnan(tested).all() and withdrawn is not None and not (kind or times.upper or known.is_readout_header(time)):
        raise InputError(
            f"'{columns.failures}' and '{columns.withdrawn}' count units. If each '{time}' is a readout that found "
            f"these failures, use {option('readouts', 'new')}. If they failed at that very time, give failures and "
            "survivors rows of their own, with a 'status' and a 'count' column."
        )
    table.refuse(
        columns.failures,
        (at == 0) & (failed > 0),
        "so units had failed at time 0. Those dead on arrival have no life to fit: take them out of this readout's "
        "failed and tested, and report them as a fraction of their own.",
    )
    if kind is None and counting.is_cumulative_header(columns.failures):
        kind = "cumulative"
    tallies = Tallies(table, columns.failures, at, failed, tested, withdrawn)
    legs = find_legs(tallies, free, kind, mode or next(filter(is_mode_header, free), None))
    new, leaving, notes, warnings = reconcile(tallies, legs, kind)
    before = np.zeros(len(at))
    for leg in legs:
        before[leg[1:]] = at[leg[:-1]]
    if times.upper:
        stated = np.nan_to_num(numbers.read(times.time, gaps=True).values)
        table.refuse(times.time, stated < before, "which is before the readout above. Correct the times.")
        before = stated

    # A readout that found nothing stays, with a count of 0, since it tells when the units were inspected.
    source = np.repeat(np.arange(len(at)), 2)
    lower, upper = np.column_stack([before, at]).ravel(), np.column_stack([at, np.full(len(at), np.inf)]).ravel()
    counts = np.column_stack([new, leaving]).ravel()
    keep = (counts > 0) | np.isfinite(upper)
    of = f" of '{columns.tested}'" if columns.tested else ""
    found = f"{'all but ' * (columns.failures == columns.passed)}'{columns.failures}'{of}"
    opening = f"Readouts: {found} were found failed at the time in column '{time}'."
    return Readouts(Rows(lower[keep], upper[keep], [opening, *notes]), counts[keep], source[keep], warnings)


def _failed_and_tested(numbers: NumberReader, columns: ReadoutColumns) -> tuple[Array, Array]:
    """The two counts of each row; `tested` is NaN where the table does not say."""
    table = numbers.table
    refuse_merged(table, columns.failures)
    if is_fractions(table, columns.failures):
        return _split_fractions(numbers, columns.failures)
    failed = _counts(numbers, columns.failures, gaps=True)
    table.refuse(columns.failures, np.isnan(failed), "but a readout needs its count. Write 0 for none.")
    if columns.failures == columns.passed and columns.tested:
        tested = _counts(numbers, columns.tested)
        table.refuse(columns.passed, failed > tested, "which is more than were tested. Correct the counts.")
        return tested - failed, tested
    tested = _counts(numbers, columns.tested, gaps=True) if columns.tested else np.full(len(failed), np.nan)
    if columns.passed:
        total = failed + _counts(numbers, columns.passed, gaps=True)
        table.refuse(columns.passed, total > tested + np.cumsum(failed), "which is more than were tested. Correct it.")
        tested = tested if columns.tested else total
    if not (columns.tested or columns.passed or columns.withdrawn):
        raise InputError(
            f"'{columns.failures}' counts failures, but no column says how many units were tested. "
            f"Name it with {option('count')}."
        )
    table.refuse(columns.failures, failed > tested, "which is more than were tested. Correct the counts.")
    return failed, tested


def _split_fractions(numbers: NumberReader, header: str) -> tuple[Array, Array]:
    table = numbers.table
    cells, codes = table.columns[header].distinct()
    matches = [FRACTION.fullmatch(cell) if isinstance(cell, str) else None for cell in cells]
    table.refuse(
        header,
        np.array([match is None for match in matches])[codes],
        "but the other readouts give failed/tested, as in 4/77. Write it so, as text, lest it become a date.",
    )
    first, second = np.array([match.groups() for match in matches if match], dtype=float)[codes].T
    legend = counting.fraction_legend(header)
    stated = dict(zip(legend or ("failed", "tested"), (first, second), strict=True))
    tested = stated.get("tested", first + second)
    failed = stated["failed"] if "failed" in stated else tested - stated["passed"]
    headed = "in the header, as in 'Passed/Tested', 'Tested/Failed' or '168 h (failed/tested)'."
    if legend:
        table.refuse(header, (failed < 0) | (failed > tested), "which is more than were tested. Correct the counts.")
    else:
        table.refuse(header, failed > tested, f"which cannot be failed/tested. Correct it, or say what it is {headed}")
        if not counting.is_tally_header(header) and (2 * failed > tested).all():
            raise InputError(f"{table.at(header, 0)}, which could be failed or passed of tested. Say which {headed}")
    return failed, tested


def _counts(numbers: NumberReader, header: str, *, gaps: bool = False) -> Array:
    values = numbers.read(header, gaps=gaps).values
    numbers.table.refuse(header, (values < 0) | (values > np.floor(values)), "but counts are 0, 1, 2, … Correct it.")
    return values


def refuse_merged(table: Table, header: str) -> None:
    """A count that is merged over several rows may be their total."""
    if table.columns[header].merged:
        raise InputError(
            f"'{header}' has a cell that is merged with others, so its count could be that of each or of all "
            "together. Unmerge it, and give each cell its own count."
        )
