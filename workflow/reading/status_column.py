"""Which column tells failures from survivors, and whether a table without one really has only failures."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from accelife.censoring.columns import is_mode_header, quoted, words
from accelife.censoring.errors import InputError
from accelife.reading import count_headers as counting
from accelife.reading import vocabulary as known
from accelife.reading.messages import option, shown, some
from accelife.reading.modes import status_from_modes
from accelife.reading.numeric import MISSING, holds_numbers, refuse_failed_formulas
from accelife.reading.roles import few_phrases, only
from accelife.reading.status import FailureValue, Status, read_status
from accelife.reading.table import Table

_STATUS_VALUES = known.FAILURE_WORDS | known.SURVIVOR_WORDS | known.TRUE_WORDS | known.FALSE_WORDS
_PLAIN_SURVIVORS = known.SURVIVOR_WORDS - {"s", "c", "rc", "ok"}
_FOUND_FAILED = known.LEFT_WORDS | known.INTERVAL_WORDS


def find_status(
    table: Table, named: dict[str, str | None], free: Sequence[str], failure_value: FailureValue | None
) -> tuple[Status | None, list[str]]:
    """The status, and the columns that are left."""
    mode = named.get("mode")
    echoes: list[str] = []
    if "status" in named:
        header = named["status"]
    else:
        candidates = _candidates(table, free)
        fullest = None if failure_value is not None else _fullest(table, candidates, free)
        header, echoes = fullest or (only("status", candidates), [])
    if failure_value is None and mode and header is None and "status" not in named:
        status = status_from_modes(table, mode, named_as_status=False)
    elif failure_value is None and header and (header == mode or _holds_modes(table, header)):
        status = status_from_modes(table, header, named_as_status="status" in named)
    elif header:
        status = read_status(table, header, failure_value)
    elif failure_value is not None:
        raise InputError(f"a failure value is given, but there is no status column. Name it with {option('status')}.")
    else:
        status = None
    if status and "status" in named:
        echoes = [one for one in free if _is_plain_status(one) and _agrees(table, one, status)]
    if status and echoes:
        status = status._replace(note=f"{status.note} The same units are marked in {quoted(echoes)}.")
    taken = [status.header, *echoes] if status and not is_mode_header(status.header) else echoes
    return status, [one for one in free if one not in taken]


def _candidates(table: Table, free: Sequence[str]) -> list[str]:
    """Columns named as a status is; or else others, or modes, with words for failures and survivors."""
    named = [header for header in free if known.is_status_header(header)]
    plain = [header for header in free if _is_plain_status(header)]
    return (
        [header for header in plain if not _lacks_status_values(table, header)]
        or plain
        or named
        or [header for header in free if _is_worded(table, header)]
        or [header for header in free if _holds_modes(table, header) and few_phrases(table, header) & _PLAIN_SURVIVORS]
    )


def _is_plain_status(header: str) -> bool:
    return known.is_status_header(header) and not is_mode_header(header)


def _lacks_status_values(table: Table, header: str) -> bool:
    """Whether the column says what broke or how many did, under a header such as "Failure" or "Failed"."""
    values = few_phrases(table, header) - MISSING
    if holds_numbers(table, header):
        return counting.is_tally_header(header) and not values <= {"0", "1"}
    return len(values) > 1 and not values & (_STATUS_VALUES | _FOUND_FAILED)


def _is_worded(table: Table, header: str) -> bool:
    """Whether a column's words make it a status: under a vague header, or under any if they are kinds of censoring."""
    if table.columns[header].codes is None:
        return False
    values = few_phrases(table, header)
    if not values <= known.FAILURE_WORDS | known.SURVIVOR_WORDS | _FOUND_FAILED | known.SIDES | {"i", "e"}:
        return False
    vague = known.bare_name(header) in known.WEAK_STATUS_HEADERS
    kinds = values & (_FOUND_FAILED - {"ic", "lc"})
    return bool(values & (known.FAILURE_WORDS | _FOUND_FAILED) - known.SIDES if vague else kinds) and (
        not values <= known.SIDES and (vague or len(values) > 1)
    )


def _fullest(table: Table, candidates: list[str], free: Sequence[str]) -> tuple[str, list[str]] | None:
    """Of several columns that mark the same survivors, the one that says most in words; and the others."""
    kinds = [header for header in free if header not in candidates and _tells_kind(table, header)]
    if not candidates or len(candidates + kinds) < 2:
        return None
    for header in sorted(kinds + candidates, key=lambda one: not _tells_kind(table, one)):
        others = [one for one in candidates if one != header]
        with suppress(InputError):
            status = read_status(table, header, None)
            if status.codes is None and all(_agrees(table, other, status) for other in others):
                return header, others
    return None


