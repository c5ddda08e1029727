"""The options that say how to read a file."""

from dataclasses import dataclass, fields
from typing import Annotated

from accelife.censoring.data import LifeData
from accelife.cli.options import option
from accelife.reading import read

_READ = "Reading the file"


@dataclass(frozen=True)
class Reading:
    time_column: Annotated[str | None, option(_READ, "NAME", "The column of times.")] = None
    status_column: Annotated[str | None, option(_READ, "NAME", "The column that tells failures, or none.")] = None
    failure_value: Annotated[str | None, option(_READ, "VALUE", "The status that means a failure.")] = None
    count_column: Annotated[str | None, option(_READ, "NAME", "The column of units in each row, or none.")] = None
    lower_column: Annotated[str | None, option(_READ, "NAME", "Interval data: last seen running.")] = None
    upper_column: Annotated[str | None, option(_READ, "NAME", "Interval data: first seen failed.")] = None
    start_column: Annotated[str | None, option(_READ, "NAME", "The date or reading at which a unit began.")] = None
    end_column: Annotated[str | None, option(_READ, "NAME", "The date or reading at which it ended.")] = None
    time_unit: Annotated[str | None, option(_READ, "UNIT", "The unit of time; for dates, h by default.")] = None
    date_order: Annotated[str | None, option(_READ, "dmy|mdy|ymd", "The order of day, month and year.")] = None
    failures_column: Annotated[str | None, option(_READ, "NAME", "Readouts: the number found failed.")] = None
    readouts: Annotated[str | None, option(_READ, "KIND", "Their failures: new, cumulative or separate.")] = None
    wide: Annotated[str | None, option(_READ, "NAME", "The stress whose levels each have a column of times.")] = None
    entry_column: Annotated[str | None, option(_READ, "NAME", "Late entry: the age when observation began.")] = None
    mode_column: Annotated[str | None, option(_READ, "NAME", "The column of failure modes.")] = None
    sheet: Annotated[str | None, option(_READ, "NAME", "A workbook's sheet, by name or position.")] = None
    decimal: Annotated[str | None, option(_READ, ".|,", "The decimal mark.")] = None
    separator: Annotated[str | None, option(_READ, "TEXT", "comma, semicolon, tab, space or a character.")] = None
    encoding: Annotated[str | None, option(_READ, "NAME", "The text encoding, such as cp1252.")] = None

    def read(self, source: str) -> LifeData:
        return read(source, **{field.name.removesuffix("_column"): getattr(self, field.name) for field in fields(self)})
