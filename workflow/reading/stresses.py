"""The columns that are neither time, status nor count: each is a possible stress, of numbers or of names."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from accelife.censoring.category import EMPTY, Category, in_natural_order, label_of
from accelife.censoring.columns import quoted
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading.messages import plain, shown, some
from accelife.reading.numeric import NumberReader, looks_numeric, refuse_failed_formulas
from accelife.reading.table import Table
from accelife.reading.vocabulary import ACCELERATED_WORDS, USE_WORDS, phrase

# More names than this are serial numbers, and sorting them would take longer than the rest of the reading.
MOST_LABELS = 20_000
# "None" and "NA" are left out: they may name a coating or a region.
_NO_LABEL = {"", "-", "--", "—", "–", "*", ".", "n/a", "nan", "null", "<na>"}
_NUMBER_WITH_UNIT = re.compile(r"[<>~≈]?\s*[-+−]?[\d.,]*\d\s*(?:[^\W\d]|[°º%/ ]){1,8}[23]?")


class OtherColumns(NamedTuple):
    """Columns of numbers; columns of text; why a column cannot be a stress as it stands; and notes."""

    stresses: dict[str, Array]
    categories: dict[str, Category]
    unusable: dict[str, str]
    notes: list[str]

    def listing(self) -> list[str]:
        """The note that says what each column was read as."""
        kinds = {
            "numbers": list(self.stresses),
            "text": [header for header in self.categories if header not in self.unusable],
            "having gaps or slips": list(self.unusable),
        }
        parts = [f"{quoted(headers)} as {kind}" for kind, headers in kinds.items() if headers]
        return [f"Other columns were read: {'; '.join(parts)}."] if parts else []


def read_stresses(numbers: NumberReader, headers: Sequence[str]) -> OtherColumns:
    """Each column as numbers if every row holds one, and otherwise as names."""
    found = OtherColumns({}, {}, {}, [])
    for header in headers:
        column = numbers.table.columns[header]
        if column.codes is not None and len(column.values) > MOST_LABELS and not looks_numeric(column.cell(0)):
            found.unusable[header] = f"'{header}' holds over {MOST_LABELS:,} different texts, so it is not a stress."
            continue
        try:
            found.stresses[header] = numbers.read(header).values
        except InputError as error:
            found.unusable[header] = str(error)
            if len(np.unique(column.values) if column.codes is None else column.values) <= MOST_LABELS:
                _add_text(found, numbers.table, header)
    return found


def _add_text(found: OtherColumns, table: Table, header: str) -> None:
    """Take a column that could not be read as numbers as names, unless it is numbers after all."""
    cells, codes = table.columns[header].distinct()
    if groups := _groups(cells):
        found.stresses[header] = np.array(groups, dtype=float)[codes]
        coding = sorted({f"{shown(cell)} is {group}" for cell, group in zip(cells, groups, strict=True)})
        found.notes.append(f"In '{header}', {', '.join(coding)}.")
        del found.unusable[header]
        return
    if message := _about_formulas(table, header):
        found.unusable[header] = message
        return
    category, notes = read_category(table, header)
    if not category.labels:
        return
    found.categories[header] = category
    found.notes.extend(notes)
    if any(map(resembles_number, category.labels)):
        advice = f' If the column holds names, use --stress "{header}:category".'
        found.unusable[header] += advice * (not all(map(looks_numeric, category.labels)))
    elif (empty := category.codes == EMPTY).any():
        found.unusable[header] = f"{table.at(header, empty.argmax())}, but every row needs a name there. Fill it in."
    else:
        del found.unusable[header]


def _about_formulas(table: Table, header: str) -> str | None:
    try:
        refuse_failed_formulas(table, header)
    except InputError as error:
        return str(error)
    return None


def resembles_number(cell: Any) -> bool:
    """Whether the cell is a number, perhaps with a unit or a slip: 125, "125 C", "15O"."""
    return looks_numeric(cell) or _NUMBER_WITH_UNIT.fullmatch(cell) is not None


def common_spelling(text: str) -> str:
    """One spelling for "Leg 1", "leg1" and "Leg 1.", however their characters are encoded."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def read_category(table: Table, header: str) -> tuple[Category, list[str]]:
    """The column as names. Spellings that differ only in case or spacing become the commonest of them."""
    cells, codes = table.columns[header].distinct()
    texts = [_label(cell) for cell in cells]
    no_label = _NO_LABEL - {"-"} if "+" in texts else _NO_LABEL  # Designed experiments mark levels + and -.
    keys = ["" if text.casefold() in no_label else common_spelling(text) for text in texts]
    spellings: dict[str, dict[str, None]] = {}
    for position in np.argsort(-np.bincount(codes, minlength=len(cells)), kind="stable"):
        spellings.setdefault(keys[position], {})[texts[position]] = None
    spellings.pop("", None)
    chosen = {key: next(iter(group)) for key, group in spellings.items()}
    labels = in_natural_order(set(chosen.values()))
    code_of = {label: code for code, label in enumerate(labels)}
    recoded = np.array([code_of[chosen[key]] if key else EMPTY for key in keys], dtype=np.intp)
    merged = [" = ".join(quoted([plain(text)]) for text in group) for group in spellings.values() if len(group) > 1]
    notes = [f"In '{header}', these spellings are taken as one name: {some(merged)}."] if merged else []
    return Category(labels, recoded[codes]), notes


def _label(cell: Any) -> str:
    """A cell as a name: 2.0 is "2", whether it was stored as a number or as text."""
    text = label_of(cell)
    if not text.isprintable():
        text = "".join(character if character.isprintable() else " " for character in text).strip()
    return re.sub(r"^(-?\d+)\.0+$", r"\1", text)


def _groups(cells: Sequence[Any]) -> list[int] | None:
    """0 for each cell that names the use condition and 1 for the accelerated one; None if any names neither."""
    groups = []
    for cell in cells:
        key = phrase(cell)
        if key not in USE_WORDS and key not in ACCELERATED_WORDS:
            return None
        groups.append(int(key in ACCELERATED_WORDS))
    return groups
