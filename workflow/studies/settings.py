"""The keys of a study file, and checks of their types."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

import numpy as np

from accelife.censoring.errors import InputError
from accelife.censoring.schemes.names import SCHEMES
from accelife.censoring.schemes.settings import finite_number

SCHEME_KEYS = tuple(dict.fromkeys(["scheme", "m", *(key.name for kind in SCHEMES.values() for key in fields(kind))]))
# Outside a group, `times` are those of the reliabilities, and `change_time` belongs to the stress model.
SHARED_KEYS = tuple(key for key in SCHEME_KEYS if key not in ("times", "change_time"))
BY_NAME_KEYS = ("truth", "use", "priors", "fix")
CELL_KEYS = (
    *("model", "family", "stress", "change_time", "accelerated", "profile", "temperature_unit"),
    *("interaction", "shape_by", "profile_column", "mission"),
    *("replicates", "methods", "interval", "level", "resamples", "sampler"),
    *("times", "b_lives", "hazards", "mean_life", "acceleration_factor", "family_parameters"),
    *BY_NAME_KEYS,
    "group",
    *SHARED_KEYS,
)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say where in the file a refusal arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def listed(value: Any) -> list[Any]:
    """One value stands for a list of one."""
    return list(value) if is_list(value) else [value]


def table(key: str, value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise InputError(f"'{key}' is {_shown(value)}; it must be a table of names and values.")
    return dict(value)


def by_name(key: str, value: object) -> dict[str, Any]:
    """A table in which TOML's dotted keys, as in Crack.shape = 2, are names again."""
    found: dict[str, Any] = {}
    for name, entry in table(key, value).items():
        inner = by_name(key, entry) if isinstance(entry, Mapping) else {}
        found |= {f"{name}.{rest}": one for rest, one in inner.items()} or {name: entry}
    return found


def tables(key: str, value: object) -> list[dict[str, Any]]:
    if not listed(value):
        raise InputError(f"'{key}' is empty. Give at least one, or leave it out.")
    return [table(key, entry) for entry in listed(value)]


def text(key: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"'{key}' is {_shown(value)}; it must be text in quotes.")
    return value


def flag(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"'{key}' is {_shown(value)}; it must be true or false.")
    return value


def numbers(key: str, value: object) -> tuple[float, ...]:
    """Distinct finite numbers, in the order given."""
    return tuple(dict.fromkeys(finite_number(key, entry) for entry in listed(value)))


def _shown(value: object) -> str:
    return repr(value) if len(repr(value)) <= 60 else repr(value)[:60] + "…"
