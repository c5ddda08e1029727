"""Competing failure modes: a model for each mode, of which the first to strike ends a unit's life."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from accelife.censoring.category import find_label
from accelife.censoring.columns import quoted
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.models.arrays import NUMPY, Namespace, Tensor, split
from accelife.models.families.distribution import Distribution
from accelife.models.families.life import Lifetime
from accelife.models.families.series import Series
from accelife.models.model import Model, Part
from accelife.models.parameters import Coefficient, Parameter, ParameterTable
from accelife.models.stress.base import Condition, Stress, Use
from accelife.models.stress.core import Core

# A column with more values than this holds remarks, not failure modes.
_MOST_MODES = 20


@dataclass(frozen=True, init=False, repr=False)
class CompetingModes(Model):
    """Independent failure modes, each with a model of its own: S(t) = Π S of each mode.

    Data that name their failures' modes get one from any `Model`. State it yourself to give the modes different
    families or assumed values, or to simulate. A parameter is named MODE.NAME.

    >>> import accelife as al
    >>> al.CompetingModes({"Crack": al.Model("weibull"), "Short": al.Model("exponential")}).parameter_names
    ('Crack.shape', 'Crack.scale', 'Short.scale')
    """

    _models: tuple[tuple[str, Model], ...]
    without: tuple[str, ...] = ()

    def __init__(self, modes: Mapping[str, Model], *, without: Sequence[str] = ()) -> None:
        given = tuple((str(name).strip(), model) for name, model in modes.items()) if hasattr(modes, "items") else ()
        if not given or not all(name and isinstance(model, Model) and not model.parts for name, model in given):
            raise InputError("give each failure mode's Model by name, as in {'Crack': Model('weibull', stress)}.")
        names, first = [name for name, _ in given], given[0][1]
        if len(names) > _MOST_MODES:
            raise InputError(
                f"there are {len(names)} different failure modes, such as {quoted(names[:3])}. "
                f"Give failures of one cause the same name, so that at most {_MOST_MODES} are left."
            )
        if any(model.stress != first.stress for _, model in given):
            raise InputError("the failure modes have different stress models. Give them all the same one.")
        dropped = {find_label("failure mode", name, names) for name in without}
        if len(dropped) == len(names):
            raise InputError("without every failure mode, nothing is left to fail by. Keep at least one.")
        left_out = tuple(names[position] for position in sorted(dropped))
        vars(self).update(family=first.family, stress=first.stress, paper=None, _models=given, without=left_out)
        fixed = [(of_mode(part.name, name), x) for part in self.parts for name, x in part.model.fixed.items()]
        vars(self).update(_fixed=tuple(fixed))

    @property
    def modes(self) -> dict[str, Model]:
        """Every mode's model, also of those that are left out."""
        return dict(self._models)

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        kept = [(name, model) for name, model in self._models if name not in self.without]
        edges = pairwise([0, *accumulate(len(model.general) for _, model in kept)])
        return tuple(Part(name, model, slice(*ends)) for (name, model), ends in zip(kept, edges, strict=True))

    @property
    def name(self) -> str:
        return " + ".join(dict.fromkeys(part.model.name for part in self.parts))

    @cached_property
    def table(self) -> ParameterTable:
        coefficients = [
            Coefficient(_renamed(name, one.parameter), of_mode(name, one.predictor), one.column, one.sign)
            for name, model, _ in self.parts
            for one in model.table.coefficients
        ]
        fixed = {of_mode(part.name, name): x for part in self.parts for name, x in part.model.table.fixed.items()}
        return ParameterTable(tuple(coefficients), fixed)

    @property
    def all_parameters(self) -> tuple[Parameter, ...]:
        return tuple(_renamed(name, one) for name, model, _ in self.parts for one in model.all_parameters)

    def with_stress(self, stress: Stress) -> "CompetingModes":
        return CompetingModes({name: model.with_stress(stress) for name, model in self._models}, without=self.without)

    def with_family(self, family: str, stress: Stress, owner: str | None = None) -> "CompetingModes":
        changed = {name: model.with_family(family, stress, owner) for name, model in self._models}
        return CompetingModes(changed, without=self.without)

    def for_data(self, data: LifeData) -> Model:
        model = super().for_data(data)
        if data.mode is None:
            raise InputError(
                "the model has failure modes, but the data name none. Add --mode-column (in Python, read with mode=)."
            )
        unknown = [name for name in data.mode.labels if name not in self.modes]
        if unknown:
            raise InputError(f"the data have failures by {quoted(unknown)}. Give the model a Model for each mode.")
        return model

    def core(self, xp: Namespace, general: Sequence[Tensor]) -> Core:
        raise InputError(f"this belongs to one failure mode. Ask it of that, as in modes['{self.parts[0].name}'].")

    def use(self, at: Condition) -> Use:
        # Every mode has to accept a mission.
        return [part.model.use(at) for part in self.parts][-1]

    def life(self, general: Array, use: Use) -> Lifetime:
        lives = [model.life(general[..., own], use) for _, model, own in self.parts]
        return Series(lives) if len(lives) > 1 else lives[0]

    def to_general(self, xp: Namespace, working: Sequence[Tensor]) -> Sequence[Tensor]:
        return [value for _, model, own in self.parts for value in model.to_general(xp, working[own])]

    def from_general(self, general: Array) -> Array:
        return np.concatenate([model.from_general(general[..., own]) for _, model, own in self.parts], axis=-1)

    def vector(self, parameters: Mapping[str, float]) -> Array:
        given, vectors = by_mode(parameters, list(self.modes)), []
        for name, model, _ in self.parts:
            with about_mode(name):
                vectors.append(model.vector(given[name]))
        return np.concatenate(vectors)

    def distribution_at(self, general: Array, at: Condition, tested: bool) -> Distribution:
        if not (tested and self.stress.varies_in_time):
            return super().distribution_at(general, at, tested)
        level = self.stress.level(at)
        cores = [model.core(NUMPY, split(general[own])) for _, model, own in self.parts]
        life = Series([_OnTest(self.stress, core, level) for core in cores])
        return Distribution(lambda time: life.log_hazards(NUMPY, np.log(time)), life.log_time)

    def __str__(self) -> str:
        modes = f"; failure modes {', '.join(part.name for part in self.parts)}"
        return super().__str__() + modes + (f"; without {', '.join(self.without)}" if self.without else "")


