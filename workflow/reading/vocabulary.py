"""What people call the columns of a life test, and the words that they put in them."""

import re
from functools import lru_cache
from typing import Any

from accelife.censoring.columns import split_header, temperature_unit, words


def word_set(text: str) -> frozenset[str]:
    """The words of a text, in which _ stands for the space within a phrase."""
    return frozenset(word.replace("_", " ") for word in text.split())


_TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "ms": "ms msec milliseconds",
        "s": "s sec secs second seconds sekunden",
        "min": "min mins minute minutes minuten",
        "h": "h hr hrs hour hours stunden std heures horas ore uren timmar 小时",
        "kh": "kh khr khrs khours kilohours",
        "days": "d day days tage jours días dias giorni dagen",
        "weeks": "wk wks week weeks wochen semaines semanas",
        "months": "month months monate mois meses",
        "years": "yr yrs year years jahre années años",
        "cycles": "cyc cycle cycles zyklen lastwechsel schwingspiele ciclos cicli",
        "kilocycles": "kcycles kilocycles kcyc",
        "megacycles": "megacycles mcycles",
        "revolutions": "rev revs revolutions",
        "operations": "operations actuations",
        "km": "km kilometers kilometres",
        "miles": "mi miles",
    }.items()
    for spelling in spellings.split()
}
# Alone, these name a calendar field or something else as often as a life.
_UNCLEAR_UNITS = word_set("ms s sec second min d day wk week month yr year rev mi std")
_TIME_NOUNS = word_set(
    "time times life lives lifetime lifetimes ttf ctf tte duration age runtime mileage failtime futime survtime "
    "zeit ausfallzeit lebensdauer laufzeit dauer temps durée tiempo tempo tijd 时间 時間 寿命"
)
_TIME_QUALIFIERS = word_set(
    "to of at on in or until failure failures fail failed test elapsed survival state end event observed observation "
    "suspended suspension censoring censored censor breakdown operating run running total number no t service "
    "exposure completed f s bis zum ausfall de vie"
)
_SYMBOLS = word_set("n nf tf ti τ x y i")
_UNTIMED_NAMES = word_set("nf n_f t_f t_i ti failure_t fail_t distance readout readpoint read_point timepoint")
_MULTIPLES = word_set("hundred hundreds thousand thousands million millions")
_READOUT_WORDS = word_set("readout readouts readpoint read inspection inspected timepoint checkpoint downpoint")
_BOUND_QUALIFIERS = word_set("time times bound limit interval of in t step segment inspection endpoint") | _MULTIPLES
_STARTS_ABROAD = "von beginn startzeit début inicio"
_LOWER = word_set(
    "lower low left start starting from begin beginning last_inspected last_good last tl xl " + _STARTS_ABROAD
)
_UPPER = word_set("upper high right end ending finish to stop until state_end tr xr bis ende endzeit fin")
STEP_BOUNDS = word_set("start starting from begin beginning " + _STARTS_ABROAD)

_DATE_QUALIFIERS = word_set("date datetime timestamp time test of on at datum or de fecha")
_DATE_ROLES = {
    "start": word_set(
        "start started starting begin from in install installed installation service "
        "beginn startdatum startzeit von début inicio"
    ),
    "end": word_set(
        "end ended ending stop stopped finish finished to out removal removed last seen failure failed fail "
        "ende enddatum endzeit bis fin"
    ),
}

_FAILURE_HEADERS = word_set(
    "status event events failed failure failures fail dead death died broken ausfall ausgefallen"
)
SURVIVOR_HEADERS = word_set(
    "censor censored censoring suspended suspension suspensions survived survivor survivors running runout zensiert "
    "durchläufer censuré censurado"
)
_NEUTRAL_HEADERS = word_set("state cens censure statut estado zustand stato état zensur zensierung censura 状态 状態")
_STATUS_QUALIFIERS = word_set(
    "is has was flag indicator ind code type unit test right still or f s observed final end column δ"
)
WEAK_STATUS_HEADERS = word_set(
    "type kind result outcome condition delta f_s f_or_s fs pass_fail observed observation obs observation_type "
    "condition_f_or_s obs_type data_type typ art ergebnis résultat resultado"
)
STATUS_HEADER_WORDS = _FAILURE_HEADERS | SURVIVOR_HEADERS | _NEUTRAL_HEADERS | {"uncensored", "alive"}

