"""Columns of the data that the model leaves out, and that may split the lives."""

import re

import numpy as np

from accelife.censoring.category import EMPTY
from accelife.censoring.columns import is_mode_header, is_profile_header, is_remark_header, quoted, words
from accelife.censoring.data import Array, LifeData, distinct_rows
from accelife.models.model import Model

_SAMPLE_ROWS = 10_000  # Enough to see every level that matters.
_MOST_LEVELS = 20  # More values than this are measurements.
_MOST_NAMES = 50  # More names than this are serial numbers or remarks.
_SERIAL_WORDS = {"id", "serial", "sn", "s", "n", "no", "nr", "number", "unit", "specimen", "dut", "index", "row"}
_LEG_WORDS = {"leg", "group", "cell", "condition", "subset", "oven", "chamber", "level"}
_ENTRY_WORDS = {"entry", "entered", "enter", "truncation", "truncated", "trunc", "truntime", "burnin", "burn"}
_EARLIER_WORDS = {"start", "starting", "initial", "prior", "previous", "install", "installation", "first"}
_AGE_WORDS = {"age", "time", "hours", "h", "cycles", "days", "months", "miles", "mileage", "km"}
_DATE = re.compile(r"\d+([-/.])\w+\1\d+")


def data_notes(model: Model, data: LifeData) -> list[str]:
    """How the data were read, and which columns the model leaves out."""
    return [*data.notes, *unused_note(model, data)]


def unused_note(model: Model, data: LifeData) -> list[str]:
    """The note that lists every column that the model leaves out."""
    unused = _unused(model, data)
    return [f"Not used by the model: column{'s' * (len(unused) > 1)} {quoted(unused)}."] if unused else []


def about_unused_columns(model: Model, data: LifeData) -> list[str]:
    """A warning, with the option that uses it, for each unused column that plausibly splits the lives."""
    rows = np.arange(len(data.lower))
    if len(rows) > _SAMPLE_ROWS:  # At random, since a regular step could fall in with a pattern of the rows.
        rows = np.random.default_rng(0).integers(len(rows), size=_SAMPLE_ROWS)
    rows = rows[data.count[rows] > 0]
    return [warning for name in _unused(model, data) if (warning := _warning(model, data, name, rows))]


def _unused(model: Model, data: LifeData) -> list[str]:
    used = {*model.stress.condition_names, *model.stress.columns}
    return [name for name in {**data.stresses, **data.categories, **data.unusable} if name not in used]


def _warning(model: Model, data: LifeData, name: str, rows: Array) -> str | None:
    if _may_be_entry(data, name, rows):
        return (
            f"The column '{name}' looks like the age at which units came under observation, but they are taken as "
            f'observed from new; if earlier failures went unrecorded, give --entry-column "{name}".'
        )
    is_text = name in data.categories
    if not (is_text or name in data.stresses) or is_remark_header(name) or set(words(name)) <= _SERIAL_WORDS:
        return None
    values = (data.categories[name].codes if is_text else data.stresses[name])[rows]
    given, failed = (values != EMPTY) | (not is_text), np.isfinite(data.upper[rows])
    levels = len(np.unique(values[given]))
    modes = len(np.unique(values[given & failed]))
    repeats = 1 < levels <= min(_MOST_NAMES if is_text else _MOST_LEVELS, data.units / 2)
    # Where survivors share one value that no failure has, the column says how units failed, or merely that they did.
    of_survivors = np.unique(values[~failed])
    tells_fate = is_text and len(of_survivors) == 1 and of_survivors[0] not in values[failed]
    if is_mode_header(name) or (tells_fate and repeats and not _within_levels(model, data, values, rows)):
        if modes < 2 or data.mode is not None:
            return None
        return (
            f"The column '{name}' seems to name failure modes, which are pooled as if they had one life and one "
            f'acceleration; to fit each, give --mode-column "{name}".'
        )
    if not repeats or given.mean() < 0.5 or (is_text and _DATE.match(data.categories[name].labels[0])):
        return None
    if _follows_one_profile(model) and (is_text or is_profile_header(name)):
        return (
            f"The column '{name}' has several values, but all units are taken to follow one profile; if it names "
            f'their profiles, give --profile-column "{name}", and if it is a stress, add it with --stress.'
        )
    if is_text and set(words(name)) & _LEG_WORDS and _within_levels(model, data, values, rows):
        return None
    return (
        f"The column '{name}' has several levels but is not in the model, so its levels are pooled; "
        "if it is a stress, add it with --stress."
    )


def _follows_one_profile(model: Model) -> bool:
    stress = model.stress
    return bool(stress.varies_in_time and stress.terms) and set(stress.columns) <= set(stress.condition_names)


def _may_be_entry(data: LifeData, name: str, rows: Array) -> bool:
    parts = set(words(name))
    if data.entry is not None or not (parts & _ENTRY_WORDS or (parts & _EARLIER_WORDS and parts & _AGE_WORDS)):
        return False
    if name not in data.stresses:  # Numbers with gaps may be ages; names and dates are not.
        labels = data.categories[name].labels if name in data.categories else ()
        return all(re.fullmatch(r"\d*[.,]?\d+", label) for label in labels)
    ages = data.stresses[name][rows]
    times = np.where(np.isfinite(data.upper[rows]), data.upper[rows], data.lower[rows])
    return bool(ages.any() and not parts & {"temp", "temperature", "voltage"} and np.mean(ages <= times) > 0.5)


def _within_levels(model: Model, data: LifeData, values: Array, rows: Array) -> bool:
    """Whether the column only gives names to the levels that the model has already."""
    if not model.stress.columns:
        return False
    level = data.levels(model.stress.columns)[1][rows]
    return len(distinct_rows([level, values], len(rows))[0]) == len(np.unique(level))
