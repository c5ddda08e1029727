"""Results as plain JSON values and back, as a saved result holds them. Nothing in a record is evaluated."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from accelife.bayesian.derived import Derived
from accelife.bayesian.diagnostics import Diagnostics
from accelife.bayesian.posterior import Posterior
from accelife.bayesian.samplers.run import Settings
from accelife.censoring.category import Category
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.censoring.plan import parse_group
from accelife.frequentist.fit import Fit
from accelife.frequentist.search.maximum import Maximum
from accelife.models.competing import CompetingModes
from accelife.models.families.base import family_names
from accelife.models.model import Model
from accelife.models.papers import PAPERS
from accelife.models.priors.prior import Prior, ProductPrior
from accelife.models.priors.prior_set import PriorSet
from accelife.models.results.result import Result
from accelife.models.stress.kinds import KINDS
from accelife.storage.own_family import family_record, stored_family

type Record = dict[str, Any]
type Draws = tuple[Array, Mapping[str, Array]]
"""A posterior's working values, and its sampler's statistics."""


def strict(value: Any) -> Any:
    """The same value in JSON's own types, with None for NaN and infinity."""
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {str(key): strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _floats(values: Any, missing: float = math.nan) -> Array:
    array = np.array(values, dtype=float)
    return np.where(np.isnan(array), missing, array)


def model_record(model: Model) -> Record:
    """As JSON output shows it."""
    record = {"name": model.name, "family": model.family.name, "stress": model.stress.record()}
    if isinstance(model, CompetingModes):
        record |= {"modes": list(model.modes), "without": model.without}
    return record | ({"fixed": model.fixed} if model.fixed else {})


def _stored_model(model: Model) -> Record:
    record = model_record(model) | {"arguments": model.stress.arguments()}
    return record if model.family.is_built_in else record | family_record(model.family)


def _format_1_arguments(stress: Record) -> Record:
    arguments = {key: value for key, value in stress.items() if key not in ("kind", "ends", "values")}
    if "relations" in stress:
        arguments["relations"] = dict(stress["relations"])
    if "ends" in stress:
        stresses = dict(zip(arguments["relations"], _floats(stress["values"]).T, strict=True))
        arguments["steps"] = {"start": [0.0, *stress["ends"][:-1]], "end": stress["ends"], **stresses}
    return arguments


def _model(record: Record, data: LifeData) -> Model:
    name = record["name"]
    if name not in (*family_names(), *PAPERS):
        raise InputError(
            f"it was fitted with the family '{name}', which is not built in. "
            "Define that family in Python, then call accelife.load."
        )
    arguments = record["arguments"] if "arguments" in record else _format_1_arguments(record["stress"])
    if "steps" in arguments:
        arguments["steps"]["end"] = _floats(arguments["steps"]["end"], math.inf)
    family = stored_family(name, record) if "state" in record else name
    model = Model(family, KINDS[record["stress"]["kind"]](**arguments), fixed=record.get("fixed"))
    # Format 1 holds nothing that the data would add, and was saved under other checks of them.
    return model.for_data(data) if "arguments" in record else model


def _category_record(column: Category | None) -> list[Any] | None:
    return None if column is None else list(column)


def _category(record: list[Any]) -> Category:
    return Category(tuple(record[0]), np.array(record[1], dtype=np.intp))


def _data_record(data: LifeData) -> Record:
    return {
        "lower": data.lower,
        "upper": data.upper,
        "count": data.count,
        "stresses": list(data.stresses.items()),
        "time_unit": data.time_unit,
        "notes": data.notes,
        "unusable": data.unusable,
        "plan": [str(group) for group in data.plan],
        "categories": [[name, _category_record(column)] for name, column in data.categories.items()],
        "entry": data.entry,
        "mode": _category_record(data.mode),
        "warnings": data.warnings,
    }


def _data(record: Record) -> LifeData:
    return LifeData(
        record["lower"],
        _floats(record["upper"], math.inf),
        record["count"],
        {name: _floats(values) for name, values in record["stresses"]},
        time_unit=record["time_unit"],
        notes=record["notes"],
        unusable=record["unusable"],
        plan=[parse_group(text) for text in record["plan"]],
        categories={name: _category(column) for name, column in record.get("categories", ())},
        entry=record.get("entry"),
        mode=_category(record["mode"]) if record.get("mode") else None,
        warnings=record.get("warnings", ()),
    )


def _prior_record(prior: Prior | ProductPrior) -> list[Any]:
    """A list of [kind, first, second, the text it was given as]: one entry, or two for a product."""
    factors = [prior] if isinstance(prior, Prior) else [prior.left, prior.right]
    return [[one.kind, *one.numbers, one.given] for one in factors]


def _prior(record: list[Any]) -> Prior | ProductPrior:
    # Format 1 has no text.
    priors = [
        Prior(kind, first, math.inf if second is None else second, given=given[0] if given else None)
        for kind, first, second, *given in record
    ]
    return priors[0] if len(priors) == 1 else ProductPrior(*priors)


def to_record(result: Result) -> Record:
    """All of a result but a posterior's draws. With failure modes it holds theirs, from which the unit's follows."""
    record: Record = {"data": _data_record(result.data)}
    if isinstance(result, Posterior) and result.derived:
        record["derived"] = result.derived.record()
    if isinstance(result.model, CompetingModes):
        modes = [[name, _own_record(own)] for name, own in result.modes.items()]
        models = [[name, _stored_model(own)] for name, own in result.model.modes.items()]
        return dict(strict(record | {"modes": modes, "models": models, "without": result.model.without}))
    return dict(strict(record | _own_record(result)))


def from_record(record: Record, draws: Sequence[Draws]) -> Result:
    """`draws` has an entry for a posterior, or one for each of its failure modes."""
    data = _data(record["data"])
    result = _whole_unit(record, data, draws) if "modes" in record else _own_result(record, data, *draws)
    if isinstance(result, Posterior) and "derived" in record:
        return replace(result, derived=Derived.from_record(record["derived"]))
    return result


def _whole_unit(record: Record, data: LifeData, draws: Sequence[Draws]) -> Result:
    modes = {
        name: _own_result(own, data.of_modes([name]), *draws[position : position + 1])
        for position, (name, own) in enumerate(record["modes"])
    }
    model = CompetingModes({name: _model(own, data) for name, own in record["models"]}, without=record["without"])
    return next(iter(modes.values())).of_modes(model, data, modes)


def _own_record(result: Result) -> Record:
    names = ("method", "status", "objective", "warnings", "level", "interval", "seed")
    record = {name: getattr(result, name) for name in names}
    record["model"] = _stored_model(result.model)
    if isinstance(result, Fit):
        record |= {"resamples": result.resamples, "maximum": result.maximum._asdict()}
    elif isinstance(result, Posterior):
        priors = result.priors
        record |= {
            "priors": {
                "priors": [_prior_record(prior) for prior in priors.priors],
                "centring": priors.centring,
                "stated": sorted(priors.stated),
                "stretch": priors.stretch,
            },
            "sampler": result.sampler,
            "settings": result.settings._asdict(),
            "history": result.history,
            "diagnostics": asdict(result.diagnostics),
        }
    return record


def _own_result(record: Record, data: LifeData, draws: Draws | None = None) -> Result:
    model, objective = _model(record["model"], data), float(_floats(record["objective"]))
    common = {name: record[name] for name in ("method", "status", "level", "interval", "seed")}
    common |= {
        "model": model,
        "data": data,
        "objective": objective,
        "warnings": tuple(record["warnings"]),
    }
    if draws is None:
        found = record["maximum"]
        arrays = _floats(found["general"]), _floats(found["root"]), np.array(found["determined"], dtype=bool)
        return Fit(
            **common,
            resamples=record["resamples"],
            maximum=Maximum(found["status"], objective, *arrays, found["message"]),
        )
    priors, checks = record["priors"], record["diagnostics"]
    checks = checks | {name: tuple(checks[name]) for name in ("names", "other_faults")}
    checks["columns"] = {name: tuple(_floats(values).tolist()) for name, values in checks["columns"].items()}
    return Posterior(
        **common,
        priors=PriorSet(
            model.parameters,
            tuple(map(_prior, priors["priors"])),
            tuple(map(tuple, priors["centring"])),
            frozenset(priors["stated"]),
            priors["stretch"],
        ),
        sampler=record["sampler"],
        settings=Settings(**record["settings"]),
        history=tuple(record["history"]),
        diagnostics=Diagnostics(**checks),
        working=draws[0],
        statistics=draws[1],
    )
