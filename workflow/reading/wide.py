"""Tables that run across the page: a column for each stress level, or for each readout."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from accelife.censoring.columns import quoted, split_header, temperature_unit, words
from accelife.censoring.errors import InputError
from accelife.reading import vocabulary as known
from accelife.reading.messages import option
from accelife.reading.numeric import FRACTION, MISSING, holds_numbers, looks_numeric
from accelife.reading.table import Column, Table

_NUMBER = re.compile(r"(?:(?<![^\s=(@])[-−])?\d+(?:[.,]\d+)*(?:[eE][-+]?\d+)?")
_READOUT = re.compile(r"(?:[^\W\d]+[ _.]*){0,2}[=@ ]*(\d+(?:[., ]\d+)*) ?[_(\[]?([^\W\d]*)\.?[)\]]?")


class Stacked(NamedTuple):
    """A table with one row for each cell of the stacked columns, and the headers of its new columns by role."""

    table: Table
    roles: dict[str, str]


def level_headers(table: Table) -> list[str]:
    """The headers with a number in them, above numbers."""
    return [
        name for name in table.columns if _NUMBER.search(name) and holds_numbers(table, name) and not _unnamed(name)
    ]


def _unnamed(header: str) -> bool:
    return re.fullmatch(r"(column|Unnamed:) \d+", header) is not None


def stack_levels(table: Table, stress: str) -> Stacked:
    """One column of times from a column for each level of `stress`. Each may have a status and a count beside it."""
    filled = [name for name, column in table.columns.items() if not column.empty().all()]
    kept = [name for name in filled if _describes_rows(table, name)]
    spread = {name: _NUMBER.findall(name) for name in filled if name not in kept}
    numeric = all(len(found) == 1 for found in spread.values())
    odd = [name for name, found in spread.items() if not found]
    if odd and len(odd) < len(spread):
        raise InputError(
            f"the header '{odd[0]}' gives no value of '{stress}'. If the column holds times, put its level in the "
            "header. Otherwise remove it."
        )
    by_role: dict[str, dict[str, str]] = {}
    for name, found in spread.items():
        rest, level = (_NUMBER.sub(" ", name), found[0].replace("−", "-")) if numeric else ("", name)
        role = _role(rest)
        if by_role.setdefault(role, {}).setdefault(level, name) != name:
            if len(by_role) > 1:
                raise InputError(f"'{by_role[role][level]}' and '{name}' give the same level. Join them in one column.")
            by_role[role][level + " " * len(by_role[role])] = name  # A long list that goes on in another column.
    times = by_role.get("time") or by_role.get("upper")
    if not times:
        raise InputError(f"{option('wide', stress)} needs a column of times for each level, with the level as header.")
    for role, columns in by_role.items():
        if columns.keys() != times.keys():
            raise InputError(
                f"only some levels have a {role} column: {quoted(columns.values())}. Give one beside each column of "
                "times, with the same number in its header."
            )
    header = _with_unit(stress, list(times.values())) if numeric else stress
    units = {unit for name in times.values() if (unit := _time_unit_in(name, stress))}
    if len(units) > 1:
        raise InputError(f"the times in {quoted(times.values())} are in different units. Convert them to one unit.")
    # A status keeps its word, which says what its codes mean.
    names = {
        role: _stem(next(iter(columns.values()))) if role == "status" else role for role, columns in by_role.items()
    }
    groups = {names[role]: [columns[level] for level in times] for role, columns in by_role.items()}
    stacked = _stack(table, kept, groups, header, [level.strip() for level in times])
    stacked.time_unit = units.pop() if units else table.time_unit
    stacked.notes.append(f"The columns {quoted(times.values())} each hold the times at one level of '{header}'.")
    timed = any(map(known.is_time_header, kept)) and is_fractions(stacked, names.get("time", ""))
    return Stacked(stacked, {} if timed else {role: name for role, name in names.items() if role != "status"})


def _describes_rows(table: Table, header: str) -> bool:
    """Whether a column tells about whole rows, as a specimen number or a second stress does."""
    if _unnamed(header) or not (holds_numbers(table, header) or is_fractions(table, header)):
        return not _NUMBER.search(header) or _unnamed(header)
    if _NUMBER.search(header) or set(words(header)) & {"room", "ambient", "use", "nominal", "control"}:
        return False
    if known.is_time_header(header):
        return any(is_fractions(table, name) for name in table.columns)
    return known.is_label_header(header) or (known.has_other_role(header) and bool(level_headers(table)))


def _stem(header: str) -> str:
    """A header without its level: "Censor" for `Censor 80 C`."""
    parts = words(_NUMBER.sub(" ", header))
    return " ".join(part for part in parts if part in known.STATUS_HEADER_WORDS).capitalize()


def _role(rest: str) -> str:
    parts = set(words(rest))
    if parts & known.STATUS_HEADER_WORDS and not any(map(known.is_time_header, parts)):
        # "Failures at 80 C" heads times, and "Status 80" does not.
        return "time" if parts & {"failures", "failure", "fail"} else "status"
    if parts & {"count", "counts", "qty", "quantity", "freq", "frequency"} and "hz" not in parts:
        return "count"
    return "lower" if parts & {"lower", "start"} else "upper" if parts & {"upper", "end"} else "time"


def _with_unit(stress: str, headers: Sequence[str]) -> str:
    """The stress's header, with the unit of temperature that the levels name."""
    after = [words(_NUMBER.split(header)[-1])[:2] for header in headers]
    after = [[word for word in found if word not in ("deg", "degrees")][:1] for found in after]
    spelled = {
        temperature_unit(found[0]) or found[0] for found in after if found and not known.is_time_header(found[0])
    }
    temperatures = spelled & {"C", "K", "F"}
    stated = temperature_unit(stress) or (split_header(stress)[1] or "").casefold()
    if len(spelled) > 1 or (temperatures and stated and stated not in temperatures):
        raise InputError(f"'{stress}' and the headers {quoted(headers)} name different units. Use one unit in all.")
    return f"{stress} ({temperatures.pop()})" if temperatures and not stated else stress


