"""A scheme's settings: the values that each key accepts, and their text."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import groupby, pairwise
from numbers import Real
from typing import Any

import numpy as np

from accelife.censoring.errors import InputError

MOST_UNITS = 10_000_000
LIST_KEYS = ("removals", "times")
_MOST_CENSORED = 0.99
_REMOVAL = re.compile(r"([0-9]{1,9})(?:\*([0-9]{1,9}))?")
_ENCLOSURES = ("[]", "()", '""', "''")


def checked(key: str, value: object) -> Any:
    """The value in its one canonical form, so that equal plans compare equal."""
    return _CHECKS.get(key, lambda _, unchanged: unchanged)(key, value)


def as_text(key: str, value: Any) -> str:
    """Text that reads back as exactly this value."""
    if key == "removals":
        runs = ((removed, len(list(run))) for removed, run in groupby(value))
        return ",".join(f"{removed}*{repeats}" if repeats > 1 else str(removed) for removed, repeats in runs)
    return ",".join(map(number_text, value)) if key == "times" else number_text(value)


def number_text(value: float) -> str:
    """The shortest text that reads back as this number: 30, not 30.0."""
    return repr(float(value)).removesuffix(".0")


def number_or_text(text: str) -> float | str:
    """The number that the text spells; other text is passed on, for the key's own check to refuse."""
    try:
        return float(_unwrapped(text))
    except ValueError:
        return text


def finite_number(key: str, value: object) -> float:
    """The value as a float, refused unless it is a finite number."""
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            if math.isfinite(value):
                return float(value)
    raise InputError(f"'{key}' is {_shown(value)}; it must be a finite number.")


def _shown(value: object) -> str:
    text = number_text(value) if isinstance(value, float) else repr(value)
    return text if len(text) <= 40 else text[:40] + "…"


def _count(key: str, value: object) -> int:
    number = finite_number(key, value)
    if not number.is_integer() or not 1 <= number <= MOST_UNITS:
        raise InputError(f"'{key}' is {_shown(number)}; it must be a whole number from 1 to {MOST_UNITS:,}.")
    return int(number)


def _time(key: str, value: object) -> float:
    number = finite_number(key, value)
    if number <= 0:
        raise InputError(f"'{key}' is {_shown(number)}; times must be positive.")
    return number


def _fraction(key: str, value: object) -> float:
    number = finite_number(key, value)
    if not 0 <= number <= _MOST_CENSORED:
        raise InputError(f"'{key}' is {_shown(number)}; give the censored share from 0 to {_MOST_CENSORED}, as in 0.2.")
    return number


def _unwrapped(text: str) -> str:
    text = text.strip()
    while len(text) > 1 and text[0] + text[-1] in _ENCLOSURES:
        text = text[1:-1].strip()
    return text


def _items(key: str, value: Any) -> list[Any]:
    if isinstance(value, str):
        joined = re.sub(r" ?[*∗] ?", "*", " ".join(_unwrapped(value).split()))
        items: list[Any] = re.split(r" ?, ?| ", joined) if joined else []
    elif np.iterable(value) and not isinstance(value, Mapping | set | bytes):
        items = list(value)
    else:
        items = [value]
    if not items:
        raise InputError(f"'{key}' is empty. Give at least one value.")
    return items


def _removals(key: str, value: object) -> tuple[int, ...]:
    removals: list[int] = []
    for item in _items(key, value):
        if isinstance(item, str):
            match = _REMOVAL.fullmatch(item.strip())
            removed, repeats = (float(match[1]), int(match[2] or 1)) if match else (-1.0, 1)
        else:
            removed, repeats = finite_number(key, item), 1
        if removed < 0 or not removed.is_integer():
            raise InputError(
                f"'{key}' holds {_shown(item)}. Give whole numbers of units, or value*repeats, as in \"15, 0*14\"."
            )
        if len(removals) + repeats > MOST_UNITS:
            raise InputError(f"'{key}' has more than {MOST_UNITS:,} entries. Give one for each planned failure.")
        removals += [int(removed)] * repeats
    return tuple(removals)


def _times(key: str, value: object) -> tuple[float, ...]:
    times = tuple(_time(key, number_or_text(item) if isinstance(item, str) else item) for item in _items(key, value))
    for earlier, later in pairwise(times):
        if later <= earlier:
            raise InputError(f"'{key}' has {_shown(later)} after {_shown(earlier)}. Give the times in rising order.")
    return times


_CHECKS: dict[str, Callable[[str, object], Any]] = {
    **dict.fromkeys(("n", "m", "k", "r"), _count),
    **dict.fromkeys(("t", "t1", "t2"), _time),
    "change_time": lambda key, value: None if value is None else _time(key, value),
    "fraction": _fraction,
    "removals": _removals,
    "times": _times,
}
