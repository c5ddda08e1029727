"""Groups of options that several commands share, and what they state."""

import functools
import inspect
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from accelife.censoring.errors import InputError
from accelife.models.results.estimate import IntervalOptions
from accelife.models.stress.base import Condition
from accelife.models.stress.mission import Mission
from accelife.reading import read_mission

UNSOUND = 3  # the exit code of a result whose status is not ok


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


def use_condition(use: Sequence[str] | None, mission: Mission | None = None) -> Condition:
    """--use NAME=VALUE, where a value may be a category's name, alone or beside a mission."""
    at = {name: _number_or_name(value) for name, value in assignments("--use", "temp_c=130", use).items()}
    return mission.with_constants(at) if mission else at


def _number_or_name(text: str) -> float | str:
    """A name such as lot 007 stays as it was typed."""
    try:
        return text if re.fullmatch(r"0[0-9]+", text) else float(text)
    except ValueError:
        return text


def mission_in(source: str | dict[str, Any] | None) -> Mission | None:
    """From a file, or from the parts that a saved result holds."""
    return None if source is None else Mission(read_mission(source) if isinstance(source, str) else source)


def stated(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, [])}


def given(group: Any) -> list[str]:
    """The flags of a group that the user set."""
    return [
        f"--{name.replace('_', '-')}"
        for name in (one.name for one in fields(group))
        if getattr(group, name) not in (None, [])
    ]


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[str | Path | None]) -> None:
    """Refuse before the work starts if a file cannot be written, or would replace an input or another output."""
    taken = [Path(path).resolve() for path in inputs if path]
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"'{path}' is already an input or output of this command. Choose another name for it.")
        if path.is_dir() or not os.access(path.parent, os.W_OK) or not path.parent.is_dir():
            raise InputError(f"cannot write '{path}'. Give a file name in a folder that exists and can be written to.")
        taken.append(path.resolve())


_STRESS, _ASK, _BAYES, _OUT = "Model", "Questions", "Bayes", "Output"

Data = Annotated[
    str, typer.Argument(metavar="DATA", help="A CSV, text or xlsx file, - for stdin, or a bundled data set's name.")
]
Use = Annotated[
    list[str] | None, option(_ASK, "COLUMN=VALUE", "The use condition, in the column's own unit. Repeatable.")
]
MissionFile = Annotated[
    str | None,
    option(_ASK, "FILE", "In place of --use: rows of stresses, each with a share of the time or a duration."),
]
Without = Annotated[list[str] | None, option(_ASK, "MODE", "Life with this failure mode designed out. Repeatable.")]
Level = Annotated[float | None, option(_ASK, "0.95", "The confidence or credible level.")]
Percent = Annotated[
    float | None, option("Questions", "P", "Follow the time by which P% fail (default 10).", "--b-life")
]
Seed = Annotated[int | None, option("Method", "N", "The random seed; without it, a fixed one.")]
Json = Annotated[bool, option(_OUT, None, "Print one JSON object.", "--json")]
Schemes = Annotated[
    list[str] | None,
    option(_STRESS, "TEXT", "The censoring scheme, as in 'kv=30: type-ii(n=10, r=5)'. Repeatable, for each group."),
]


@dataclass(frozen=True)
class Questions:
    use: Use = None
    mission: MissionFile = None
    without: Without = None
    b_life: Annotated[list[float] | None, option(_ASK, "P", "Also report the time by which P% fail. Repeatable.")] = (
        None
    )
    time: Annotated[
        list[float] | None,
        option(_ASK, "T", "Also report the reliability, fraction failed and FIT at T. Repeatable."),
    ] = None
    interval: Annotated[
        str | None,
        option(
            _ASK,
            "NAME",
            "profile (default for mle), calibrated (for small tests), chi-square (for few or no failures, with only "
            "the scale free), wald (for mps), wald-plain, bootstrap-p or bootstrap-t; for Bayes eti or hdi.",
        ),
    ] = None
    level: Level = None
    bound: Annotated[
        str | None,
        option(
            _ASK,
            "SIDE",
            "two-sided (default), or lower or upper for one-sided bounds on life at use; F and FIT get the other side.",
        ),
    ] = None
    resamples: Annotated[
        int | None, option("Method", "N", "Simulated tests, for the bootstrap or a calibrated limit (default 2000).")
    ] = None
    seed: Seed = None

    @functools.cached_property
    def at(self) -> Condition:
        return use_condition(self.use, mission_in(self.mission))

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
