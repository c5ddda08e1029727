"""What people call the columns of a life test, and the words that they put in them."""

import re
from functools import lru_cache
from typing import Any

from accelife.censoring.columns import split_header, temperature_unit, words


def _set(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


_TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "ms": "ms msec milliseconds",
        "s": "s sec secs second seconds sekunden",
        "min": "min mins minute minutes minuten",
        "h": "h hr hrs hour hours stunden std heures horas",
        "kh": "kh khr khrs",
        "days": "d day days tage jours",
        "weeks": "wk wks week weeks",
        "months": "month months",
        "years": "yr yrs year years",
        "cycles": "cyc cycle cycles zyklen lastwechsel ciclos",
        "kilocycles": "kcycles kilocycles",
        "revolutions": "rev revs revolutions",
        "operations": "operations actuations",
        "km": "km kilometers kilometres",
        "miles": "mi miles",
    }.items()
    for spelling in spellings.split()
}
# Alone, these name a calendar field or something else as often as a life.
_UNCLEAR_UNITS = _set("ms s sec second min d day wk week month yr year rev mi std")
_TIME_NOUNS = _set(
    "time times life lives lifetime lifetimes ttf ctf tte duration age runtime mileage failtime futime survtime "
    "zeit ausfallzeit lebensdauer laufzeit dauer temps durée tiempo tempo"
)
_TIME_QUALIFIERS = _set(
    "to of at on in or until failure failures fail failed test elapsed survival state end event observed observation "
    "suspension censoring censored censor breakdown operating run running total number no t service exposure f s"
)
_BOUND_QUALIFIERS = _set("time times bound limit interval of in t step segment inspection endpoint")
_LOWER = _set("lower low left start starting from begin beginning last_inspected last_good last tl xl von beginn")
_UPPER = _set("upper high right end ending finish to stop until state_end tr xr bis ende")
STEP_BOUNDS = _set("start starting from begin beginning von beginn")

_FAILURE_HEADERS = _set("status event events failed failure failures fail dead death died broken ausfall ausgefallen")
SURVIVOR_HEADERS = _set(
    "censor censored censoring suspended suspension suspensions survived survivor survivors running runout zensiert"
)
_NEUTRAL_HEADERS = _set("state cens censure statut estado zustand")
_STATUS_QUALIFIERS = _set("is has was flag indicator ind code type unit test right still or f s observed final end")
WEAK_STATUS_HEADERS = _set("type result outcome condition delta f_s f_or_s fs pass_fail observed")
STATUS_HEADER_WORDS = _FAILURE_HEADERS | SURVIVOR_HEADERS | _NEUTRAL_HEADERS | {"uncensored", "alive"}

FAILURE_WORDS = _set(
    "f fail fails failed failure dead died death broken broke breakdown event exact uncensored not_censored "
    "ausfall ausgefallen defekt défaillance falla fallo"
)
SURVIVOR_WORDS = _set(
    "s c rc + susp suspend suspended suspension cens censor censored right_censored running still_running survived "
    "survive survivor surviving survival alive ok pass passed removed withdrawn runout run_out working intact "
    "unfailed not_failed no_failure no_fail did_not_fail zensiert überlebt intakt suspendu censuré censurado"
)
TRUE_WORDS = _set("1 true t yes y wahr ja vrai oui verdadero sí")
FALSE_WORDS = _set("0 false no n falsch nein faux non falso")
USE_WORDS = _set("use used normal nominal field usual normal_use use_condition") | FALSE_WORDS
ACCELERATED_WORDS = _set("accelerated accel acc stressed accelerated_condition") | TRUE_WORDS

COUNT_HEADERS = _set(
    "count counts qty quantity number_in_state number_of_units no_of_units num_units n_units unit_count "
    "number_of_items number_in_group multiplicity anzahl"
)
WEAK_COUNT_HEADERS = _set("n units freq frequency number num weight weights wt häufigkeit")
COUNT_WORDS = _set("count counts qty quantity units samples specimens items pieces pcs tested")
TESTED_PHRASES = ("tested", "inspected units", "at risk", "units on test", "sample size")
TALLY_WORDS = _set("failed failures fails fail events dead")
REMOVAL_WORDS = _set("removed removal removals withdrawn withdrawals survivors suspensions censored suspended")
# Headers that say what a column is, so that its values need not raise the suspicion of a status or a count.
_STRESS_WORDS = _set(
    "accelerated accel acceleration group stress stressed level temp temperature volt volts voltage kv current amps "
    "load force pressure humidity rh density power speed rpm strain vibration dose concentration hz cycling "
    "covariate factor treatment material supplier vendor design version"
)
_LABEL_WORDS = _set(
    "v ma x z id serial sn index unnamed specimen sample item unit batch lot run replicate rep position slot channel "
    "chamber oven rack station site operator model product part line step stage note notes comment comments remark "
    "remarks date"
)
COUNT_PHRASES = ("number of ", "no of ", "n ", "num ", "sample size", "group size")
SUMMARY_WORDS = _set("total totals sum mean average median grand_total summe mittelwert gesamt")