class _OnTest(NamedTuple):
    """One mode's life in a unit that goes through the test's changes of stress."""

    stress: Stress
    core: Core
    level: Array

    def log_hazards(self, xp: Namespace, log_time: Tensor) -> tuple[Tensor, Tensor]:
        return self.stress.log_hazards(self.core, np.exp(log_time), self.level)

    def log_time(self, log_cumulative: Tensor) -> Array:
        return self.stress.log_time(self.core, log_cumulative, self.level)


def of_mode(mode: str, name: str) -> str:
    """The whole unit's name for one mode's parameter."""
    return f"{mode}.{name}"


def in_a_trace(name: str) -> str:
    """A name as PyMC and ArviZ hold it. To them a slash, as in the mode Open/Short, would mean a path."""
    return name.replace("/", "|")


def _renamed(mode: str, parameter: Parameter) -> Parameter:
    return parameter._replace(name=of_mode(mode, parameter.name))


def by_mode[Value](named: Mapping[str, Value], modes: Sequence[str]) -> dict[str, dict[str, Value]]:
    """Each mode's values: those given as MODE.NAME, and otherwise those given to all as NAME."""
    shared: dict[str, Value] = {}
    own: dict[str, dict[str, Value]] = {mode: {} for mode in modes}
    for name, value in named.items():
        owners = [mode for mode in modes if name.startswith(of_mode(mode, ""))]
        owners = owners or [mode for mode in modes if name.casefold().startswith(of_mode(mode, "").casefold())]
        if owners:
            mode = max(owners, key=len)
            own[mode][name[len(of_mode(mode, "")) :]] = value
        else:
            shared[name] = value
    return {mode: shared | own[mode] for mode in modes}


def modes_named(model: Model, names: Sequence[str]) -> list[str]:
    """The modes in names of the form MODE.NAME, where NAME is a parameter of the model."""
    known = [parameter.name for parameter in model.all_parameters]
    endings = sorted((of_mode("", name) for name in known), key=len, reverse=True)
    found = [
        next((name.removesuffix(ending) for ending in endings if name.endswith(ending)), "")
        for name in names
        if name not in known
    ]
    return list(dict.fromkeys(filter(None, found)))


def with_modes(model: Model, modes: Sequence[str], fixed: Mapping[str, float] | None = None) -> Model:
    """This model for each mode, or itself if there are none, with further assumed values as NAME or MODE.NAME."""
    if not modes:
        return model.assuming(fixed) if fixed else model
    models = {}
    for mode, own in by_mode(fixed or {}, modes).items():
        with about_mode(mode):
            models[mode] = model.assuming(own)
    return CompetingModes(models)


def leaving_out(model: Model, modes: Sequence[str]) -> Model:
    """The model of a unit from which these failure modes have been designed out."""
    if isinstance(model, CompetingModes):
        return CompetingModes(model.modes, without=(*model.without, *modes))
    if modes:
        raise InputError("there are no failure modes to leave out. Add --mode-column (in Python, read with mode=).")
    return model


@contextmanager
def about_mode(mode: str) -> Iterator[None]:
    """Say which mode a refusal is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"failure mode '{mode}': {error}") from None
