"""Results as plain JSON values and back: format 1 of a saved result. Nothing in a record is evaluated."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from accelife.bayesian.diagnostics import Diagnostics
from accelife.bayesian.posterior import Posterior
from accelife.bayesian.samplers.run import Settings
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.censoring.plan import parse_group
from accelife.frequentist.fit import Fit
from accelife.frequentist.search.maximum import Maximum
from accelife.models.families.base import family_names
from accelife.models.model import Model
from accelife.models.papers import PAPERS
from accelife.models.priors.prior import Prior, ProductPrior
from accelife.models.priors.prior_set import PriorSet
from accelife.models.results.result import Result
from accelife.models.stress.base import AcceleratedGroup, StepStress, Stress
from accelife.models.stress.log_linear import ConstantStress, StressProfile

type Record = dict[str, Any]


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
    stress = model.stress
    record: Record = {"kind": "none"}
    if isinstance(stress, StepStress):
        record = {"kind": "step", "change_time": stress.change_time}
    elif isinstance(stress, AcceleratedGroup):
        record = {"kind": "group", "column": stress.column}
    elif stress.terms:
        relations = [[term.column, term.relation] for term in stress.terms]
        record = {"kind": "constant", "relations": relations, "temperature_unit": stress.terms[0].unit}
    if isinstance(stress, StressProfile):
        record |= {"kind": "profile", "ends": stress.ends, "values": stress.values}
    return {"name": model.name, "family": model.family.name, "stress": record}


def _stress(record: Record) -> Stress | None:
    kind = record["kind"]
    if kind in ("none", "step", "group"):
        return (
            None
            if kind == "none"
            else StepStress(record["change_time"])
            if kind == "step"
            else AcceleratedGroup(record["column"])
        )
    relations = dict(record["relations"])
    if kind == "constant":
        return ConstantStress(relations, record["temperature_unit"])
    ends = _floats(record["ends"], math.inf)
    steps = {"start": [0.0, *ends[:-1]], "end": ends, **dict(zip(relations, _floats(record["values"]).T, strict=True))}
    return StressProfile(steps, relations, record["temperature_unit"])


def _model(record: Record) -> Model:
    if record["name"] not in (*family_names(), *PAPERS):
        raise InputError(
            f"it was fitted with the family '{record['name']}', which is not built in. "
            "Define that family in Python, then call accelife.load."
        )
    return Model(record["name"], _stress(record["stress"]))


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
    )


def _prior_record(prior: Prior | ProductPrior) -> list[Any]:
    """A list of [kind, first, second]: one entry, or two for a product."""
    return [[one.kind, *one.numbers] for one in ([prior] if isinstance(prior, Prior) else [prior.left, prior.right])]


def _prior(record: list[Any]) -> Prior | ProductPrior:
    priors = [Prior(kind, first, math.inf if second is None else second) for kind, first, second in record]
    return priors[0] if len(priors) == 1 else ProductPrior(*priors)


def to_record(result: Result) -> Record:
    """All of a result but a posterior's draws."""
    names = ("method", "status", "objective", "warnings", "level", "interval", "seed")
    record = {name: getattr(result, name) for name in names}
    record |= {"model": model_record(result.model), "data": _data_record(result.data)}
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
    return dict(strict(record))


def from_record(record: Record, working: Array | None, statistics: Mapping[str, Array]) -> Result:
    model, objective = _model(record["model"]), float(_floats(record["objective"]))
    common = {name: record[name] for name in ("method", "status", "level", "interval", "seed")}
    common |= {
        "model": model,
        "data": _data(record["data"]),
        "objective": objective,
        "warnings": tuple(record["warnings"]),
    }
    if working is None:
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
        working=working,
        statistics=statistics,
    )