def _tells_kind(table: Table, header: str) -> bool:
    """Whether the column says that some failures were found only after they happened."""
    named = known.is_status_header(header) or known.bare_name(header) in known.WEAK_STATUS_HEADERS
    texts = table.columns[header].codes is not None
    return texts and bool(few_phrases(table, header) & _FOUND_FAILED) and (named or _is_worded(table, header))


def _agrees(table: Table, header: str, status: Status) -> bool:
    """Whether the column gives all survivors one value, which no failure has. A column of words must mean the same."""
    with suppress(InputError):
        if (own := read_status(table, header, None)).codes is None:
            return bool((own.failed == status.failed).all())
    codes = table.columns[header].distinct()[1]
    of_survivors, of_failures = np.unique(codes[~status.failed]), np.unique(codes[status.failed])
    return len(of_survivors) <= 1 and len(of_failures) <= 1 and not np.isin(of_survivors, of_failures).any()


def about_unread_kinds(table: Table, free: Sequence[str]) -> list[str]:
    """A warning for each column that seems to mark left-censored units, where the failures are read as exact."""
    return [
        f"Failures are read as exact, though '{header}' seems to say that some were only found failed; if it does, "
        f"use {option('status', header)}."
        for header in free
        if _tells_kind(table, header)
    ]


def _holds_modes(table: Table, header: str) -> bool:
    """Whether the column names failure modes, and not merely failures."""
    return is_mode_header(header) and not few_phrases(table, header) <= _STATUS_VALUES | {"2", "left", "right"}


def refuse_possible_status(table: Table, time: str, free: Sequence[str]) -> None:
    """Without a status column every row is a failure, so refuse while some column could say otherwise."""
    if set(words(time)) & known.SURVIVOR_HEADERS - {"running"}:
        raise InputError(
            f"'{time}' seems to hold survivors' times, but there is no status column. "
            f"Add one, or if every row is a failure, use {option('status', 'none')}."
        )
    for header in free:
        if counting.is_count_header(header):
            continue
        if is_mode_header(header):
            _refuse_unmarked_modes(table, header)
            continue
        values, column = few_phrases(table, header), table.columns[header]
        texts = [cell for cell in column.values[:10_000] if isinstance(cell, str)] if column.codes is not None else []
        suspect = bool(set(words(header)) & known.STATUS_HEADER_WORDS) and (
            len(values) != 1 or values <= _STATUS_VALUES
        )
        suspect |= any(known.phrase(text) in _PLAIN_SURVIVORS for text in texts)
        suspect |= values == {"f", "s"} or (bool(values & (known.RIGHT_WORDS | _FOUND_FAILED)) and len(values) > 1)
        if len(values) > 1 and not known.has_other_role(header):
            grouping = values <= known.USE_WORDS | known.ACCELERATED_WORDS and not values & _STATUS_VALUES
            suspect |= values <= _STATUS_VALUES | {"", "2", "-1"}
            suspect |= len(values) == 2 < len(table.row_numbers) and not grouping and not holds_numbers(table, header)
        if counting.is_tally_header(header) and holds_numbers(table, header) and not values <= {"0", "1"}:
            raise InputError(
                f"'{header}' seems to count failures. If all units of each row failed, use {option('count', header)}. "
                f"If they are some of those tested, use {option('failures', header)} and name the number tested with "
                f"{option('count')}."
            )
        if suspect:
            holds = f" (it holds {some([shown(value) for value in sorted(values)])})" if values else ""
            raise InputError(
                f"no status column is recognised, but '{header}' looks like one{holds}. If it is, use "
                f"{option('status', header)}, with {option('failure_value', 'VALUE')} for a code of your own. "
                f"If every row is a failure, use {option('status', 'none')}."
                + f" If it counts the failures in a lot, use {option('failures', header)}."
                * counting.is_tally_header(header)
            )


def _refuse_unmarked_modes(table: Table, header: str) -> None:
    refuse_failed_formulas(table, header)
    if few_phrases(table, header) & (_STATUS_VALUES - known.FAILURE_WORDS - known.TRUE_WORDS | MISSING | {"n a"}):
        raise InputError(
            f"there is no status column, but '{header}' may mark survivors, as by an empty cell. If it does, use "
            f"{option('mode', header)} to fit each failure mode, or {option('status', header)} to pool them. "
            f"If every row is a failure, use {option('status', 'none')}."
        )
