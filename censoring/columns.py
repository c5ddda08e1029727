"""Column headers: the name and unit in one, and which header a user means."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from accelife.censoring.errors import InputError

_BRACKETED_UNIT = re.compile(r"^(.*\S)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]$")
_TEMPERATURE_UNITS = {
    "C": {"c", "degc", "celsius", "centigrade", "oc"},
    "K": {"k", "degk", "kelvin", "kelvins"},
    "F": {"f", "degf", "fahrenheit"},
}
_SYNONYMS = {"temp": "temperature", "volt": "voltage", "volts": "voltage"}
_FILLERS = {"deg", "degree", "degrees", "in"}


def words(text: str) -> list[str]:
    """The lower-case words of a header: `words("Temp_C") == ["temp", "c"]`."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°"))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).casefold())


@lru_cache(maxsize=256)
def temperature_unit(header: str) -> str | None:
    """C, K or F when the header's last word names it, as in `temp_k` or `Temperature (°C)`."""
    parts = words(header)
    last = parts[-1] if parts else ""
    if re.fullmatch(r"temp(erature)?[ckf]", last):
        return last[-1].upper()
    return next((unit for unit, spellings in _TEMPERATURE_UNITS.items() if last in spellings), None)


def split_header(header: str) -> tuple[str, str | None]:
    """A header's name and its bracketed unit: `split_header("Time (h)") == ("Time", "h")`."""
    match = _BRACKETED_UNIT.match(header.strip())
    return (match[1], None if match[2] in ("", "-", "–", "—") else match[2]) if match else (header.strip(), None)


def _key(header: str) -> tuple[str, ...]:
    return tuple(_SYNONYMS.get(word, word) for word in words(header) if word not in _FILLERS)


def _key_without_unit(header: str) -> tuple[str, ...]:
    name, unit = split_header(header)
    key = _key(name)
    return key[:-1] if unit is None and len(key) > 1 and temperature_unit(header) else key


def _key_without_symbol(header: str) -> tuple[str, ...]:
    """`Voltage V` and `Temperature, T (K)` as "voltage" and "temperature"."""
    key = _key(split_header(header)[0])
    return key[:-1] if len(key) > 1 and len(key[-1]) <= 2 and key[-1].isalpha() else key


def name_the_same(header: str, other: str) -> bool:
    """Whether two headers differ at most in their units, as `temp_c` and `Temperature (K)` do."""
    return _key_without_unit(header) == _key_without_unit(other) != ()


def find_column(wanted: str, headers: Iterable[str]) -> str:
    """The one header that `wanted` names, whatever its letter case and unit.

    `temperature` finds `Temperature (°C)`. `temp_c` does not find `Temperature (K)`, because the units differ.
    """
    choices = list(headers)
    if wanted in choices:
        return wanted
    key = _key(wanted)
    for key_of in (_key, _key_without_unit, _key_without_symbol):
        found = [header for header in choices if key and key_of(header) == key]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"'{wanted}' could mean {quoted(found)}. Give the column's full name.")
    there = (
        f"Besides those of time, status and count, the columns are {quoted(choices)}."
        if choices
        else "The data have no stress column."
    )
    raise InputError(f"there is no column '{wanted}'. {there}")


def is_mode_header(header: str) -> bool:
    """Whether the header names a column of failure modes."""
    parts = set(words(header))
    failure = {"failure", "fail", "fault", "defect", "ausfall"}
    nouns = {"mode", "modes", "cause", "mechanism", "ursache", "ausfallart", "ausfallursache"}
    if parts & failure:
        nouns |= {"type", "code", "reason", "site", "location", "category", "signature", "bin", "description"}
    return bool(parts & nouns) and parts <= nouns | failure | {"of", "root", "id", "code", "no", "name"}


def is_profile_header(header: str) -> bool:
    """Whether the header names a column that tells stress profiles apart."""
    parts = set(words(header)) - {"id", "no", "nr", "number", "name", "stress", "test"}
    return len(parts) == 1 and parts <= {"profile", "profil", "pattern", "schedule", "ramp", "group", "leg"}


def is_remark_header(header: str) -> bool:
    """Whether the header names a column of free text."""
    remarks = {"note", "comment", "remark", "description", "bemerkung", "anmerkung", "kommentar"}
    remarks |= {"remarque", "commentaire", "comentario", "observacione"}
    return any(word.removesuffix("s") in remarks for word in words(header))


def quoted(names: Iterable[str]) -> str:
    """Names for a message: `'a', 'b'`."""
    return ", ".join(f"'{name}'" for name in names)
