"""The columns that are neither time, status nor count: each is a possible stress."""

from collections.abc import Sequence

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading.messages import shown
from accelife.reading.numeric import NumberReader
from accelife.reading.vocabulary import ACCELERATED_WORDS, USE_WORDS, phrase


def read_stresses(numbers: NumberReader, headers: Sequence[str]) -> tuple[dict[str, Array], dict[str, str], list[str]]:
    """The columns that hold a number in every row; why each of the others cannot be a stress; and notes."""
    stresses, unusable, notes = {}, {}, []
    for header in headers:
        try:
            stresses[header] = numbers.read(header).values
        except InputError as error:
            column = numbers.table.columns[header]
            groups = _groups(column.values) if column.codes is not None else None
            if groups is None:
                unusable[header] = str(error)
                continue
            stresses[header] = np.array(groups, dtype=float)[column.codes]
            coding = sorted({f"{shown(cell)} is {group}" for cell, group in zip(column.values, groups, strict=True)})
            notes.append(f"In '{header}', {', '.join(coding)}.")
    return stresses, unusable, notes


def _groups(cells: Array) -> list[int] | None:
    """0 for each cell that names the use condition and 1 for the accelerated one; None if any names neither."""
    groups = []
    for cell in cells:
        key = phrase(cell)
        if key not in USE_WORDS and key not in ACCELERATED_WORDS:
            return None
        groups.append(int(key in ACCELERATED_WORDS))
    return groups
