"""Which rows of a status column are failures."""

import re
from typing import NamedTuple

import numpy as np

from accelife.censoring.columns import split_header
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading.messages import option, plain, shown, some
from accelife.reading.table import Table, tidy
from accelife.reading.vocabulary import (
    FAILURE_WORDS,
    FALSE_WORDS,
    SURVIVOR_WORDS,
    TRUE_WORDS,
    phrase,
    true_means_failure,
)

type FailureValue = str | float | bool


class Status(NamedTuple):
    """Whether each row failed, and the sentence that says how that was decided."""

    failed: Array
    note: str


def read_status(table: Table, header: str, failure_value: FailureValue | None) -> Status:
    """The column's failures: by the value named, by its words, or by what its header says that 1 means."""
    cells, codes = table.columns[header].distinct()
    keys = [phrase(cell) for cell in cells]
    if failure_value is not None:
        meanings = _named_meanings(header, keys, failure_value)
    else:
        meanings = _legend(header) or _usual_meanings(header, set(keys))
    unknown = np.array([key not in meanings for key in keys])
    if unknown.any():
        raise _unclear(table, header, keys, codes, unknown, named=failure_value is not None)
    spelling = {key: shown(cell) for key, cell in zip(keys, cells, strict=True)}
    parts = [
        f"{' or '.join(values)} is {meaning}"
        for failure, meaning in ((True, "a failure"), (False, "a survivor"))
        if (values := [text for key, text in spelling.items() if meanings[key] == failure])
    ]
    failed = np.array([meanings[key] for key in keys])[codes]
    return Status(failed, f"Status is column '{header}': {', '.join(parts)}.")


def _usual_meanings(header: str, keys: set[str]) -> dict[str, bool]:
    # R writes TRUE and FALSE as T and F.
    false_words = FALSE_WORDS | {"f"} if "t" in keys else FALSE_WORDS
    if keys & (FAILURE_WORDS | SURVIVOR_WORDS) - false_words:
        # Beside S for "suspended", C may be "complete".
        survivors = SURVIVOR_WORDS - {"c"} if "s" in keys else SURVIVOR_WORDS
        return dict.fromkeys(FAILURE_WORDS, True) | dict.fromkeys(survivors, False)
    true_fails = true_means_failure(header)
    if true_fails is None:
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


def _named_meanings(header: str, keys: list[str], failure_value: FailureValue) -> dict[str, bool]:
    wanted = phrase(tidy(failure_value))
    same = next((group for group in (TRUE_WORDS, FALSE_WORDS) if wanted in group), frozenset({wanted}))
    failures = {wanted} if wanted in keys else same & set(keys)
    if not failures:
        raise InputError(
            f"no row of '{header}' is '{plain(failure_value)}'; its values are {_values(keys)}. "
            f"Name one of them with {option('failure_value', 'VALUE')}."
        )
    others = [key for key in dict.fromkeys(keys) if key not in failures]
    # A third value may be a slip or another kind of censoring, so it is not taken for a survivor.
    survivors = [key for key in others if key in SURVIVOR_WORDS]
    if len(others) == 1 and (others[0] != "" or not wanted.isdecimal()):
        survivors = others
    return dict.fromkeys(survivors, False) | dict.fromkeys(failures, True)


def _values(keys: list[str]) -> str:
    return some([shown(key) for key in sorted(set(keys))])


def _unclear(table: Table, header: str, keys: list[str], codes: Array, unknown: Array, *, named: bool) -> InputError:
    values = sorted(set(keys))
    if not named and len(values) <= 2 and "" not in values:
        choices = " or ".join(option("failure_value", plain(value)) for value in values)
        return InputError(
            f"column '{header}' holds {_values(keys)}, and it is not certain which value means a failure. "
            f"Say which: {choices}."
        )
    # The rarest of the unknown values is the likeliest slip.
    frequency = np.bincount(codes, minlength=len(keys))
    row = int(np.argmax(codes == np.argmin(np.where(unknown, frequency, np.inf))))
    remedy = f"Use 1 and 0, or F and S, or two other values and {option('failure_value', 'VALUE')}."
    if len(values) == 2 and "" in values:
        remedy += " If an empty cell means a failure, use --failure-value ''."
    if sum(value.isdecimal() for value in values) > 2:
        remedy += " If these are numbers of units, give failures and survivors their own rows and a 'count' column."
    return InputError(
        f"{table.at(header, row)}, which does not say whether the unit failed; "
        f"the column holds {_values(keys)}. {remedy}"
    )
