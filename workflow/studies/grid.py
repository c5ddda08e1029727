"""From a study file's top level, `[[cell]]` list and `[grid]` to the settings of each cell."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

from accelife.censoring.errors import InputError, unknown
from accelife.studies.settings import (
    BY_NAME_KEYS,
    CELL_KEYS,
    SHARED_KEYS,
    by_name,
    is_list,
    listed,
    located,
    table,
    tables,
    text,
)

_MOST_CELLS = 10_000


class Layer(NamedTuple):
    """Settings from one place in the file. Later layers override earlier ones."""

    place: str
    label: str
    settings: dict[str, Any]


class Outline(NamedTuple):
    """One cell before its values are checked."""

    name: str
    layers: tuple[Layer, ...]
    options: dict[str, str]
    """The label of its option on each axis of the grid."""


def outlines(spec: Mapping[str, Any]) -> list[Outline]:
    """Every listed cell crossed with every combination of the grid's options."""
    top = _layer("the top level", "", spec, also=("seed", "cell", "grid"))
    entries = tables("cell", spec["cell"]) if "cell" in spec else []
    cells = [_listed_cell(position, entry) for position, entry in enumerate(entries, 1)]
    axes = _axes(table("grid", spec.get("grid", {})))
    if max(len(cells), 1) * math.prod(map(len, axes.values())) > _MOST_CELLS:
        raise InputError(f"the study has more than {_MOST_CELLS:,} cells. Split it, or shorten the grid.")
    found: dict[str, Outline] = {}
    for cell, *options in product(cells or [Layer("", "" if axes else "cell 1", {})], *axes.values()):
        labels = {axis: option.label for axis, option in zip(axes, options, strict=True)}
        name = ", ".join(filter(None, [cell.label, *(f"{axis}={label}" for axis, label in labels.items())]))
        if name in found:
            raise InputError(f"two cells are named '{name}'. Give each its own 'name', and no grid value twice.")
        found[name] = Outline(name, (top, cell, *options), labels)
    return list(found.values())


def _layer(place: str, label: str, settings: Mapping[str, Any], also: Sequence[str] = ()) -> Layer:
    with located(place):
        for key in settings:
            if key not in (*CELL_KEYS, *also):
                raise unknown("key", key, (*also, *CELL_KEYS))
        if "model" in settings and "family" in settings:
            raise InputError("both 'model' and 'family' are given. Keep 'model' for a paper's model, or 'family'.")
        kept = {key: value for key, value in settings.items() if key not in also}
        if "group" in kept:
            kept["group"] = tables("group", kept["group"])
        for key in BY_NAME_KEYS:
            if key in kept and not (key == "priors" and isinstance(kept[key], str)):
                kept[key] = by_name(key, kept[key])
    return Layer(place, label, kept)


def _listed_cell(position: int, entry: dict[str, Any]) -> Layer:
    with located(f"cell {position}"):
        name = text("name", entry.get("name", f"cell {position}"))
    return _layer(f"cell '{name}'", name, entry, also=("name",))


def _axes(grid: dict[str, Any]) -> dict[str, list[Layer]]:
    axes = {}
    for axis, options in grid.items():
        if axis in BY_NAME_KEYS and isinstance(options, Mapping) and options and all(map(is_list, options.values())):
            for name, values in options.items():
                labelled = [(_label(value, position), {name: value}) for position, value in enumerate(values, 1)]
                axes[f"{axis}.{name}"] = _options(axis, labelled)
        elif isinstance(options, Mapping):
            axes[axis] = _options(axis, [(str(label), value) for label, value in options.items()])
        elif is_list(options):
            axes[axis] = _options(axis, [(_label(value, position), value) for position, value in enumerate(options, 1)])
        else:
            raise InputError(f"grid: '{axis}' is {options!r}. Give a list of options, or move it to the top level.")
    for (one, its), (other, others) in combinations(axes.items(), 2):
        for key in sorted(_keys_set(its) & _keys_set(others)):
            raise InputError(f"grid: both '{one}' and '{other}' set '{key}'. Let one axis set it.")
    return axes


def _options(axis: str, labelled: list[tuple[str, Any]]) -> list[Layer]:
    """An axis named after a key lists that key's values; any other lists tables of settings."""
    if not labelled:
        raise InputError(f"grid: '{axis}' is empty. Give at least one option.")
    if axis not in CELL_KEYS and not all(isinstance(value, Mapping) for _, value in labelled):
        raise InputError(f"grid: {unknown('key', axis, CELL_KEYS)} An axis of any other name lists tables.")
    if axis in CELL_KEYS:
        return [_layer(f"grid option {axis}={label}", label, {axis: value}) for label, value in labelled]
    with located(f"grid axis '{axis}'"):
        named = [(text("name", value.get("name", label)), value) for label, value in labelled]
    return [_layer(f"grid option {axis}={label}", label, value, also=("name",)) for label, value in named]


def _label(value: Any, position: int) -> str:
    """An option's value where that is short, and otherwise its position."""
    parts = [part for entry in listed(value) for part in (entry.values() if isinstance(entry, Mapping) else [entry])]
    if not parts or any(is_list(part) or isinstance(part, Mapping) for part in parts):
        return str(position)
    label = "/".join(str(getattr(part, "name", part)) for part in parts)
    return label if len(label) <= 40 else str(position)


def _keys_set(options: list[Layer]) -> set[str]:
    found = set()
    for key, value in (item for option in options for item in option.settings.items()):
        if key == "group":
            found |= {name if name in SHARED_KEYS else f"group.{name}" for group in value for name in group}
        else:
            found |= {f"{key}.{name}" for name in value} if key in BY_NAME_KEYS and isinstance(value, dict) else {key}
    return found


def merged(layers: Sequence[Layer]) -> dict[str, Any]:
    """Tables merge by name and groups by position. A named set of priors ends up under `prior_set`."""
    found: dict[str, Any] = {}
    for _, _, settings in layers:
        if "model" in settings or "family" in settings:
            before = found.pop("model", None) or found.pop("family", None)
            # Another model has other parameters, so what the layer says of them starts afresh.
            if before not in (None, settings.get("model", settings.get("family"))):
                found = {key: value for key, value in found.items() if key not in BY_NAME_KEYS or key not in settings}
        groups = [
            {key: value for key, value in group.items() if key not in SHARED_KEYS or key not in settings}
            for group in found.get("group", [])
        ]
        for key, value in settings.items():
            if key == "priors" and isinstance(value, str):
                found |= {"prior_set": value, "priors": {}}
            else:
                found[key] = found.get(key, {}) | value if key in BY_NAME_KEYS else value
        given = settings.get("group", [{}] * len(groups))
        if groups and len(given) != len(groups):
            raise InputError(
                f"'group' has {len(groups)} entries in one place and {len(given)} in another. Groups merge by "
                "position, so list each in both, or give them in one place only."
            )
        found["group"] = [old | new for old, new in zip(groups, given, strict=True)] if groups else given
    return found
