"""Tables that run across the page: a column for each stress level, or for each readout."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from accelife.censoring.columns import quoted, split_header, temperature_unit, words
from accelife.censoring.errors import InputError
from accelife.reading import count_headers as counting
from accelife.reading import vocabulary as known
from accelife.reading.messages import option
from accelife.reading.numeric import FRACTION, MISSING, holds_numbers, looks_numeric
from accelife.reading.table import Column, Table

_NUMBER = re.compile(r"(?:(?<![^\s=(@])[-−])?\d+(?:[.,]\d+)*(?:[eE][-+]?\d+)?")
_READOUT_TIME = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+| \d{3}\b)*)(k\b|k(?=h))? ?[-_(\[]?([^\W\d_]*)\.?", re.IGNORECASE)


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
    if any(known.is_status_header(name) for name in kept):
        raise InputError(
            "a column tells failures from survivors, but not for which level. Head it with its level, as in "
            "'Status 80 C', and give one beside each column of times."
        )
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
    if readouts := all(is_fractions(table, name) for name in times.values()) and "time" in names:
        names["time"] = "result"
    groups = {names[role]: [columns[level] for level in times] for role, columns in by_role.items()}
    stacked = _stack(table, kept, groups, header, [level.strip() for level in times])
    stacked.time_unit = units.pop() if units else table.time_unit
    stacked.notes.append(f"The columns {quoted(times.values())} each hold the times at one level of '{header}'.")
    made = {role: name for role, name in names.items() if role != "status"}
    return Stacked(stacked, {"failures": made["time"]} if readouts else made)


def _describes_rows(table: Table, header: str) -> bool:
    """Whether a column tells about whole rows, as a specimen number or a second stress does."""
    if any(is_fractions(table, name) for name in table.columns):
        return not is_fractions(table, header)
    if _unnamed(header) and holds_numbers(table, header) and header != next(iter(table.columns)):
        raise InputError(f"{header} holds numbers but has no header. Head it with its level, or remove it.")
    if _unnamed(header) or not holds_numbers(table, header):
        return not _NUMBER.search(header) or _unnamed(header)
    if _NUMBER.search(header) or set(words(header)) & {"room", "ambient", "use", "nominal", "control"}:
        return False
    if known.is_time_header(header):
        return False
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


class _Readout(NamedTuple):
    """What the header of one readout says: `168 h (SS/Rej)` has the time "168", the unit "h" and the rest "SS/Rej"."""

    time: str
    unit: str | None
    rest: str


def _readout(header: str) -> _Readout | None:
    """The header's one number with a unit of time, or else its only number."""
    found = [] if _unnamed(header) else list(_READOUT_TIME.finditer(header))
    found = [match for match in found if known.time_unit_named(match[3])] or found
    if len(found) != 1 or not looks_numeric(found[0][1]):
        return None
    number, thousands, word = found[0].groups()
    unit = known.time_unit_named(word)
    if word and not unit and word != "x" and not counting.what_is_counted(word):
        return None  # A level, such as 125 C.
    rest = header[: found[0].start()] + " " + header[found[0].end() if unit else found[0].start(3) :]
    time = f"{float(number.replace(',', '.')) * 1000:.15g}" if thousands and number.count(".") < 2 else number
    return _Readout(time, unit or known.time_unit(rest.replace("/", " ").strip(" ()[]")), rest.strip(" ()[]@=-_"))


