"""The commands that simulate a planned test and fit its data, with the files that they read."""

from __future__ import annotations

import csv
import io
import math
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from accelife.censoring.schemes.settings import number_text
from accelife.models.model import Model
from accelife.models.stress.mission import Mission

if TYPE_CHECKING:
    from accelife.planning.result import Planned

_DATA, _PROFILE, _MISSION = "planned_test.csv", "planned_steps.csv", "planned_mission.csv"


class Commands(NamedTuple):
    simulate: str
    fit: str
    files: dict[str, str]
    """The text of each file that the commands need, by name."""


def of(plan: Planned) -> Commands:
    model, files = plan.model, {}
    if steps := model.stress.arguments().get("steps"):
        files[_PROFILE] = _csv(steps)
    if isinstance(plan.at, Mission):
        files[_MISSION] = _csv(plan.at.to_dict())
        use = ["--mission", _MISSION]
    else:
        use = _assigned("--use", plan.at or {})
    schemes = _repeated("--scheme", map(str, plan.groups))
    # Eight digits, since an intercept and a slope nearly cancel.
    truth = _assigned("--parameter", {name: float(f"{value:.8g}") for name, value in plan.parameters.items()})
    return Commands(
        shlex.join(["accelife", "simulate", *_model_options(model), *truth, *schemes, "--out", _DATA]),
        shlex.join(["accelife", "fit", _DATA, *_model_options(model), *schemes, *use, *plan.questions()]),
        files,
    )


def _model_options(model: Model) -> list[str]:
    given = model.stress.arguments()
    found = ["--model" if model.paper else "--family", model.name]
    found += _repeated("--stress", (f"{term.column}:{term.relation}" for term in model.stress.terms))
    found += _repeated("--interaction", (f"{a}:{b}" for a, b in given.get("interactions", ())))
    found += _repeated("--shape-by", given.get("shape_by", ()))
    found += ["--profile", _PROFILE] * ("steps" in given)
    flags = {
        "change_time": "--change-time",
        "column": "--accelerated",
        "by": "--profile-column",
        "temperature_unit": "--temperature-unit",
    }
    found += [word for key, flag in flags.items() if key in given for word in (flag, _text(given[key]))]
    return found + _assigned("--fix", model.fixed)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else number_text(value) if math.isfinite(value) else ""


def _repeated(flag: str, texts: Iterable[str]) -> list[str]:
    return [word for text in texts for word in (flag, text)]


def _assigned(flag: str, values: Mapping[str, Any]) -> list[str]:
    return _repeated(flag, (f"{name}={_text(value)}" for name, value in values.items()))


def _csv(columns: Mapping[str, Sequence[Any]]) -> str:
    text = io.StringIO()
    rows = zip(*(map(_text, cells) for cells in columns.values()), strict=True)
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return text.getvalue()
