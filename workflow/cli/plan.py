"""The command `plan`."""

import shlex
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import accelife as al
from accelife.censoring.errors import unknown
from accelife.censoring.plan import parse_group
from accelife.cli import json_output, text
from accelife.cli.model_options import Naming, Stresses, assumed
from accelife.cli.options import (
    Json,
    Level,
    MissionFile,
    Schemes,
    Seed,
    Use,
    check_outputs,
    given,
    mission_in,
    numbers,
    option,
    stated,
    use_condition,
    with_groups,
)
from accelife.models.papers import PAPERS
from accelife.storage.provenance import versions
from accelife.storage.saving import read_saved

_VALUES, _TEST, _AIM, _SHOW = "Planning values", "The test", "Questions", "Demonstration"


@dataclass(frozen=True)
class Estimating:
    """The options that only a test for an estimate takes."""

    lowest: Annotated[
        list[str] | None, option(_TEST, "COLUMN=VALUE", "The lowest stress allowed; for steps, the first. Repeatable.")
    ] = None
    readouts: Annotated[str | None, option(_TEST, "T1,T2,...", "Failures are found only at these times.")] = None
    min_failures: Annotated[float | None, option(_TEST, "N", "The least expected failures at each level.")] = None
    middle_share: Annotated[float | None, option(_TEST, "0.2", "A compromise's share in the middle.")] = None
    scheme: Schemes = None
    versus: Annotated[
        list[str] | None, option(_TEST, "TEXT", "Another plan to set beside it: schemes parted by ';'. Repeatable.")
    ] = None
    b_life: Annotated[float | None, option(_AIM, "P", "Estimate the time by which P% fail (default 10).")] = None
    precision: Annotated[
        float | None, option(_AIM, "FACTOR", "In place of --units: limits within this factor of the estimate.")
    ] = None
    criterion: Annotated[
        str | None, option(_AIM, "NAME", "Minimise the target's variance (default), or the parameters' determinant.")
    ] = None
    simulations: Annotated[
        int | None, option("Method", "N", "Simulated tests (default 2000, or fewer if slow); 0 for none.")
    ] = None
    seed: Seed = None


@dataclass(frozen=True)
class Demonstrating:
    """The options that only a demonstration takes."""

    reliability: Annotated[float | None, option(_SHOW, "R", "The reliability to show at --time.")] = None
    fit: Annotated[float | None, option(_SHOW, "RATE", "Or the failures per 10^9 hours to show.")] = None
    failures: Annotated[int | None, option(_SHOW, "N", "The failures allowed (default 0).")] = None
    acceleration: Annotated[
        float | None, option(_SHOW, "FACTOR", "An assumed acceleration, in place of --stress and --highest.")
    ] = None