def phrase(cell: Any) -> str:
    """A cell in the form that the word lists use: lower case, single spaces, and 1 for 1.0."""
    if not isinstance(cell, str):
        return f"{cell + 0.0:.15g}"
    if whole := re.fullmatch(r"'?(-?\d+)[.,]0+", cell):
        return whole[1]
    return cell if re.fullmatch(r"-?[\d.,]+|\W*", cell) else " ".join(words(cell))


def time_unit_named(text: str) -> str | None:
    """The usual symbol for a unit of life, if the text is one."""
    return _TIME_UNITS.get(text.casefold().rstrip("."))


def time_unit(header: str) -> str | None:
    """The unit in a time column's header: "h" for `Time (hr)`, `time_h` and `hours`."""
    name, bracketed = split_header(header)
    if bracketed:
        return time_unit_named(bracketed) or bracketed
    parts = words(name)
    if "f" in parts:  # The S of "Time to F or S" is not seconds.
        parts = [part for part in parts if part != "s"]
    return next((_TIME_UNITS[part] for part in reversed(parts) if part in _TIME_UNITS), None)


@lru_cache(maxsize=1024)
def is_time_header(header: str) -> bool:
    """Whether the header names a time to failure."""
    name, bracketed = split_header(header)
    parts = set(words(name))
    if not parts or not parts <= _TIME_NOUNS | _TIME_QUALIFIERS | _TIME_UNITS.keys():
        return False
    if parts & _TIME_NOUNS or (parts & _TIME_UNITS.keys()) - _UNCLEAR_UNITS:
        return True
    if parts <= {"t", "n"} and bracketed:
        return time_unit_named(bracketed) is not None
    return name == "t" or ("t" in parts and bool(parts & _TIME_UNITS.keys()))  # A capital T is a temperature.


def bound_name(header: str) -> str:
    """The header without its unit and such words as "time": "start" for `Start time (h)`."""
    name, bracketed = split_header(header)
    if bracketed and temperature_unit(header):
        return ""
    return " ".join(part for part in words(name) if part not in _BOUND_QUALIFIERS and part not in _TIME_UNITS)


def is_lower_header(header: str) -> bool:
    """Whether the header names the start of an interval."""
    return bound_name(header) in _LOWER


def is_upper_header(header: str) -> bool:
    """Whether the header names the end of an interval."""
    return bound_name(header) in _UPPER


def is_duration_header(header: str) -> bool:
    """Whether the header names how long a step lasts."""
    return bound_name(header) in ("duration", "length", "dwell", "hold", "dauer")


def is_profile_header(header: str) -> bool:
    """Whether the header names a column that tells stress profiles apart."""
    parts = set(words(header)) - {"id", "no", "nr", "number", "name", "stress", "test"}
    return len(parts) == 1 and parts <= _set("profile profil pattern schedule ramp group leg")


def is_remark_header(header: str) -> bool:
    """Whether the header names a column of free text."""
    return bool(set(words(header)) & _set("note notes comment comments remark remarks description bemerkung"))


def is_status_header(header: str) -> bool:
    """Whether the header names a column that tells failures from survivors."""
    parts = set(words(split_header(header)[0]))
    return bool(parts & STATUS_HEADER_WORDS) and parts <= STATUS_HEADER_WORDS | _STATUS_QUALIFIERS


def true_means_failure(header: str) -> bool | None:
    """Whether 1, yes or TRUE under this header is a failure; None if the header does not say."""
    name, bracketed = split_header(header)
    parts = set(words(name))
    plain_legend = set(words(bracketed or "")) <= TRUE_WORDS | FALSE_WORDS | {"f", "or"}
    if not is_status_header(header) or not plain_legend or "=" in header:
        return None
    # R's data sets use "cens" and "censoring status" with 1 for a failure, Minitab's users the other way round.
    meaningful = parts - _STATUS_QUALIFIERS
    return True if meaningful <= _FAILURE_HEADERS else False if meaningful <= SURVIVOR_HEADERS else None


def has_other_role(header: str) -> bool:
    """Whether the header names a stress, a group, an identifier or a remark."""
    parts = {part.rstrip("0123456789") for part in words(header)}
    # "Unit No" is a label, but "Unit OK" is not.
    label = bool(parts & _LABEL_WORDS) and parts <= _LABEL_WORDS | {"", "no", "nr", "number", "name", "test"}
    return label or bool(parts & _STRESS_WORDS) or re.match(r"temp", header, re.IGNORECASE) is not None