def _time_unit_in(header: str, stress: str) -> str | None:
    """The unit of `Hours at 80 C` and of `80 C (h)`, but not of a level such as `5 min`."""
    name, bracketed = split_header(header)
    in_brackets = known.time_unit_named(bracketed or "")
    before = [known.time_unit_named(word) for word in words(_NUMBER.split(name)[0]) if known.is_time_header(word)]
    return in_brackets if in_brackets != known.time_unit(stress) else next(filter(None, before), None)


def is_fractions(table: Table, header: str) -> bool:
    """Whether the column holds cells such as "4/77"."""
    column = table.columns.get(header)
    if column is None or column.codes is None:
        return False
    return any(isinstance(cell, str) and FRACTION.fullmatch(cell) for cell in column.values[:20])


def stack_readouts(table: Table) -> Stacked | None:
    """One column of readouts from a column for each, headed by its time; None if the table is not of that kind."""
    found = {name: match for name in table.columns if (match := _READOUT.fullmatch(name)) and not _unnamed(name)}
    units = {name: known.time_unit_named(match[2]) or known.time_unit(name) for name, match in found.items()}
    fractions = any(is_fractions(table, name) for name in found)
    sized = any(known.is_tested_header(name) or known.is_count_header(name) for name in table.columns)
    readouts = [name for name, match in found.items() if units[name] or (not match[2] and (fractions or sized))]
    if not readouts or not (fractions or sized) or not (fractions or any(units.values()) or len(readouts) > 1):
        return None
    stray = [name for name in table.columns if name not in readouts and is_fractions(table, name)]
    if stray:
        raise InputError(f"'{stray[0]}' holds readouts, but its header gives no time. Head it with one, as in '168 h'.")
    named = {units[name] for name in readouts} - {None}
    if len(named) > 1:
        raise InputError(f"the readouts {quoted(readouts)} are in different units. Convert them to one unit.")
    kept = [name for name in table.columns if name not in readouts]
    if not all(looks_numeric(found[name][1]) for name in readouts):
        return None
    stacked = _stack(table, kept, {"failures": readouts}, "readout", [found[name][1] for name in readouts])
    stacked.time_unit = next(iter(named), table.time_unit)
    stacked.notes.append(f"The columns {quoted(readouts)} each hold the readout at one time.")
    return Stacked(stacked, {"time": "readout", "failures": "failures"})


def _stack(table: Table, kept: Sequence[str], groups: dict[str, list[str]], name: str, levels: list[str]) -> Table:
    """The columns of each group one below the other, with the `kept` columns repeated. Empty cells drop out."""
    if taken := [header for header in (*groups, name) if header in kept]:
        raise InputError(f"there is a column '{taken[0]}' beside those that run across. Rename or remove it.")
    height = len(table.row_numbers)
    rows, level = np.tile(np.arange(height), len(levels)), np.repeat(np.arange(len(levels)), height)
    columns = {header: table.columns[header].select(rows) for header in kept}
    filled = np.zeros(len(rows), dtype=bool)
    for header, members in groups.items():
        cells = [table.columns[member].cell(row) for member in members for row in range(height)]
        columns[header] = replace(Column.of_cells(cells), merged=any(table.columns[one].merged for one in members))
        filled |= [not isinstance(cell, str) or cell.lower() not in MISSING for cell in cells]
    columns[name] = Column(np.array(levels, dtype=object), level)
    origins = {header: np.array(members)[level] for header, members in groups.items()}
    if not filled.any():
        raise InputError("there is a header but no rows of data. Add the results under it.")
    return replace(table, columns=columns, row_numbers=table.row_numbers[rows], origins=origins).select(filled)
