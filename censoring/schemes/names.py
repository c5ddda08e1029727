"""Censoring schemes by name: from settings, as in a study file, or from text, as on the command line."""

import re
from collections.abc import Iterable
from dataclasses import MISSING, fields
from typing import Any

from accelife.censoring.columns import quoted
from accelife.censoring.errors import InputError, unknown
from accelife.censoring.schemes import inspection, multiple, progressive, stopping
from accelife.censoring.schemes.base import Scheme
from accelife.censoring.schemes.settings import LIST_KEYS, checked, number_or_text

_KINDS: tuple[type[Scheme], ...] = (
    stopping.Complete,
    stopping.TypeI,
    stopping.TypeII,
    stopping.HybridI,
    stopping.HybridII,
    stopping.GeneralizedHybridI,
    stopping.GeneralizedHybridII,
    stopping.UnifiedHybrid,
    progressive.Progressive,
    progressive.ProgressiveHybrid,
    progressive.Adaptive,
    progressive.ImprovedAdaptive,
    multiple.Random,
    multiple.Relabelled,
    inspection.Inspection,
)
SCHEMES = {kind.name: kind for kind in _KINDS}

_SPELLINGS = {"1": "i", "2": "ii", "generalised": "generalized", "relabeled": "relabelled"}
_FILLERS = {"type", "censoring", "censored", "scheme"}
_ALIASES = {
    "unified": "unified-hybrid",
    "progressive-ii": "progressive",
    "progressive-hybrid-i": "progressive-hybrid",
    "adaptive-progressive": "adaptive",
    "adaptive-progressive-ii": "adaptive",
    "improved-adaptive-progressive": "improved-adaptive",
    "improved-adaptive-progressive-ii": "improved-adaptive",
    "periodic-inspection": "inspection",
}


def _name_key(name: str) -> tuple[str, ...]:
    """A name's words in any order, so that `Type-2 hybrid` is `hybrid-ii`."""
    words = re.findall(r"type|[^\W\d_]+|\d+", name.lower())
    return tuple(sorted(_SPELLINGS.get(word, word) for word in words if word not in _FILLERS))


_BY_KEY = {_name_key(alias): SCHEMES[_ALIASES.get(alias, alias)] for alias in (*SCHEMES, *_ALIASES)}


def scheme_named(name: str) -> type[Scheme]:
    """The kind of scheme that a name or an alias means."""
    kind = _BY_KEY.get(_name_key(name)) if isinstance(name, str) else None
    if kind is None:
        raise unknown("scheme", name, SCHEMES)
    return kind


def make_scheme(name: str, /, **settings: Any) -> Scheme:
    """The censoring scheme of this name, with its settings checked.

    | name | keys |
    |---|---|
    | complete | n |
    | type-i, type-ii | n, t; n, r |
    | hybrid-i, hybrid-ii | n, r, t |
    | generalized-hybrid-i, generalized-hybrid-ii | n, k, r, t; n, r, t1, t2 |
    | unified-hybrid | n, k, r, t1, t2 |
    | progressive | n, removals |
    | progressive-hybrid, adaptive | n, removals, t |
    | improved-adaptive | n, removals, t1, t2 |
    | random, relabelled | n, fraction; relabelled also takes change_time |
    | inspection | n, times |

    >>> print(make_scheme("progressive", n=30, removals="15, 0*14"))
    progressive(n=30, removals=15,0*14)
    """
    return _build(name, settings.items())


def parse_scheme(text: str) -> Scheme:
    """The scheme that `name(key=value, …)` describes; the inverse of `str`. The text is never evaluated.

    >>> parse_scheme("inspection(n=20, times=100,200,300)").times
    (100.0, 200.0, 300.0)
    """
    name, _, rest = text.strip().partition("(")
    before, *pairs = re.split(r"\b([A-Za-z][\w-]*)\s*=", rest.removesuffix(")"))
    if before.strip() or (rest and not rest.endswith(")")):
        raise InputError(f"cannot read the scheme '{text}'. Write it as in type-ii(n=10, r=5).")
    values = (value.strip().removesuffix(",") for value in pairs[1::2])
    settings = zip(pairs[::2], values, strict=True)
    return _build(name, [(key, raw if key.lower() in LIST_KEYS else number_or_text(raw)) for key, raw in settings])


def _build(name: str, given: Iterable[tuple[str, Any]]) -> Scheme:
    kind = scheme_named(name)
    keys = [key.name for key in fields(kind)]
    allowed = [*keys, "m"] if "removals" in keys else keys
    settings: dict[str, Any] = {}
    for typed, value in given:
        key = typed.lower().replace("-", "_")
        if key not in allowed:
            raise unknown(f"{kind.name} key", typed, allowed)
        if key in settings:
            raise InputError(f"'{key}' is given twice. Give it once.")
        settings[key] = value
    missing = [key.name for key in fields(kind) if key.name not in settings and key.default is MISSING]
    if missing:
        raise InputError(f"the {kind.name} scheme needs {quoted(missing)}. Its keys are {', '.join(keys)}.")
    if "m" in settings:
        m, entries = checked("m", settings.pop("m")), len(checked("removals", settings["removals"]))
        if m != entries:
            raise InputError(f"'m' is {m}, but 'removals' has {entries} entries. Give one for each planned failure.")
    return kind(**settings)
