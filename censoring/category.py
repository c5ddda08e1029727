"""A column of names, such as suppliers or failure modes."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from accelife.censoring.errors import InputError, unknown

EMPTY = -1


class Category(NamedTuple):
    """Each row's position in `labels`, or `EMPTY`.

    >>> Category.of(["B10", "B9", None, "B9"])
    Category(labels=('B9', 'B10'), codes=array([ 1,  0, -1,  0]))
    """

    labels: tuple[str, ...]
    codes: NDArray[Any]

    @classmethod
    def of(cls, cells: Any) -> "Category":
        """From one cell a row. None, NaN and blank text are empty."""
        if isinstance(cells, Category):
            return cells
        texts = [label_of(cell) for cell in cells]
        labels = in_natural_order(set(texts) - {""})
        position = {label: code for code, label in enumerate(labels)}
        return cls(labels, np.array([position.get(text, EMPTY) for text in texts], dtype=np.intp))

    def take(self, rows: NDArray[Any]) -> "Category":
        """Some rows. The labels stay, so that a code means the same in every part of a table."""
        return Category(self.labels, self.codes[rows])

    def cells(self) -> NDArray[Any]:
        """Each row's label, with "" for an empty one."""
        return np.array([*self.labels, ""], dtype=object)[self.codes]


def label_of(cell: object) -> str:
    """A cell as a label: the number 3.0 is "3"."""
    if cell is None or isinstance(cell, str):
        return (cell or "").strip()
    if isinstance(cell, int | float | np.number):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if str(cell) in ("<NA>", "NaT") else str(cell).strip()


def in_natural_order(labels: set[str]) -> tuple[str, ...]:
    """Sorted so that lot 9 comes before lot 10."""

    def key(label: str) -> tuple[list[Any], str]:
        parts = re.split(r"([0-9]{1,18})", label.casefold())
        return [int(part) if position % 2 else part for position, part in enumerate(parts)], label

    return tuple(sorted(labels, key=key))


def find_label(kind: str, wanted: object, labels: Sequence[str]) -> int:
    """The position of the label that a user means, whatever its letter case."""
    text = label_of(wanted)
    if text in labels:
        return labels.index(text)
    found = [position for position, label in enumerate(labels) if label.casefold() == text.casefold()]
    if len(found) > 1:
        raise InputError(f"'{text}' could mean {' or '.join(labels[one] for one in found)}. Spell it as the data do.")
    if not found:
        raise unknown(kind, text, labels)
    return found[0]
