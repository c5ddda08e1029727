"""The report's last section: the command or code, the seed and the versions."""

import textwrap
from collections.abc import Mapping
from typing import Any

from accelife.bayesian.posterior import Posterior
from accelife.bayesian.samplers.run import LADDERS
from accelife.censoring.data import Array, LifeData
from accelife.frequentist.fit import Fit
from accelife.models.competing import CompetingModes, of_mode
from accelife.models.model import Model
from accelife.models.priors.prior import Prior
from accelife.models.priors.prior_set import STRETCHES, resolve_priors
from accelife.models.results.result import Result
from accelife.models.stress.base import Stress
from accelife.models.stress.mission import Mission
from accelife.reporting.blocks import Block, Section, Table, Text, attempted
from accelife.storage.provenance import versions

_MOST_ROWS = 250


def reproduction_section(fit: Result, command: str | None, questions: Mapping[str, Any]) -> Section:
    blocks: list[Block] = [Text("This command wrote the report:"), Text(command or "", "code")]
    if not command:
        opening = Text("This Python code repeats the fit and the report:")
        blocks = attempted("The code", lambda: [opening, Text(_python_code(fit, questions), "code")])
    settings = {"seed": str(fit.seed)}
    if isinstance(fit, Fit) and questions.get("interval", fit.interval).startswith("bootstrap"):
        settings["bootstrap resamples"] = f"{fit.resamples:,}"
    rows = [*settings.items(), *versions(isinstance(fit, Posterior)).items()]
    return Section("Reproducing this report", [*blocks, Table("Seed and versions", ["Name", "Value"], rows, (0, 1))])


def _call(function: str, *arguments: str, **keywords: Any) -> str:
    parts = [*arguments, *(f"{name}={'al.' * isinstance(value, Mission)}{value!r}" for name, value in keywords.items())]
    if sum(map(len, parts)) < 60:
        return f"{function}({', '.join(parts)})"
    return f"{function}(\n" + "".join(textwrap.indent(f"{part},\n", "    ") for part in parts) + ")"


def _python_code(fit: Result, questions: Mapping[str, Any]) -> str:
    settings: dict[str, Any] = {"interval": fit.interval, "level": fit.level, "seed": fit.seed}
    if fit.data.plan:
        settings["scheme"] = [str(group) for group in fit.data.plan]
    if isinstance(fit, Posterior):
        settings |= _sampling(fit)
    elif isinstance(fit, Fit):
        settings["resamples"] = fit.resamples
    # A mode that was designed out after the fit had its turn in the random numbers.
    later = [name for name in fit.modes if name not in [part.name for part in fit.model.parts]]
    lines = [
        "from math import inf, nan\n\nimport accelife as al\n",
        f"data = {_data_code(fit.data)}",
        f"stress = {_stress_code(fit.model.stress)}",
        f"model = {_model_code(fit.model, later)}",
        f"fit = {_call(f'al.{fit.method.partition("-")[0]}', 'model', 'data', **settings)}",
        *([f"fit = {_call('fit.without', *map(repr, later))}"] if later else []),
        _call("al.report", "fit", "'report.html'", **questions),
    ]
    return "\n".join(lines)


def _model_code(model: Model, left_out_later: list[str]) -> str:
    if not isinstance(model, CompetingModes):
        return _call("al.Model", repr(model.name), "stress", **({"fixed": model.fixed} if model.fixed else {}))
    each = "".join(textwrap.indent(f"{name!r}: {_model_code(own, [])},\n", "    ") for name, own in model.modes.items())
    without = [name for name in model.without if name not in left_out_later]
    return _call("al.CompetingModes", f"{{\n{each}}}", **({"without": without} if without else {}))


def _data_code(data: LifeData) -> str:
    if len(data.count) > _MOST_ROWS:
        return "al.read(...)  # give the data described under 'Data as read'"
    columns: dict[str, Any] = {name: _listed(getattr(data, name)) for name in ("lower", "upper", "count")}
    further = {
        "stresses": {name: _listed(values) for name, values in data.stresses.items()},
        "categories": {name: one.cells().tolist() for name, one in data.categories.items()},
        "entry": None if data.entry is None else _listed(data.entry),
        "mode": None if data.mode is None else data.mode.cells().tolist(),
        "time_unit": data.time_unit,
    }
    return _call("al.LifeData", **columns, **{name: value for name, value in further.items() if value})


def _listed(values: Array) -> list[float]:
    return [int(value) if value.is_integer() and abs(value) < 1e15 else value for value in values.tolist()]


def _stress_code(stress: Stress) -> str:
    arguments = stress.arguments()
    first = [repr(arguments.pop(name)) for name in ("change_time", "column", "steps", "relations") if name in arguments]
    return _call(f"al.{type(stress).__name__}", *first, **arguments) if first else "None"


def _sampling(posterior: Posterior) -> dict[str, Any]:
    """The keywords that lead to the same run. A run that was given up used random numbers, so it is repeated too."""
    if posterior.modes:
        each = {mode: _sampling(own) for mode, own in posterior.modes.items()}
        priors = {
            name if name == "set" else of_mode(mode, name): prior
            for mode, own in each.items()
            for name, prior in own["priors"].items()
        }
        return next(iter(each.values())) | {"priors": priors}
    handed_over = any("handed over" in sentence for sentence in posterior.history)
    repeats = len(posterior.history) - handed_over
    usual, settings = LADDERS[posterior.sampler][repeats]._asdict(), posterior.settings._asdict()
    found = {"sampler": "independence" if handed_over else posterior.sampler}
    found |= {name: value for name, value in settings.items() if value != usual[name]}
    return found | {"priors": _priors(posterior)} | ({"spacings": True} if posterior.method == "bayes-mps" else {})


def _priors(posterior: Posterior) -> dict[str, str]:
    model, priors, found = posterior.model, posterior.priors, {}
    for name in ("default", *STRETCHES):
        named = resolve_priors(model, posterior.density.problem.frame, name)
        pairs = zip(model.parameter_names, priors.priors, named.priors, strict=True)
        if all(parameter in priors.stated or str(own) == str(usual) for parameter, own, usual in pairs):
            found["set"] = name
            break
    for name, prior in zip(model.parameter_names, priors.priors, strict=True):
        if name not in priors.stated:
            continue
        if isinstance(prior, Prior):
            found[name] = _exact(prior)
        elif model.paper:
            found |= zip(model.paper.products[name], map(_exact, (prior.left, prior.right)), strict=True)
    return found


def _exact(prior: Prior) -> str:
    return f"{prior.kind}({prior.first!r},{prior.second!r})"