FAILURE_WORDS = word_set(
    "f fail fails failed failure failures dead died death broken broke breakdown event exact uncensored not_censored "
    "ausfall ausgefallen defekt défaillance falla fallo exakt exact_failure défaillant falha guasto 失效 故障"
)
SURVIVOR_WORDS = word_set(
    "s c rc + susp suspend suspended suspension cens censor censored right_censored "
    "rightcensored r_censored censored_right running still_running survived "
    "survive survivor surviving survival alive ok pass passed removed withdrawn runout run_out working intact "
    "unfailed not_failed no_failure no_fail did_not_fail zensiert überlebt intakt suspendu censuré censurado "
    "right_cens right_censoring rechtszensiert rechts_zensiert durchläufer suspendido"
)
LEFT_WORDS = word_set(
    "left left_censored leftcensored l_censored censored_left left_censoring left_cens lc "
    "links linkszensiert links_zensiert"
)
RIGHT_WORDS = word_set("right rechts")
INTERVAL_WORDS = word_set(
    "interval interval_censored intervalcensored i_censored interval_censoring interval_cens ic "
    "intervall intervallzensiert"
)
SIDES = word_set("left right links rechts l r")
"""Alone, these may tell the side that a unit was on as well as its censoring."""
TRUE_WORDS = word_set("1 true t yes y wahr ja vrai oui verdadero sí")
FALSE_WORDS = word_set("0 false no n falsch nein faux non falso")
USE_WORDS = word_set("use used normal nominal field usual normal_use use_condition") | FALSE_WORDS
ACCELERATED_WORDS = word_set("accelerated accel acc stressed accelerated_condition") | TRUE_WORDS

# Headers that say what a column is, so that its values need not raise the suspicion of a status or a count.
_STRESS_WORDS = word_set(
    "accelerated accel acceleration group stress stressed level temp temperature volt volts voltage kv current amps "
    "load force pressure humidity rh density power speed rpm strain vibration dose concentration hz cycling "
    "covariate factor treatment material supplier vendor design version alloy method manufacturer "
    "coating finish plating package solder resin lubricant grade variant process recipe formulation"
)
_LABEL_WORDS = word_set(
    "v ma x z id serial sn index unnamed specimen sample item unit batch lot run replicate rep position slot channel "
    "chamber oven rack station site operator model product part line step stage note notes comment comments remark "
    "remarks date subset leg profile ramp plant board socket wafer tray fixture tester bench dut"
)
SUMMARY_WORDS = word_set("total totals sum mean average median grand_total summe mittelwert gesamt")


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
    return _unit_in_name(name)


def _unit_in_name(name: str) -> str | None:
    parts = words(name)
    if "f" in parts:  # The S of "Time to F or S" is not seconds.
        parts = [part for part in parts if part != "s"]
    unit = next((_TIME_UNITS[part] for part in reversed(parts) if part in _TIME_UNITS), None)
    multiple = next((part.removesuffix("s") for part in parts if part in _MULTIPLES), None)
    return f"{multiple}s of {unit}" if unit and multiple else unit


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


@lru_cache(maxsize=1024)
def is_weak_time_header(header: str) -> bool:
    """Whether the header names a time to failure, provided that no other header does so more plainly."""
    name, bracketed = split_header(header)
    listed = words(name)
    parts = set(listed)
    timed = bool(parts & (_TIME_NOUNS | _TIME_UNITS.keys() - _UNCLEAR_UNITS) or time_unit_named(bracketed or ""))
    known = _TIME_NOUNS | _TIME_QUALIFIERS | _TIME_UNITS.keys() | _SYMBOLS | _MULTIPLES | _READOUT_WORDS
    if parts and parts <= known | {"stress", "point", "out", "distance", "cumulative", "usage", "fatigue", "interval"}:
        return timed or " ".join(listed) in _UNTIMED_NAMES
    if time_unit_named(bracketed or "") and re.fullmatch(r"[tTτ]_?[A-Za-z]{1,2}", name):
        return True  # A symbol with its subscript: tBD (s).
    # Time to rupture, cycles until cracking.
    return len(listed) > 2 and listed[1] in ("to", "until") and is_time_header(listed[0])


