"""Results as one strict JSON object. Its keys are part of the public interface."""

import json
import math
from collections.abc import Sequence
from itertools import zip_longest

from accelife.answers import Answers
from accelife.bayesian.posterior import Posterior
from accelife.bayesian.sensitivity import Sensitivity
from accelife.censoring.data import LifeData
from accelife.comparison import Comparison
from accelife.frequentist.checks.check import Checks
from accelife.frequentist.fit import Fit
from accelife.models.model import Model
from accelife.models.results.estimate import Estimate
from accelife.models.results.result import ASSUMED, Result
from accelife.models.results.unused_columns import data_notes
from accelife.storage.provenance import versions
from accelife.storage.records import Record, model_record, strict

FORMAT = 1
_MOST_LEVELS = 1000


def emit(record: Record) -> None:
    print(json.dumps(strict({"format": FORMAT, **record}), indent=2, allow_nan=False), flush=True)


def _figures(one: Estimate) -> Record:
    limits = {"lower": None if one.open_lower else one.lower, "upper": None if one.open_upper else one.upper}
    return {"estimate": one.estimate, "se": one.se, **limits}


def _estimates(estimates: Sequence[Estimate]) -> Record:
    return {
        one.name: _figures(one)
        | ({"assumed": True} if one.method == ASSUMED else {})
        | ({"statistic": one.statistic, "median": one.median} if one.statistic else {})
        | ({"ppm": _figures(one.as_ppm())} if one.name.startswith("F(") else {})
        for one in estimates
    }


def _of_limits(result: Fit, answers: Answers, interval: str) -> Record:
    """What the limits rest on, where that is more than the likelihood."""
    if interval.startswith("bootstrap") and result.status == "ok":
        return {"bootstrap": {"resamples": result.resamples, "statuses": result.bootstrap[0].statuses}}
    if interval == "chi-square" and (result.status == "ok" or answers.is_bound_only):
        bound = result.limits.chi_square
        freedom = dict(zip(("lower", "upper"), bound.degrees_of_freedom, strict=True))
        return {"chi_square": {"degrees_of_freedom": freedom, "unit_time": bound.unit_time}}
    if not answers.calibrated and (interval != "calibrated" or result.status != "ok"):
        return {}
    simulated = {
        one.name: one.monte_carlo._asdict() for one in [*answers.estimates, *answers.calibrated] if one.monte_carlo
    }
    return {
        "calibrated": _estimates(answers.calibrated or answers.use),
        "calibration": {"resamples": result.resamples, "monte_carlo": simulated},
    }


def _data(model: Model, data: LifeData) -> Record:
    table, units, failures = data.level_counts(model.stress.columns)
    levels = [
        {"at": data.condition(model.stress.columns, level), "units": n, "failures": r, "survivors": n - r}
        for level, n, r in zip(table[:_MOST_LEVELS], units.tolist(), failures.tolist(), strict=False)
    ]
    counts = {"units": data.units, "failures": data.failures, "survivors": data.units - data.failures}
    return counts | {
        "time_unit": data.time_unit,
        "levels": levels,
        "level_count": len(table),
        "notes": data_notes(model, data),
    }


def _context(result: Result) -> Record:
    record = {"seed": result.seed, "model": model_record(result.model), "data": _data(result.model, result.data)}
    if isinstance(result, Posterior):
        record |= {"priors": result.priors.describe(), "sampler": result.sampler, "settings": result.settings._asdict()}
    return record | {"versions": versions(isinstance(result, Posterior))}


def _diagnostics(result: Result) -> Record:
    if not isinstance(result, Posterior):
        return {}
    checks = result.diagnostics
    names = ("r_hat_max", "ess_bulk_min", "ess_tail_min", "divergences", "bfmi_min", "pareto_k", "verdict")
    by_parameter = {
        name: {key: column[i] for key, column in checks.columns.items()} for i, name in enumerate(checks.names)
    }
    present = {name: getattr(checks, name) for name in names if getattr(checks, name) is not None}
    return present | {"parameters": by_parameter, "history": result.history}


def _reasons_for_nulls(result: Result, answers: Answers) -> list[str]:
    """Whatever the estimates' own notes leave unexplained."""
    general = {result.small_test_note} if isinstance(result, Fit) else set()
    found = [
        f"Some figures of {one.name} are null, because they lie beyond the range of a double."
        for one in answers.estimates
        if set(one.notes) <= general and one.method != ASSUMED and not math.isfinite(one.estimate + one.se)
    ]
    if answers.use and answers.use[0].bound != "two-sided":
        found.append(f"One-sided {answers.use[0].bound} bounds were asked for, so the other limits at use are null.")
        if answers.use[-1].bound != answers.use[0].bound:
            found.append(f"That bound is about life, so F and FIT have their {answers.use[-1].bound} limit.")
    if not math.isfinite(result.objective):
        found.append("The objective is null, because no finite maximum of it was found.")
    return found


def _by_condition(answers: Answers) -> Record:
    record: Record = {"life_ratios": _estimates(answers.ratios)} if answers.ratios else {}
    if answers.mission:
        parts = zip_longest(answers.mission.conditions, answers.mission.shares, _estimates(answers.damage).values())
        record["mission"] = [{"at": at, "share": share, "damage": damage} for at, share, damage in parts]
    return record


def _of_mode(name: str, whole: Result, of_whole: Answers) -> Record:
    result, answers = whole.modes[name], of_whole.modes[name]
    return {
        "status": result.status,
        "failures": result.data.failures,
        "objective": result.objective,
        "parameters": _estimates(answers.parameters),
        "use": _estimates(answers.use),
        "acceleration_factors": _estimates(answers.acceleration),
        "share": _estimates(of_whole.mode_shares).get(name),
        "early_share": _estimates(of_whole.early_shares).get(name),
    } | _by_condition(answers)


def of_fit(result: Result, answers: Answers, checks: Checks | None) -> Record:
    first = next(one for one in answers.estimates if one.method != ASSUMED)
    record = {
        "method": result.method,
        "status": result.status,
        "objective": result.objective,
        "parameters": _estimates(answers.parameters),
        "use": _estimates(answers.use),
        "acceleration_factors": _estimates(answers.acceleration),
        "diagnostics": _diagnostics(result),
        "warnings": answers.warnings + _reasons_for_nulls(result, answers),
        "at": answers.at,
        "interval": first.method,
        "level": first.level,
        "bound": first.bound,
    }
    record |= _by_condition(answers)
    if answers.modes:
        record["modes"] = {name: _of_mode(name, result, answers) for name in answers.modes}
    if isinstance(result, Fit):
        record |= _of_limits(result, answers, first.method)
    if answers.remarks:
        record["remarks"] = answers.remarks
    return record | ({"checks": checks.to_dict()} if checks else {}) | _context(result)


def of_comparison(found: Comparison, model: Model, data: LifeData, method: str) -> Record:
    return {
        "method": method,
        "quantity": found.quantity,
        "verdict": found.verdict,
        "candidates": found.table.to_dict("records"),
        "warnings": found.warnings,
        "data": _data(model, data),
    }


def of_sensitivity(found: Sensitivity, posterior: Result) -> Record:
    return {
        "method": posterior.method,
        "status": posterior.status,
        "quantity": found.quantity,
        "level": found.level,
        "prior_matters": found.prior_matters,
        "verdict": found.verdict,
        "refits": found.table.reset_index().to_dict("records"),
        "power_scaling": found.power_scaling.to_dict("index"),
        "warnings": [*posterior.warnings, *found.warnings],
    } | _context(posterior)
