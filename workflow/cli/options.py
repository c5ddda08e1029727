"""Groups of options that several commands share, and what they state."""

import functools
import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from accelife.censoring.data import LifeData
from accelife.censoring.errors import InputError
from accelife.models.estimate import IntervalOptions
from accelife.models.log_linear import ConstantStress, StressProfile
from accelife.models.model import Model
from accelife.models.stress import AcceleratedGroup, StepStress, Stress
from accelife.reading import read, read_profile


def option(panel: str, metavar: str | None, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take dataclasses of options, which Typer sees as their fields."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation for name, parameter in own.items() if is_dataclass(parameter.annotation)
    }
    flat = [
        inner.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in own.items()
        for inner in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    ]

    @functools.wraps(command)
    def flattened(**values: Any) -> None:
        built = {name: group(**{f.name: values.pop(f.name) for f in fields(group)}) for name, group in groups.items()}
        command(**built, **values)

    vars(flattened)["__signature__"] = inspect.Signature(flat)
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return flattened


def assignments(flag: str, form: str, texts: Sequence[str] | None) -> dict[str, str]:
    """Repeated NAME=VALUE options."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise InputError(f"cannot read {flag} '{text}'. Write it as {form}.")
        if name in found:
            raise InputError(f"{flag} gives '{name}' twice. Give it once.")
        found[name] = value
    return found


def numbers(flag: str, form: str, texts: Sequence[str] | None) -> dict[str, float]:
    found = {}
    for name, value in assignments(flag, form, texts).items():
        try:
            found[name] = float(value)
        except ValueError:
            raise InputError(
                f"in {flag} '{name}={value}', '{value}' is not a plain number. Write it as {form}."
            ) from None
    return found


def given(group: Any) -> list[str]:
    """The flags of a group that the user set."""
    return [f"--{name.replace('_', '-')}" for name, value in vars(group).items() if value not in (None, [])]


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[str | Path | None]) -> None:
    """Refuse before the work starts if a file cannot be written, or would replace an input or another output."""
    taken = [Path(path).resolve() for path in inputs if path]
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"'{path}' is already an input or output of this command. Choose another name for it.")
        if path.is_dir() or not os.access(path.parent, os.W_OK) or not path.parent.is_dir():
            raise InputError(f"cannot write '{path}'. Give a file name in a folder that exists and can be written to.")
        taken.append(path.resolve())


_STRESS, _READ, _ASK, _BAYES, _OUT = "Model", "Reading the file", "Questions", "Bayes", "Output"

Data = Annotated[
    str, typer.Argument(metavar="DATA", help="A CSV, text or xlsx file, - for stdin, or a bundled data set's name.")
]
Use = Annotated[
    list[str] | None, option(_ASK, "COLUMN=VALUE", "The use condition, in the column's own unit. Repeatable.")
]
Level = Annotated[float | None, option(_ASK, "0.95", "The confidence or credible level.")]
Seed = Annotated[int | None, option("Method", "N", "The random seed; without it, a fixed one.")]
Json = Annotated[bool, option(_OUT, None, "Print one JSON object.", "--json")]
Schemes = Annotated[
    list[str] | None,
    option(_STRESS, "TEXT", "The censoring scheme, as in 'kv=30: type-ii(n=10, r=5)'. Repeatable, for each group."),
]


@dataclass(frozen=True)
class Naming:
    family: Annotated[
        str | None,
        option(
            _STRESS,
            "NAME",
            "exponential, weibull (default), lognormal, loglogistic, inverse-weibull, nadarajah-haghighi, "
            "kumaraswamy-iw or hjorth.",
        ),
    ] = None
    model: Annotated[
        str | None,
        option(
            _STRESS,
            "NAME",
            "A paper's model, instead of a family: weibull-csalt, hjorth-csalt, inverse-weibull-sspalt, "
            "nadarajah-haghighi-sspalt or kumaraswamy-iw-cspalt.",
        ),
    ] = None

    def build(self, stress: Stress | None) -> Model:
        if self.family is not None and self.model is not None:
            raise InputError("--model already fixes the family. Give --family or --model, not both.")
        return Model(next((name for name in (self.model, self.family) if name is not None), "weibull"), stress)


@dataclass(frozen=True)
class Stresses:
    stress: Annotated[
        list[str] | None,
        option(_STRESS, "COLUMN[:RELATION]", "A stress: linear (default), power, arrhenius or eyring. Repeatable."),
    ] = None
    change_time: Annotated[float | None, option(_STRESS, "TAU", "Step stress: when the stress was raised.")] = None
    accelerated: Annotated[str | None, option(_STRESS, "COLUMN", "The column that is 1 in the accelerated group.")] = (
        None
    )
    profile: Annotated[str | None, option(_STRESS, "FILE", "Steps that all units follow: start, end and stresses.")] = (
        None
    )
    temperature_unit: Annotated[str | None, option(_STRESS, "C|K|F", "For a header that does not name it.")] = None

    def build(self, headers: Sequence[str] = (), decimal: str | None = None) -> Stress | None:
        kinds = [flag for flag in given(self) if flag not in ("--temperature-unit", "--stress" * bool(self.profile))]
        if len(kinds) > 1:
            raise InputError(
                f"{' and '.join(kinds)} are different stress models. Give one; for known steps, use --profile."
            )
        if self.temperature_unit is not None and not self.stress:
            raise InputError("--temperature-unit needs an arrhenius or eyring --stress. Add one, or leave it out.")
        if self.change_time is not None:
            return StepStress(self.change_time)
        if self.accelerated is not None:
            return AcceleratedGroup(self.accelerated)
        steps = None if self.profile is None else read_profile(self.profile, decimal=decimal)
        if steps is not None and not self.stress:
            raise InputError(
                "--profile needs to know which of its columns is the stress. Add --stress COLUMN[:RELATION]."
            )
        relations: dict[str, str] = {}
        for text in self.stress or ():
            whole = ":" not in text or text in (headers if steps is None else steps)
            column, _, relation = (text, "", "linear") if whole else text.rpartition(":")
            if column in relations:
                raise InputError(f"'{column}' is given as a stress twice. Give each column one relation.")
            relations[column] = relation
        if steps is not None:
            return StressProfile(steps, relations, self.temperature_unit)
        return ConstantStress(relations, self.temperature_unit) if relations else None

    def for_data(self, data: LifeData, reading: "Reading") -> Stress | None:
        return self.build(list(data.stresses), reading.decimal)


@dataclass(frozen=True)
class Reading:
    time_column: Annotated[str | None, option(_READ, "NAME", "The column of times.")] = None
    status_column: Annotated[str | None, option(_READ, "NAME", "The column that tells failures, or none.")] = None
    failure_value: Annotated[str | None, option(_READ, "VALUE", "The status that means a failure.")] = None
    count_column: Annotated[str | None, option(_READ, "NAME", "The column of units in each row, or none.")] = None
    lower_column: Annotated[str | None, option(_READ, "NAME", "Interval data: last seen running.")] = None
    upper_column: Annotated[str | None, option(_READ, "NAME", "Interval data: first seen failed.")] = None
    sheet: Annotated[str | None, option(_READ, "NAME", "A workbook's sheet, by name or position.")] = None
    decimal: Annotated[str | None, option(_READ, ".|,", "The decimal mark.")] = None
    separator: Annotated[str | None, option(_READ, "TEXT", "comma, semicolon, tab, space or a character.")] = None
    encoding: Annotated[str | None, option(_READ, "NAME", "The text encoding, such as cp1252.")] = None

    def read(self, source: str) -> LifeData:
        return read(source, **{field.name.removesuffix("_column"): getattr(self, field.name) for field in fields(self)})


@dataclass(frozen=True)
class Questions:
    use: Use = None
    b_life: Annotated[list[float] | None, option(_ASK, "P", "Also report the time by which P% fail. Repeatable.")] = (
        None
    )
    time: Annotated[list[float] | None, option(_ASK, "T", "Also report the reliability at time T. Repeatable.")] = None
    interval: Annotated[
        str | None,
        option(
            _ASK,
            "NAME",
            "profile (default for mle), wald (for mps), wald-plain, bootstrap-p or bootstrap-t; for Bayes eti or hdi.",
        ),
    ] = None
    level: Level = None
    bound: Annotated[
        str | None, option(_ASK, "SIDE", "two-sided (default), or lower or upper for one-sided bounds at use.")
    ] = None
    resamples: Annotated[int | None, option("Method", "N", "Bootstrap resamples (default 2000).")] = None
    seed: Seed = None

    @property
    def at(self) -> dict[str, float]:
        return numbers("--use", "temp_c=130", self.use)

    @property
    def options(self) -> IntervalOptions:
        stated: Any = {"level": self.level, "interval": self.interval, "bound": self.bound}
        return IntervalOptions(**{name: value for name, value in stated.items() if value is not None})


@dataclass(frozen=True)
class Sampling:
    prior: Annotated[
        list[str] | None,
        option(
            _BAYES,
            "NAME=SPEC",
            "gamma(shape,rate), normal(mean,sd), lognormal(mu,sigma), uniform(a,b), jeffreys(lower,upper) or "
            "between(low,high,probability); set=NAME takes a named set. Repeatable.",
        ),
    ] = None
    sampler: Annotated[str | None, option(_BAYES, "NAME", "nuts, metropolis or independence.")] = None
    draws: Annotated[int | None, option(_BAYES, "N", "Draws per chain. Setting it turns escalation off.")] = None
    chains: Annotated[int | None, option(_BAYES, "N", "Chains (default 4).")] = None
    tune: Annotated[int | None, option(_BAYES, "N", "Tuning steps per chain.")] = None
    target_accept: Annotated[float | None, option(_BAYES, "0.9", "NUTS's target acceptance.")] = None

    def keywords(self, usual_sampler: str) -> dict[str, Any]:
        priors = assignments("--prior", "'shape=gamma(2,1)' or set=NAME", self.prior)
        settings = {name: getattr(self, name) for name in ("draws", "chains", "tune", "target_accept")}
        return {"priors": priors, "sampler": usual_sampler if self.sampler is None else self.sampler, **settings}


@dataclass(frozen=True)
class Outputs:
    check: Annotated[bool, option(_OUT, None, "Also fit each level, and test the fit by simulation.", "--check")] = (
        False
    )
    json: Json = False
    report: Annotated[Path | None, option(_OUT, "FILE.html", "Write a self-contained report.")] = None
    save: Annotated[Path | None, option(_OUT, "FILE", "Save the result: JSON for MLE and MPS, netCDF for Bayes.")] = (
        None
    )
