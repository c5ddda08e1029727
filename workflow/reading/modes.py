"""A column of failure modes, which may also tell the survivors."""

from difflib import get_close_matches

import numpy as np

from accelife.censoring.category import EMPTY, Category
from accelife.censoring.columns import quoted
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading.messages import option, plain, shown, some
from accelife.reading.numeric import refuse_failed_formulas
from accelife.reading.status import Status
from accelife.reading.stresses import read_category
from accelife.reading.table import Table
from accelife.reading.vocabulary import INTERVAL_WORDS, LEFT_WORDS, RIGHT_WORDS, SURVIVOR_WORDS, phrase

_INITIALS = {"s", "c"}  # Suspended and censored, but also a short circuit and the third of modes A, B and C.
_NO_MODE = SURVIVOR_WORDS - _INITIALS | {"none", "na", "no", "good", "end of test", "not applicable"}
_NOT_MODES = LEFT_WORDS | INTERVAL_WORDS | RIGHT_WORDS
_LONG_WORDS = ("censored", "suspended", "survived", "running")  # A slip in one of these must not become a mode.


def status_from_modes(table: Table, header: str, *, named_as_status: bool) -> Status | None:
    """The survivors that a column of modes marks: by an empty cell, a word such as "censored", or the code 0."""
    refuse_failed_formulas(table, header)
    modes = read_category(table, header)[0]
    keys = [phrase(label) for label in modes.labels]
    for code, key in enumerate(keys):
        if key in _NOT_MODES or (key not in _NO_MODE and get_close_matches(key, _LONG_WORDS, 1, cutoff=0.8)):
            table.refuse(
                header,
                modes.codes == code,
                "which may tell of censoring and not name a failure mode. Correct its spelling, or give the status "
                "in a column of its own.",
            )
    has_empty = bool((modes.codes == EMPTY).any())
    marks = set(keys) & (_NO_MODE | {"0", "-1"})
    initials = set(keys) & _INITIALS
    if initials and not named_as_status:
        others = set(keys) - initials - marks
        lettered = all(len(key) == 1 and key.isalpha() for key in others)
        if lettered != bool(marks or has_empty):
            raise InputError(
                f"in '{header}', '{max(initials).upper()}' could be a failure mode or mark a survivor. If it marks "
                f"a survivor, add {option('status', header)}. If it is a mode, give it a longer name."
            )
        initials = set() if lettered else initials
    marks |= {max(initials)} if initials else set()  # Beside S, C is a mode.
    if not marks and not has_empty:
        return None
    survivors = [shown(label) for label, key in zip(modes.labels, keys, strict=True) if key in marks]
    failed = np.array([*(key not in marks for key in keys), False])[modes.codes]
    meaning = " or ".join(survivors + ["an empty cell"] * has_empty)
    return Status(
        header, failed, f"Status is column '{header}': {meaning} is a survivor, and any other value a failure."
    )


def read_modes(table: Table, header: str, failed: Array, counts: Array) -> tuple[Category, list[str]]:
    """The mode of each failure, and `EMPTY` for survivors."""
    refuse_failed_formulas(table, header)
    modes, notes = read_category(table, header)
    failed = failed & (counts > 0)
    denies = [phrase(label) in SURVIVOR_WORDS - _INITIALS for label in modes.labels]
    unnamed = failed & np.array([*denies, True])[modes.codes]
    if unnamed.any():
        raise InputError(
            f"{table.at(header, unnamed.argmax())}, but the unit failed. Give its failure mode, or correct its status. "
            "Failures of unknown cause can share a mode of their own, such as 'unknown'."
        )
    present = np.flatnonzero(np.bincount(modes.codes[failed], minlength=len(modes.labels)))
    labels = tuple(modes.labels[code] for code in present)
    codes = np.where(failed, np.searchsorted(present, modes.codes), EMPTY)
    notes.insert(0, f"Failure mode is column '{header}': {some([quoted([plain(x)]) for x in labels]) or 'no failure'}.")
    if (ignored := ~failed & (counts > 0) & np.isin(modes.codes, present)).any():
        notes.append(f"A mode beside a survivor is ignored, as in row {table.row_numbers[ignored.argmax()]}.")
    return Category(labels, codes), notes
