"""What a cell simulates: a model, its true parameters and a test plan."""

import hashlib
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from accelife.censoring.data import Array, Samples
from accelife.censoring.errors import InputError, unknown
from accelife.censoring.schemes.base import Group
from accelife.censoring.schemes.names import make_scheme, scheme_named
from accelife.censoring.schemes.settings import finite_number
from accelife.models.competing import by_mode, modes_named, of_mode, with_modes
from accelife.models.model import Model
from accelife.models.papers import PAPERS
from accelife.models.simulation import for_groups, group_values, simulate_samples
from accelife.models.stress.base import NoStress, Stress
from accelife.models.stress.log_linear import ConstantStress, interaction_pair
from accelife.models.stress.partial import AcceleratedGroup, StepStress
from accelife.models.stress.profile import StressProfile
from accelife.models.stress.relations import CATEGORY
from accelife.reading.profile import read_profile
from accelife.studies.settings import SCHEME_KEYS, SHARED_KEYS, listed, located, table, text

# These two decide which random numbers each replicate gets, so they are part of the folder's format.
_BLOCK, _BLOCK_LIVES = 100, 400_000


@dataclass(frozen=True)
class Design:
    """Replicate i's sample depends on the seed, the design and i alone."""

    model: Model
    truth: dict[str, float]
    groups: tuple[Group, ...]

    @cached_property
    def general(self) -> Array:
        return self.model.vector(self.truth)

    @property
    def units(self) -> int:
        return sum(group.scheme.n for group in self.groups)

    @cached_property
    def record(self) -> dict[str, Any]:
        """The design as plain data that does not depend on how the file spelt it."""
        stress = self.model.stress
        found: dict[str, Any] = {"model": self.model.name, "truth": self.truth, "groups": list(map(str, self.groups))}
        found |= stress.identity() | ({"fixed": self.model.fixed} if self.model.fixed else {})
        if not type(self.model.family).__module__.startswith("accelife."):
            # A user's formula can change under the same name.
            at = stress.stated(stress.condition_names, stress.stages(self.levels)[0])
            lives = self.model.distribution(self.truth, at).quantile(np.array([0.1, 0.5, 0.9]))
            found["family"] = [f"{life:.6g}" for life in lives]
        return found

    @property
    def levels(self) -> Array:
        return group_values(self.model, self.groups)

    def rng(self, seed: int, *purpose: int | str) -> np.random.Generator:
        """A stream of its own for each purpose."""
        return np.random.default_rng(int(digest([seed, self.record, purpose]), 16))

    @property
    def block(self) -> int:
        """How many replicates are simulated at once."""
        return max(1, min(_BLOCK, _BLOCK_LIVES // self.units))

    def samples(self, seed: int, first: int, stop: int) -> tuple[Samples, Array]:
        """The samples of these replicates, and the stresses of their levels."""
        size = self.block
        blocks = [
            simulate_samples(self.model, self.general, self.groups, size, self.rng(seed, "lives", block))
            for block in range(first // size, math.ceil(stop / size))
        ]
        wanted = slice(first % size, first % size + stop - first)
        lower, upper, units = (np.concatenate([samples[i] for samples, _ in blocks])[wanted] for i in range(3))
        return blocks[0][0]._replace(lower=lower, upper=upper, units=units), blocks[0][1]


def digest(plain: object) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def build_design(settings: dict[str, Any], folder: Path) -> tuple[Design, set[str]]:
    """The checked design, and the keys outside the groups that a scheme has used."""
    given = settings["group"] or [{}]
    model = _model(settings, given, folder)
    groups, used = [], set()
    for position, entry in enumerate(given, 1):
        with located(f"group {position}"):
            group, shared = _group(model, settings, entry)
        groups.append(group)
        used |= shared
    model = for_groups(model, groups)
    for position, group in enumerate(groups, 1):
        with located(f"group {position}"):
            group_values(model, [group])
    with located("'fix'"):
        model = with_modes(model, modes_named(model, list(settings.get("truth", {}))), settings.get("fix"))
    with located("'truth'"):
        truth = {name: finite_number(name, value) for name, value in settings.get("truth", {}).items()}
        model.vector(truth)
    return Design(model, _each_parameter(model, truth), tuple(groups)), used


def _each_parameter(model: Model, truth: dict[str, float]) -> dict[str, float]:
    """True values under the model's own names, in the user's own digits."""
    if model.parts:
        given = by_mode(truth, [part.name for part in model.parts])
        each = {part.name: _each_parameter(part.model, given[part.name]) for part in model.parts}
        return {of_mode(mode, name): value for mode, own in each.items() for name, value in own.items()}
    for product, factors in (model.paper.products if model.paper else {}).items():
        if product not in truth and product not in model.fixed:
            truth = truth | {product: math.prod(truth[name] for name in factors)}
    return {name: truth[name] for name in model.parameter_names}


def _model(settings: dict[str, Any], groups: list[dict[str, Any]], folder: Path) -> Model:
    key = "model" if "model" in settings else "family"
    if key not in settings:
        raise InputError("neither 'model' nor 'family' is given. Name one, as in family = \"weibull\".")
    name = settings[key]
    paper = PAPERS.get(name.strip().lower().replace("_", "-")) if isinstance(name, str) else None
    with located(f"'{key}'"):
        family = name if paper else Model(name).family
    stress = _stress(settings, groups, paper.stress if paper else NoStress, folder)
    with located(f"'{key}'"):
        return Model(family, stress)


def _stress(settings: dict[str, Any], groups: list[dict[str, Any]], implied: type[Stress], folder: Path) -> Stress:
    if "change_time" not in settings and len(groups) == 1 and "change_time" in groups[0]:
        settings = settings | {"change_time": groups[0]["change_time"]}
    stated = [key for key in ("stress", "change_time", "accelerated") if key in settings]
    if len(stated) > 1:
        raise InputError(f"'{stated[0]}' and '{stated[1]}' are different stress models. Keep one.")
    if "profile_column" in settings and "profile" not in settings:
        raise InputError("'profile_column' needs 'profile', the file or table of the test's steps.")
    for key in ("profile", "temperature_unit", "interaction", "shape_by"):
        if key in settings and "stress" not in settings:
            raise InputError(f"'{key}' needs 'stress', as in stress = \"temp_c:arrhenius\".")
    if "stress" in settings:
        return _log_linear(settings, groups, folder)
    if "change_time" in settings:
        with located("'change_time'"):
            return StepStress(finite_number("change_time", settings["change_time"]))
    if "accelerated" in settings:
        return AcceleratedGroup(text("accelerated", settings["accelerated"]))
    if implied is StepStress:
        raise InputError("this model needs 'change_time', the time at which the stress is raised.")
    if implied is ConstantStress or (implied is NoStress and any("stress" in group for group in groups)):
        return ConstantStress({"stress": "linear"})
    accelerated = implied is AcceleratedGroup or any("accelerated" in group for group in groups)
    return AcceleratedGroup() if accelerated else NoStress()


def _log_linear(settings: dict[str, Any], groups: list[dict[str, Any]], folder: Path) -> Stress:
    relations: dict[str, str] = {}
    for entry in listed(settings["stress"]):
        if not isinstance(entry, str) or not entry.strip():
            raise InputError(
                f"'stress' is {entry!r}. Here it names a stress and its relation, as in \"temp_c:arrhenius\"; "
                "a level of stress belongs in a group."
            )
        usual = CATEGORY if any(isinstance(group.get(entry.strip()), str) for group in groups) else "linear"
        column, relation = (part.strip() for part in (entry if ":" in entry else f"{entry}:{usual}").rsplit(":", 1))
        if column in relations or column in SCHEME_KEYS:
            raise InputError(f"'stress' names '{column}', which is taken by a stress or a scheme. Choose another name.")
        relations[column] = relation
    unit = text("temperature_unit", settings["temperature_unit"]) if "temperature_unit" in settings else None
    pairs = [
        interaction_pair(text("interaction", one), list(relations)) for one in listed(settings.get("interaction", []))
    ]
    shape_by = [text("shape_by", one) for one in listed(settings.get("shape_by", []))]
    with located("'stress'"):
        constant = ConstantStress(relations, unit, interactions=pairs, shape_by=shape_by)
    if "profile" not in settings:
        return constant
    if shape_by:
        raise InputError("damage adds up over a 'profile' only if the shape stays the same. Leave 'shape_by' out.")
    by = text("profile_column", settings["profile_column"]) if "profile_column" in settings else None
    steps = settings["profile"]
    with located("'profile'"):
        if isinstance(steps, str | os.PathLike):
            steps = read_profile(folder / Path(steps).expanduser())
        elif not hasattr(steps, "columns"):
            steps = table("profile", steps)
        return StressProfile(steps, relations, unit, by=by, interactions=pairs)


def _group(model: Model, settings: Mapping[str, Any], entry: dict[str, Any]) -> tuple[Group, set[str]]:
    columns, own = model.stress.columns, dict(entry)
    for key in own:
        if key not in columns and key.lower() not in (*SCHEME_KEYS, "entry"):
            raise unknown("key", key, (*columns, *SCHEME_KEYS, "entry"))
    at = {}
    for column in columns:
        if column not in own:
            raise InputError(f"'{column}' is missing. Give each group its value.")
        value = own.pop(column)
        at[column] = int(value) if model.stress.has_factor and isinstance(value, bool) else value
    entered = own.pop("entry", 0.0)
    name = own.pop("scheme", settings.get("scheme"))
    if name is None:
        raise InputError('\'scheme\' is missing. Name the censoring, as in scheme = "type-ii", or "complete".')
    kind = scheme_named(text("scheme", name))
    takes = {key.name for key in fields(kind)}
    takes |= {"m"} if "removals" in takes else set()
    shared = {key: settings[key] for key in SHARED_KEYS if key in settings and key in takes}
    if change_time := model.stress.arguments().get("change_time"):
        if own.pop("change_time", change_time) != change_time:
            raise InputError("its 'change_time' differs from the cell's. All units share one, so give it once.")
        own |= {"change_time": change_time} if "change_time" in takes else {}
    return Group(make_scheme(name, **(shared | own)), at, entered), {"scheme", *shared}
