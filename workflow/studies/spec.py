"""Reading a study file into checked cells."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from accelife.censoring.errors import InputError
from accelife.models.results.estimate import DEFAULT_SEED, whole_number
from accelife.reading.mission import read_mission
from accelife.studies.cell import MOST_REPLICATES, Cell, build_cell
from accelife.studies.design import build_design
from accelife.studies.grid import merged, outlines
from accelife.studies.settings import SHARED_KEYS, located

type Spec = str | os.PathLike[str] | Mapping[str, Any]

_MOST_BYTES = 10_000_000


def read_cells(spec: Spec, replicates: int | None = None) -> list[Cell]:
    """Every cell of a study, or a refusal that names the cell and the key."""
    if not isinstance(spec, str | os.PathLike | Mapping):
        raise InputError(f"the study is a {type(spec).__name__}. Give the path of a TOML file, or a dictionary.")
    path = Path() if isinstance(spec, Mapping) else Path(os.path.expanduser(spec))
    given = spec if isinstance(spec, Mapping) else _load(path)
    override = {} if replicates is None else {"replicates": whole_number("replicates", replicates, 1, MOST_REPLICATES)}
    seed = whole_number("'seed'", given.get("seed", DEFAULT_SEED), 0)
    cells = []
    is_used: dict[tuple[str, str], bool] = {}
    for name, layers, options in outlines(given):
        with located(f"cell '{name}'"):
            settings = merged(layers)
            design, used = build_design(settings, path.parent)
            cells.append(build_cell(name, seed, design, _with_mission(settings, path.parent) | override, options))
        for place, key in ((layer.place, key) for layer in layers for key in layer.settings if key in SHARED_KEYS):
            is_used[place, key] = is_used.get((place, key), False) or key in used
    for (place, key), has_effect in is_used.items():
        if not has_effect:
            raise InputError(
                f"{place}: '{key}' is given, but no group's scheme takes it. Remove it, or check 'scheme'."
            )
    return cells


def _with_mission(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A mission's file is found beside the study file."""
    if not isinstance(settings.get("mission"), str | os.PathLike):
        return settings
    with located("'mission'"):
        return settings | {"mission": read_mission(folder / Path(settings["mission"]).expanduser())}


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the study file '{path}': {cause}. Check the path.") from None
    if len(content) > _MOST_BYTES:
        raise InputError(f"'{path}' is too large to be a study file. Check the path.")
    try:
        return tomllib.loads(content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"'{path}' is not UTF-8 text. Save the study file as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"'{path}' is not valid TOML: {error}. Correct that line; text needs quotes.") from None
