"""A user's family in a saved result: its attributes as plain values, and a proof that it is the same family again.

The formulas are code, which is never stored. The loading program defines the class, and gets the attributes from here.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from accelife.censoring.errors import InputError
from accelife.models.families.base import Family, family_class
from accelife.models.results.result import warn_of

_CONTAINERS = {"list": list, "tuple": tuple}
_BUILT_FROM_ONE: dict[str, Callable[[Any], Any]] = {"float": float, "dict": dict, "array": np.array}
# Another machine's exp and log may differ in their last digits.
_SAME = 1e-9


def family_record(family: Family) -> dict[str, Any]:
    """Attributes that are not plain values are left out, with a warning if the constructor does not bring them back."""
    held, state = _attributes(family), {}
    for name, value in held.items():
        with suppress(TypeError):
            state[name] = _encoded(value)
    record = {"state": state, "fingerprint": family.fingerprint()}
    if (lost := [name for name in held if name not in state]) and _rebuilt(type(family), record) is None:
        warn_of(
            [
                f"The family '{family.name}' depends on {' and '.join(lost)}, which cannot be saved, so this file will "
                "not load. Keep the family's state in numbers, text, arrays, lists or dictionaries."
            ]
        )
    return record


def stored_family(name: str, record: Mapping[str, Any]) -> Family:
    family = _rebuilt(family_class(name), record)
    if family is None:
        raise InputError(
            f"the family '{name}' as defined now is not the one that was fitted. "
            "Define it with the same formula and constants, or fit again."
        )
    return family


def _rebuilt(kind: type[Family], record: Mapping[str, Any]) -> Family | None:
    """An instance with the stored attributes, if it gives the stored values."""
    try:
        family = kind()
    except TypeError:
        family = kind.__new__(kind)
    try:
        for name, value in record["state"].items():
            # A frozen dataclass refuses plain assignment.
            object.__setattr__(family, name, _decoded(value))
        return family if np.allclose(family.fingerprint(), record["fingerprint"], rtol=_SAME) else None
    except AttributeError:
        return None


def _attributes(family: Family) -> dict[str, Any]:
    """Those in the instance's dictionary and those in its slots."""
    state: Any = object.__getstate__(family)
    return {
        name: value for part in (state if isinstance(state, tuple) else [state]) for name, value in (part or {}).items()
    }


def _encoded(value: Any) -> Any:
    """JSON's own values as they are, and others under the name of their type."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or type(value) in (str, bool, int, float):
        return value
    if type(value) in _CONTAINERS.values():
        return {type(value).__name__: [_encoded(entry) for entry in value]}
    if type(value) is dict:
        return {"dict": _encoded(list(value.items()))}
    if type(value) is np.ndarray:
        return {"array": _encoded(value.tolist())}
    raise TypeError(f"a {type(value).__name__} is not a plain value")


def _decoded(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind in _CONTAINERS:
        return _CONTAINERS[kind](map(_decoded, content))
    return _BUILT_FROM_ONE[kind](_decoded(content))
