"""Columns of the data that the model leaves out, and that may split the lives."""

import re

import numpy as np

from accelife.censoring.category import EMPTY
from accelife.censoring.columns import is_mode_header, is_profile_header, is_remark_header, quoted, words
from accelife.censoring.data import Array, LifeData, distinct_rows
from accelife.models.model import Model
from accelife.models.stress.terms import same_stress

_SAMPLE_ROWS = 10_000  # Enough to see every level that matters.
_MOST_LEVELS = 20  # More values than this are measurements.
_MOST_NAMES = 50  # More names than this are serial numbers or remarks.
_FEW_NAMES = 5  # Under a header such as "Device", so few names are types and not serial numbers.
_SET_POINT = 0.05  # A stress that is held at one set point varies by less than this share.
_SERIAL_WORDS = set(words("id serial sn s n no nr number index row unit specimen sample dut part item device"))
_SERIAL_WORDS |= set(words("rep replicate position slot socket channel"))
_LEG_WORDS = set(words("leg group cell condition subset oven chamber level"))
_STRESS_WORDS = set(words("temp temperature volt volts voltage kv current humidity rh load stress pressure strain"))
_SOURCE_WORDS = set(words("supplier vendor manufacturer lot batch material design profile"))
_FATE_WORDS = set(words("none na no ok good pass passed censor censored suspended survived running status event"))
_ENTRY_WORDS = set(words("entry entered enter truncation truncated trunc truntime burnin burn t0 eintritt"))
_EARLIER_WORDS = set(words("start starting initial prior previous install installation first pre screening"))
_AGE_WORDS = {"age", "time", "hours", "hr", "hrs", "h", "cycles", "days", "months", "miles", "mileage", "km"}
_DATE = re.compile(r"\d\d?([-/.])\w+\1\d{4}|\d{4}([-/.])\w+\2\d+")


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
    # A profile is checked against the data's own column of its stress, provided that this holds numbers.
    checked = [same_stress(name, data.stresses) for name in model.stress.condition_names if model.stress.varies_in_time]
    used = {*model.stress.columns, *(found[0] for found in checked if found)}
    return [name for name in {**data.stresses, **data.categories, **data.unusable} if name not in used]


def _warning(model: Model, data: LifeData, name: str, rows: Array) -> str | None:
    if _may_be_entry(data, name, rows):
        return (
            f"The column '{name}' looks like the age at which units came under observation, but they are taken as "
            "observed from new; if earlier failures went unrecorded, and the times include that age, give "
            f'--entry-column "{name}".'
        )
    is_text = name in data.categories
    if not (is_text or name in data.stresses) or (is_remark_header(name) and not is_mode_header(name)):
        return None
    values = (data.categories[name].codes if is_text else data.stresses[name])[rows]
    given, failed = (values != EMPTY) | (not is_text), np.isfinite(data.upper[rows])
    level = data.levels(model.stress.columns)[1][rows]
    kinds = len(np.unique(values[given]))
    repeats = 1 < kinds <= min(_MOST_NAMES if is_text else _MOST_LEVELS, data.units / 2)
    pairs = len(distinct_rows([level, values], len(rows))[0])
    names_levels = bool(model.stress.columns) and pairs == len(np.unique(level))
    if set(words(name)) <= _SERIAL_WORDS and (kinds > _FEW_NAMES or pairs == len(rows)):
        return None

    shared = np.isin(values[~failed & given], values[failed]).any()
    of_fate = repeats and not (failed.all() or shared) and _marks_survivors(data, name, values[~failed & given])
    # A plain "Mode" that survivors have too is one of operation.
    if of_fate or (is_mode_header(name) and not (words(name) == ["mode"] and shared and given.all())):
        if len(np.unique(values[given & failed])) < 2 or data.mode is not None:
            return None
        return (
            f"The column '{name}' seems to name failure modes, which are pooled as if they had one life and one "
            f'acceleration; to fit each, give --mode-column "{name}".'
        )
    if not (repeats or (not is_text and _is_measured_stress(name, values, level))):
        return None
    like_remarks = given.mean() < 0.5 and not set(words(name)) & _SOURCE_WORDS
    if like_remarks or _is_date(data, name) or (names_levels and _renames_a_stress(model, name)):
        return None
    if _follows_one_profile(model) and (is_text or is_profile_header(name)):
        return (
            f"The column '{name}' has several values, but all units are taken to follow one profile; if it names "
            f'their profiles, give --profile-column "{name}", and if it is a stress, add it with --stress.'
        )
    return (
        f"The column '{name}' has several levels but is not in the model, so its levels are pooled; "
        "if it is a stress, add it with --stress."
    )


def _marks_survivors(data: LifeData, name: str, of_survivors: Array) -> bool:
    """Whether the survivors' cells are empty or say that they survived, so that the others say how units failed."""
    if name not in data.categories:
        return bool(set(words(name)) & _FATE_WORDS)
    labels = data.categories[name].labels
    return all(set(words(labels[code])) & _FATE_WORDS for code in np.unique(of_survivors))


def _is_measured_stress(name: str, values: Array, level: Array) -> bool:
    """Whether a column is named as a stress, and differs between the units of a level by more than a set point does."""
    if not set(words(name)) & _STRESS_WORDS:
        return False
    means = np.bincount(level, values) / np.maximum(np.bincount(level), 1)
    return bool(np.std(values - means[level]) > _SET_POINT * np.abs(values).mean())


def _is_date(data: LifeData, name: str) -> bool:
    parts = set(words(name))
    first = data.categories[name].labels[0] if name in data.categories else ""
    return "code" not in parts and bool(parts & {"date", "datum"} or _DATE.match(first))


def _renames_a_stress(model: Model, name: str) -> bool:
    """Whether the header is that of a leg, or of one of the model's stresses in another unit."""
    used = {word for column in model.stress.columns for word in words(column)} & _STRESS_WORDS
    return bool(set(words(name)) & (_LEG_WORDS | used | {"kt"}))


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
    return bool(
        not np.isin(ages, (0, 1)).all()
        and not parts & {"temp", "temperature", "voltage"}
        and np.mean(ages <= times) > 0.5
    )
