"""Which rows of a status column are failures."""

import re
from typing import NamedTuple

import numpy as np

from accelife.censoring.columns import split_header
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading.count_headers import is_tally_header
from accelife.reading.messages import option, plain, shown, some
from accelife.reading.numeric import refuse_failed_formulas
from accelife.reading.table import Table, tidy
from accelife.reading.vocabulary import (
    FAILURE_WORDS,
    FALSE_WORDS,
    INTERVAL_WORDS,
    LEFT_WORDS,
    RIGHT_WORDS,
    SURVIVOR_WORDS,
    TRUE_WORDS,
    phrase,
    true_means_failure,
)

type FailureValue = str | float | bool


class Status(NamedTuple):
    """Whether each row failed, and the sentence that says how that was decided."""

    header: str
    failed: Array
    note: str
    codes: tuple[str, str] | None = None
    """The codes taken for a failure and for a survivor, where the column has codes such as 1 and 0 and not words."""
    left: Array | None = None
    interval: Array | None = None
    """Which failures are left-censored and which interval-censored, where the column says so of any."""


_FAILURE, _SURVIVOR = "a failure", "a survivor"
_LEFT, _INTERVAL = "a failure before its time", "a failure within its interval"


def read_status(table: Table, header: str, failure_value: FailureValue | None) -> Status:
    """The column's failures: by the value named, by its words, or by what its header says that 1 means."""
    refuse_failed_formulas(table, header)
    cells, codes = table.columns[header].distinct()
    keys = [phrase(cell) for cell in cells]
    censorings = _censorings(set(keys))
    if failure_value is not None:
        fails = _named_meanings(header, keys, failure_value, censorings)
    else:
        fails = _legend(header) or _usual_meanings(header, set(keys))
    meanings = {key: _FAILURE if failure else _SURVIVOR for key, failure in fails.items()} | censorings
    if censorings and "cens" in header.casefold():
        meanings["none"] = _FAILURE  # No censoring.
    unknown = np.array([key not in meanings for key in keys])
    if unknown.any():
        raise _unclear(table, header, keys, codes, unknown, named=failure_value is not None)
    spelling = {key: shown(cell) for key, cell in zip(keys, cells, strict=True)}
    parts = [
        f"{' or '.join(values)} is {meaning}"
        for meaning in (_FAILURE, _LEFT, _INTERVAL, _SURVIVOR)
        if (values := [text for key, text in spelling.items() if meanings[key] == meaning])
    ]
    kinds = np.array([meanings[key] for key in keys])
    status = Status(header, (kinds != _SURVIVOR)[codes], f"Status is column '{header}': {', '.join(parts)}.")
    if censorings:
        return status._replace(left=(kinds == _LEFT)[codes], interval=(kinds == _INTERVAL)[codes])
    if set(keys) <= TRUE_WORDS | FALSE_WORDS:
        coded = {fails[key]: key for key in keys}
        true, false = ("1", "0") if set(keys) <= {"0", "1"} else ("yes", "no")
        true_fails = (keys[0] in TRUE_WORDS) == fails[keys[0]]
        failure, survivor = (true, false) if true_fails else (false, true)
        return status._replace(codes=(coded.get(True, failure), coded.get(False, survivor)))
    return status


def _censorings(keys: set[str]) -> dict[str, str]:
    """The meaning of the words left, right and interval, and of their initials where two of them are used."""
    initials = {"l": _LEFT, "i": _INTERVAL, "r": _SURVIVOR}
    meanings = dict.fromkeys(LEFT_WORDS, _LEFT) | dict.fromkeys(INTERVAL_WORDS, _INTERVAL)
    meanings |= dict.fromkeys(RIGHT_WORDS, _SURVIVOR)
    if len(keys & initials.keys()) > 1:
        meanings |= initials | {"e": _FAILURE}
    return {key: meaning for key, meaning in meanings.items() if key in keys}


def _usual_meanings(header: str, keys: set[str]) -> dict[str, bool]:
    # R writes TRUE and FALSE as T and F.
    false_words = FALSE_WORDS | {"f"} if "t" in keys else FALSE_WORDS
    if keys & (FAILURE_WORDS | SURVIVOR_WORDS) - false_words:
        # Beside S for "suspended", C may be "complete".
        survivors = SURVIVOR_WORDS - {"c"} if "s" in keys else SURVIVOR_WORDS
        return dict.fromkeys(FAILURE_WORDS, True) | dict.fromkeys(survivors, False)
    true_fails = true_means_failure(header)
    if true_fails is None or _censorings(keys):
        return {}
    return dict.fromkeys(TRUE_WORDS, true_fails) | dict.fromkeys(false_words, not true_fails)