@with_groups
def plan(
    naming: Naming,
    stresses: Stresses,
    estimating: Estimating,
    demonstrating: Demonstrating,
    parameter: Annotated[list[str] | None, option(_VALUES, "NAME=VALUE", "A parameter's value. Repeatable.")] = None,
    expect: Annotated[
        list[str] | None, option(_VALUES, "TEXT", "In place of a parameter: 'temp_c=120: 90% by 183'. Repeatable.")
    ] = None,
    source: Annotated[
        Path | None, option(_VALUES, "FILE", "A fit or posterior written by --save, with its model.", "--from")
    ] = None,
    mode: Annotated[str | None, option(_VALUES, "NAME", "The failure mode of that fit to plan for.")] = None,
    design: Annotated[
        str | None, option(_TEST, "NAME", "compromise (default), 4:2:1, optimum, step or demonstration.")
    ] = None,
    highest: Annotated[
        list[str] | None, option(_TEST, "COLUMN=VALUE", "The highest stress allowed. Repeatable.")
    ] = None,
    units: Annotated[int | None, option(_TEST, "N", "The units on test.")] = None,
    duration: Annotated[float | None, option(_TEST, "T", "When the test ends.")] = None,
    use: Use = None,
    mission: MissionFile = None,
    time: Annotated[float | None, option(_AIM, "T", "Aim at the reliability at time T, not a B-life.")] = None,
    level: Level = None,
    json: Json = False,
    report: Annotated[Path | None, option("Output", "FILE.html", "Write a self-contained report.")] = None,
) -> None:
    """Plan a test: how many units, at which stresses, and for how long."""
    check_outputs([report], [source, mission, *(stresses.profile or ())])
    demonstrates = design == "demonstration"
    for flag in given(estimating if demonstrates else demonstrating):
        remedy = "Leave it out" if demonstrates else "Add --design demonstration, or leave it out"
        raise al.InputError(f"{flag} {'does not apply to' if demonstrates else 'is for'} a demonstration. {remedy}.")
    values: Any = numbers("--parameter", "shape=2", parameter)
    at = use_condition(use, mission_in(mission))
    if source is None and mode is not None:
        raise al.InputError("--mode picks a failure mode of a saved fit. Add --from FILE, or leave it out.")
    if source is None:
        model, design = _stated_model(naming, stresses, estimating, design)
    elif values:
        raise al.InputError("--from gives every planning value. Leave --parameter out, or assume one with --fix.")
    else:
        fit, asked, _ = read_saved(source)
        if mode is not None and mode not in fit.modes:
            raise unknown("failure mode", mode, fit.modes)
        fit = fit if mode is None else fit.modes[mode]
        at = at or use_condition(asked.get("use"), mission_in(asked.get("mission")))
        model, values = _saved_model(fit, naming, stresses, estimating)
    common = stated(expect=expect, units=units, duration=duration, time=time, level=level)
    common["highest"] = _condition("--highest", highest)
    if demonstrates:
        found: Any = al.demonstration(model, values, at, **common, **stated(**vars(demonstrating)))
    else:
        own = stated(**vars(estimating)) | {"lowest": _condition("--lowest", estimating.lowest)}
        found = al.plan(model, values, at, design=design, percent=own.pop("b_life", None), **common, **own)
    if json:
        json_output.emit(found.to_dict() | {"versions": versions(bayesian=False)})
    else:
        text.say(repr(found))
    if report:
        found.report(report, shlex.join(["accelife", *sys.argv[1:]]))
        text.say(f"Wrote {report}.", error=True)


def _condition(flag: str, texts: list[str] | None) -> Any:
    try:
        return use_condition(texts)
    except al.InputError as error:
        raise al.InputError(str(error).replace("--use", flag)) from None


def _stated_model(
    naming: Naming, stresses: Stresses, estimating: Estimating, design: str | None
) -> tuple[al.Model, str | None]:
    """A step test without a --stress is partially accelerated, and needs no change time, since that is to be found."""
    groups = [parse_group(one) for text in estimating.scheme or () for one in text.split(";") if one.strip()]
    stress, paper = stresses.for_groups(groups), PAPERS.get(naming.model or "")
    if stress is None and (design == "step" or (paper and paper.stress is al.StepStress and design != "demonstration")):
        stress, design = al.StepStress(1.0), design or "step"
    if stress is None and paper and paper.stress is al.AcceleratedGroup:
        stress = al.AcceleratedGroup("accelerated")
    return naming.build(stress), design


def _saved_model(fit: al.Result, naming: Naming, stresses: Stresses, estimating: Estimating) -> tuple[Any, Any]:
    """The first two arguments of `plan`: the fit alone, or the model that the options state and then the fit."""
    if not given(naming) and not given(stresses):
        return fit, None
    if naming.family is None and naming.model is None:
        naming = replace(naming, family=fit.model.name)
    if given(stresses):
        return _stated_model(naming, stresses, estimating, None)[0], fit
    from accelife.planning.steps import at_constant_stress

    stress = at_constant_stress(fit.model).stress
    return al.Model(naming.model or naming.family or "", stress, fixed=fit.model.fixed | assumed(naming.fix)), fit