def is_readout_header(header: str) -> bool:
    """Whether the header names the time of a readout."""
    return bool(set(words(header)) & _READOUT_WORDS)


def date_role(header: str) -> str | None:
    """Whether a column of dates is the "start" or the "end" of each unit's time, if its header says."""
    parts = set(words(split_header(header)[0])) - _DATE_QUALIFIERS
    return next((role for role, names in _DATE_ROLES.items() if parts and parts <= names), None)


def bound_name(header: str) -> str:
    """The header without its unit and such words as "time": "start" for `Start time (h)`."""
    name, bracketed = split_header(header)
    if bracketed and temperature_unit(header):
        return ""
    parts = words(name)
    bare = " ".join(part for part in parts if part not in _BOUND_QUALIFIERS and part not in _TIME_UNITS)
    # HoursL and HoursU, but not a lone letter.
    short = {"l": "lower", "u": "upper", "r": "upper", "last": "last inspected" if "inspection" in parts else "last"}
    return short.get(bare, bare) if len(parts) > 1 else bare


def is_lower_header(header: str) -> bool:
    """Whether the header names the start of an interval."""
    return bound_name(header) in _LOWER


def is_upper_header(header: str) -> bool:
    """Whether the header names the end of an interval."""
    return bound_name(header) in _UPPER


def is_duration_header(header: str) -> bool:
    """Whether the header names how long a step lasts."""
    return bound_name(header) in ("duration", "length", "dwell", "hold", "dauer", "durée", "duración")


def bare_name(header: str) -> str:
    """The words of a header without its unit. "# Failed" is "number failed"."""
    return " ".join(words(split_header(header)[0].replace("#", " number ")))


def names_leg(header: str) -> bool:
    """Whether the header names a group of units or one of its stresses."""
    parts = set(words(header))
    groups = word_set("leg lot batch cell condition split wafer board product device")
    return bool(parts & (groups | _STRESS_WORDS) or temperature_unit(header)) or header.lower().startswith("temp")


def is_status_header(header: str) -> bool:
    """Whether the header names a column that tells failures from survivors."""
    parts = set(words(split_header(header)[0]))
    if not parts & _FAILURE_HEADERS:
        parts -= {"value"}  # A "failure value" is a measurement.
    return bool(parts & STATUS_HEADER_WORDS) and parts <= STATUS_HEADER_WORDS | _STATUS_QUALIFIERS


def true_means_failure(header: str) -> bool | None:
    """Whether 1, yes or TRUE under this header is a failure; None if the header does not say."""
    name, bracketed = split_header(header)
    parts = set(words(name))
    plain_legend = set(words(bracketed or "")) <= TRUE_WORDS | FALSE_WORDS | {"f", "or"}
    if not is_status_header(header) or not plain_legend or "=" in header:
        return None
    # R's data sets use "cens" and "censoring status" with 1 for a failure, Minitab's users the other way round.
    meaningful = parts - _STATUS_QUALIFIERS - {"value"}
    return True if meaningful <= _FAILURE_HEADERS else False if meaningful <= SURVIVOR_HEADERS else None


def has_other_role(header: str) -> bool:
    """Whether the header names a stress, a group, an identifier or a remark."""
    parts = {part.rstrip("0123456789") for part in words(header)}
    stress = bool(parts & _STRESS_WORDS) or re.match(r"temp", header, re.IGNORECASE) is not None
    return stress or _is_label(parts)


def is_label_header(header: str) -> bool:
    """Whether the header names a number or a remark that tells rows apart."""
    return _is_label(set(words(header))) or bare_name(header) in word_set("number no nr n i row rank obs")


def is_serial_header(header: str) -> bool:
    """Whether the header names each unit's own number."""
    name = " ".join(part for part in bare_name(header).split() if part not in ("no", "nr", "number", "id"))
    return name in word_set("serial sn s_n dut unit specimen sample seriennummer") or bare_name(header) == "id"


def _is_label(parts: set[str]) -> bool:
    # "Unit No" is a label, but "Unit OK" is not.
    return bool(parts & _LABEL_WORDS) and parts <= _LABEL_WORDS | {"", "no", "nr", "number", "name", "test"}