def _legend(header: str) -> dict[str, bool]:
    """The coding that a header such as `Status (0 = failed, 1 = censored)` spells out."""
    meanings = {}
    for value, word in re.findall(r"(\w+)\s*=\s*([^,;/=]+)", split_header(header)[1] or ""):
        if phrase(word) not in FAILURE_WORDS | SURVIVOR_WORDS:
            return {}
        meanings[phrase(value)] = phrase(word) in FAILURE_WORDS
    if len(meanings) == 1 and meanings.keys() <= {"0", "1"}:
        ((value, failure),) = meanings.items()
        meanings["1" if value == "0" else "0"] = not failure
    return meanings


def _named_meanings(
    header: str, keys: list[str], failure_value: FailureValue, censorings: dict[str, str]
) -> dict[str, bool]:
    wanted = phrase(tidy(failure_value))
    same = next((group for group in (TRUE_WORDS, FALSE_WORDS) if wanted in group), frozenset({wanted}))
    failures = {wanted} if wanted in keys else same & set(keys)
    if not failures and len(set(keys)) == 1 and {wanted, keys[0]} & TRUE_WORDS and {wanted, keys[0]} & FALSE_WORDS:
        return {keys[0]: False}  # A test without a failure.
    if not failures:
        raise InputError(
            f"no row of '{header}' is '{plain(failure_value)}'; its values are {_values(keys)}. "
            f"Name one of them with {option('failure_value', 'VALUE')}."
        )
    if censorings.get(wanted) == _SURVIVOR:
        raise InputError(f"in '{header}', '{plain(failure_value)}' marks a survivor. Leave the failure value out.")
    others = [key for key in dict.fromkeys(keys) if key not in failures and key not in censorings]
    if wanted in censorings:
        return _usual_meanings(header, set(keys))
    # A third value may be a slip or another kind of censoring, so it is not taken for a survivor.
    survivors = [key for key in others if key in SURVIVOR_WORDS]
    if len(others) == 1 and "right" not in keys and (others[0] != "" or not wanted.isdecimal()):
        survivors = others
    return dict.fromkeys(survivors, False) | dict.fromkeys(failures, True)


def _values(keys: list[str]) -> str:
    return some([shown(key) for key in sorted(set(keys))])


def _unclear(table: Table, header: str, keys: list[str], codes: Array, unknown: Array, *, named: bool) -> InputError:
    values = sorted(set(keys))
    strange = [key for key, odd in zip(keys, unknown, strict=True) if odd and key]
    as_modes = f" If the values are failure modes, use {option('mode', header)}."
    as_modes *= any(len(key) > 2 and not key.isdecimal() for key in strange)
    as_counts = (
        f" If these are numbers of units, name the column: {option('failures', header)} beside a count of those "
        f"tested, or {option('count', header)} if all units of each row failed."
    ) * (is_tally_header(header) and any(key.isdecimal() and int(key) > 1 for key in strange))
    if not named and len(values) <= 2 and not set(values) & (LEFT_WORDS | INTERVAL_WORDS | RIGHT_WORDS | {""}):
        possible = [value for value in values if value not in SURVIVOR_WORDS - {"c", "s"}]
        choices = " or ".join(option("failure_value", plain(value)) for value in possible)
        none = " If no unit failed, write S in its place." * (len(values) == 1)
        left = next((f"If '{key}' is left-censored, write 'left' there. " for key in ("l", "-1") if key in values), "")
        return InputError(
            f"column '{header}' holds {_values(keys)}, and it is not certain which value means a failure. "
            f"{left}{'Otherwise say' if left else 'Say'} which: {choices}.{none}{as_modes}{as_counts}"
        )
    # The rarest of the unknown values is the likeliest slip.
    frequency = np.bincount(codes, minlength=len(keys))
    row = int(np.argmax(codes == np.argmin(np.where(unknown, frequency, np.inf))))
    if as_counts:
        return InputError(f"{table.at(header, row)}, so the column is no status of 0s and 1s.{as_counts}")
    if "%" in header:
        return InputError(
            f"{table.at(header, row)}, but a percentage does not say how many units failed. Give their number under "
            "'Failed', beside the number tested under 'Tested'."
        )
    remedy = "Write F for a failure and S for a survivor, and 'left' or 'interval' for those kinds of censoring."
    if len(unusual := set(values) - SURVIVOR_WORDS) == 1 and unusual == set(strange) and not named:
        remedy += f" If '{plain(strange[0])}' means a failure, use {option('failure_value', plain(strange[0]))}."
    if len(values) == 2 and "" in values:
        other = max(values)
        if other not in SURVIVOR_WORDS and not other.isdecimal():
            remedy += f" If an empty cell means a survivor, use {option('failure_value', plain(other))}."
        if other not in FAILURE_WORDS:
            remedy += " If an empty cell means a failure, use --failure-value ''."
    return InputError(
        f"{table.at(header, row)}, which does not say whether the unit failed; "
        f"the column holds {_values(keys)}. {remedy}{as_modes}"
    )