def stack_readouts(table: Table) -> Stacked | None:
    """One column of readouts from a column or two for each, headed by its time; None for another kind of table."""
    found = {name: readout for name in table.columns if (readout := _readout(name))}
    fractions = any(is_fractions(table, name) for name in found)
    if fractions:
        found = {name: one for name, one in found.items() if one.unit or _is_readouts(table, name)}
    kept = [name for name in table.columns if name not in found]
    sized = "tested" in map(counting.what_is_counted, [*kept, *(one.rest for one in found.values())])
    units = {one.unit for one in found.values()} - {None}
    if not units and (_are_ordinals(found) or any(known.names_leg(one.rest) for one in found.values())):
        return None  # Readout 1, Readout 2; or Lot 23, Lot 57.
    if not (fractions or (sized and (units or (len(found) > 1 and all(map(looks_numeric, found)))))):
        return None
    if stray := [name for name in kept if is_fractions(table, name) and not known.has_other_role(name)]:
        raise InputError(f"'{stray[0]}' holds readouts, but its header gives no time. Head it with one, as in '168 h'.")
    if len(units) > 1:
        raise InputError(f"the readouts {quoted(found)} are in different units. Convert them to one unit.")
    groups: dict[str, list[str]] = {}
    for name, one in found.items():
        legend = counting.fraction_legend(one.rest) if fractions else None
        counted = None if fractions else counting.what_is_counted(one.rest)
        cumulative = "cumulative " * counting.is_cumulative_header(one.rest)
        unnamed = "result" if fractions and not counting.is_tally_header(one.rest) else "failed"
        groups.setdefault(cumulative + ("/".join(legend) if legend else counted or unnamed), []).append(name)
    times, *others = ([found[name].time for name in names] for names in groups.values())
    if any(other != times for other in others):
        raise InputError(f"the readouts {quoted(found)} are not all headed alike. Give each time the same columns.")
    groups = {f"{name} (each readout)" if name in kept else name: names for name, names in groups.items()}
    stacked = _stack(table, kept, groups, "readout", _without_grouping(times))
    stacked.time_unit = next(iter(units), table.time_unit)
    stacked.notes.append(f"The columns {quoted(found)} each hold the readout at one time.")
    tallies = [name for name in groups if fractions or counting.is_tally_header(name)]
    return Stacked(stacked, {"time": "readout"} | ({"failures": tallies[0]} if tallies else {}))


def _are_ordinals(found: dict[str, _Readout]) -> bool:
    numbers = {one.time for one in found.values()} - {"0"}
    return numbers == {str(number + 1) for number in range(len(numbers))}


def _is_readouts(table: Table, header: str) -> bool:
    return is_fractions(table, header) or not holds_numbers(table, header) or looks_numeric(header)


def _without_grouping(times: list[str]) -> list[str]:
    """Readouts follow one another, so after 500 comes a thousand in "1,000" and in "1.000"."""
    for position, time in enumerate(times):
        if any(earlier.isdecimal() and len(earlier) > 2 for earlier in times[:position]):
            times[position] = re.sub(r"^(\d\d?)[.,](\d{3})$", r"\1\2", time)
    return times


def join_fates(table: Table) -> Stacked | None:
    """One column of times and a status from a column of failure times and one of survivors' times, if there are."""
    timed = [name for name in table.columns if known.is_time_header(name) and holds_numbers(table, name)]
    surviving = [name for name in timed if set(words(name)) & known.SURVIVOR_HEADERS - {"running"}]
    if len(timed) != 2 or len(surviving) != 1 or any(map(known.is_status_header, table.columns)):
        return None
    (survivors,), (failures,) = surviving, set(timed) - set(surviving)
    kept = [name for name in table.columns if name not in timed]
    stacked = _stack(table, kept, {"time": [failures, survivors]}, "status", ["failed", "suspended"])
    if len(np.unique(stacked.row_numbers)) < len(stacked.row_numbers):
        raise InputError(
            f"some rows have a time in both '{failures}' and '{survivors}', and could be one unit or two. Give each "
            "unit a row of its own, with its time in one of the two columns."
        )
    if len(units := {known.time_unit(name) for name in timed} - {None}) > 1:
        raise InputError(f"the times in {quoted(timed)} are in different units. Convert them to one unit.")
    stacked.time_unit = next(iter(units), table.time_unit)
    stacked.notes.append(f"Failures have their times in '{failures}', and survivors in '{survivors}'.")
    return Stacked(stacked, {"time": "time", "status": "status"})


def _stack(table: Table, kept: Sequence[str], groups: dict[str, list[str]], name: str, levels: list[str]) -> Table:
    """The columns of each group one below the other, with the `kept` columns repeated. Empty cells drop out."""
    if taken := [header for header in (*groups, name) if header in kept]:
        raise InputError(f"there is a column '{taken[0]}' beside those that run across. Rename or remove it.")
    table.refuse_summary_row(kept)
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
