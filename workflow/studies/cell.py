"""A checked cell: a design, what to estimate, and by which methods."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from accelife.bayesian import posterior
from accelife.bayesian.prior_checks import refuse_improper
from accelife.censoring.errors import InputError, unknown
from accelife.censoring.schemes.settings import finite_number
from accelife.frequentist import fit
from accelife.frequentist.intervals.bootstrap import DEFAULT_RESAMPLES
from accelife.frequentist.search.problem import Problem
from accelife.models.likelihood.evidence import has_contrast, only_scale_is_free
from accelife.models.priors.prior import Prior
from accelife.models.priors.prior_set import PriorSet, resolve_priors
from accelife.models.results.estimate import whole_number
from accelife.models.results.result import METHOD_NAMES
from accelife.studies.design import Design, digest
from accelife.studies.questions import Questions, build_questions
from accelife.studies.settings import listed, located, text

MOST_REPLICATES = 10_000_000
SAMPLERS = ("independence", "metropolis", "nuts")
"""The first draws a whole chunk's posteriors together; the others are PyMC's, and take one at a time."""
_CHUNK_SIZES, _CHUNK_SECONDS = (1, 2, 5, 10, 20, 50, 100, 500), 1.5


def is_bayes(method: str) -> bool:
    return method.startswith("bayes")


def uses_spacings(method: str) -> bool:
    return method.endswith("mps")


@dataclass(frozen=True)
class Cell:
    """Plain data, so that it can travel to a worker."""

    name: str
    seed: int
    design: Design
    questions: Questions
    replicates: int
    intervals: dict[str, tuple[str, ...]]
    """The methods, each with its intervals."""
    level: float
    resamples: int
    prior_set: str
    priors: PriorSet | None
    options: dict[str, str]
    sampler: str = SAMPLERS[0]
    chunk_size: int = 0

    @property
    def methods(self) -> list[str]:
        return list(self.intervals)

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Each method with each of its intervals."""
        return [(method, interval) for method, intervals in self.intervals.items() for interval in intervals]

    @cached_property
    def truths(self) -> dict[str, float]:
        """The true value of each quantity."""
        with np.errstate(all="ignore"):
            asked = self.questions.quantities(self.design)
            # Parameters keep the user's own digits, so that a true 0 is exactly 0.
            return {one.name: float(one.natural(one.working(self.design.general))) for one in asked} | self.design.truth

    @cached_property
    def record(self) -> dict[str, Any]:
        """All that the user decided. Two cells with one record are the same cell."""
        found = self.design.record | self.questions._asdict()
        found |= {"seed": self.seed, "replicates": self.replicates, "methods": self.pairs, "level": self.level}
        if any(interval.startswith(("bootstrap", "calibrated")) for _, interval in self.pairs):
            found["resamples"] = self.resamples
        if self.priors:
            named = zip(self.design.model.parameter_names, self.priors.priors, strict=True)
            stated = {name: _prior_record(prior) for name, prior in named if name in self.priors.stated}
            found |= {"prior_set": self.prior_set, "priors": stated}
            found |= {} if self.sampler == SAMPLERS[0] else {"sampler": self.sampler}
        return json.loads(json.dumps(found))

    @property
    def key(self) -> str:
        return digest([self.name, self.record])[:16]

    @property
    def chunks(self) -> list[tuple[int, int]]:
        """The first replicate of each chunk, and the first of the next."""
        firsts = range(0, self.replicates, self.chunk_size)
        return [(first, min(first + self.chunk_size, self.replicates)) for first in firsts]

    @property
    def seconds_each(self) -> float:
        """A rough guess at one replicate's cost, which sizes the chunks and weighs the progress bar."""
        model, fits = self.design.model, 0.0
        posterior_cost = 60 if self.sampler == SAMPLERS[0] else 50_000
        for method, intervals in self.intervals.items():
            fits += posterior_cost if is_bayes(method) else 1 + 10 * self.questions.mean_life
            fits += self.resamples * any(interval.startswith("bootstrap") for interval in intervals)
            fits += 200 * len(self.truths) * ("profile" in intervals)
            # Two limits of each quantity, with about two rounds of simulation each.
            fits += 4 * self.resamples * len(self.truths) * ("calibrated" in intervals)
            fits += 100 * len(self.truths) * ("chi-square" in intervals)
        difficulty = (1 if model.family.log_concave else 4) * (2 if model.stress.varies_in_time else 1)
        return 4e-5 * fits * difficulty * max(1.0, self.design.units / 70)

    @property
    def choices(self) -> dict[str, Any]:
        """What the program decided, which a resumed study must keep even if a later version would decide otherwise."""
        found: dict[str, Any] = {"chunk_size": self.chunk_size}
        if self.priors:
            found["default_priors"] = {
                name: {"prior": _prior_record(prior), "centring": centring}
                for name, prior, centring in zip(
                    self.design.model.parameter_names, self.priors.priors, self.priors.centring, strict=True
                )
                if name not in self.priors.stated
            }
        return found

    def with_choices(self, choices: dict[str, Any]) -> "Cell":
        priors = self.priors
        if priors:
            kinds, centring = list(priors.priors), np.array(priors.centring)
            for position, name in enumerate(self.design.model.parameter_names):
                if name not in priors.stated:
                    kinds[position] = Prior.parse(choices["default_priors"][name]["prior"])
                    centring[position] = choices["default_priors"][name]["centring"]
            priors = replace(priors, priors=tuple(kinds), centring=tuple(map(tuple, centring.tolist())))
        return replace(self, priors=priors, chunk_size=whole_number("the chunk size", choices["chunk_size"], 1, 10_000))


def _prior_record(prior: Any) -> str:
    """Text that reads back as exactly this prior."""
    if isinstance(prior, Prior):
        return f"{prior.kind}({prior.first!r},{prior.second!r})"
    return f"{_prior_record(prior.left)} * {_prior_record(prior.right)}"


def build_cell(name: str, seed: int, design: Design, settings: dict[str, Any], options: dict[str, str]) -> Cell:
    intervals = _intervals(settings)
    if any("chi-square" in names for names in intervals.values()) and not only_scale_is_free(design.model):
        raise InputError(
            "'interval' holds chi-square, which needs a model in which only the scale is free. Assume the other "
            "parameters under 'fix', or use calibrated."
        )
    level = finite_number("level", settings.get("level", 0.95))
    if not 0 < level < 1:
        raise InputError(f"'level' is {level:g}; it must lie between 0 and 1, as in 0.95.")
    # A pilot of its own keeps the default priors the same for every seed and every number of replicates.
    pilot = Problem(design.model, *design.samples(-1, 0, design.block), spacings=False)
    _check_plan(design, pilot, list(intervals))
    prior_set = settings.get("prior_set", "default")
    with located("'priors'"), np.errstate(all="ignore"):
        base = resolve_priors(design.model, pilot.frame, prior_set)
        priors = resolve_priors(design.model, pilot.frame, settings.get("priors"), base)
        if any(map(is_bayes, intervals)):
            refuse_improper(design.model, priors, has_maximum=True)
    cell = Cell(
        name,
        seed,
        design,
        build_questions(settings, design),
        whole_number("'replicates'", settings.get("replicates", 1000), 1, MOST_REPLICATES),
        intervals,
        level,
        whole_number("'resamples'", settings.get("resamples", DEFAULT_RESAMPLES), 99, 1e6),
        prior_set,
        priors if any(map(is_bayes, intervals)) else None,
        options,
        _sampler(settings),
    )
    if "resamples" in cell.record and (cell.resamples + 1) * (1 - level) / 2 < 1 - 1e-9:
        raise InputError(f"{cell.resamples} 'resamples' are too few for a 'level' of {level:g}. Ask for more.")
    most = min(_CHUNK_SECONDS / cell.seconds_each, 100 if cell.priors else 5 * design.block)
    return replace(cell, chunk_size=max(size for size in _CHUNK_SIZES if size <= max(most, 1)))


def _sampler(settings: dict[str, Any]) -> str:
    name = text("sampler", settings.get("sampler", SAMPLERS[0])).strip().lower()
    if name not in SAMPLERS:
        raise unknown("sampler", name, SAMPLERS)
    return name


def _intervals(settings: dict[str, Any]) -> dict[str, tuple[str, ...]]:
    def chosen(key: str, default: list[str], known: list[str]) -> list[str]:
        names = [text(key, name).strip().lower() for name in listed(settings.get(key, default))]
        for name in names:
            if name not in known:
                raise InputError(f"'{key}': {unknown(key.removesuffix('s'), name, known)}")
        return list(dict.fromkeys(names))

    methods = chosen("methods", ["mle"], list(METHOD_NAMES))
    if not methods:
        raise InputError(f"'methods' is empty. Choose from: {', '.join(METHOD_NAMES)}.")
    asked = chosen("interval", [], [*fit.INTERVALS, *posterior.INTERVALS])
    credible = tuple(name for name in asked if name in posterior.INTERVALS) or ("eti",)
    confidence = tuple(name for name in asked if name in fit.INTERVALS) or ("wald",)
    return {method: credible if is_bayes(method) else confidence for method in methods}


def _check_plan(design: Design, pilot: Problem, methods: list[str]) -> None:
    """Refuse a plan of which no sample could be fitted."""
    stress, (lower, upper, units, level) = design.model.stress, pilot.samples[:4]
    spaced = [method for method in methods if uses_spacings(method)]
    if spaced and ((lower < upper) & (upper < np.inf) & (units > 0)).any():
        raise InputError(
            f"'methods' holds {spaced[0]}, but failures found at inspections have no spacings. Use mle or bayes."
        )
    if spaced and pilot.samples.entry is not None:
        raise InputError(f"'methods' holds {spaced[0]}, but units that enter late have no spacings. Use mle or bayes.")
    ends = stress.last_times(pilot.levels)
    if ((np.where(upper < np.inf, upper, lower) > ends[level]) & (units > 0)).any():
        raise InputError(
            f"'profile' ends at {ends.min():g}, but the test can run longer. Let its last step end at inf, "
            "or give the scheme an earlier time limit."
        )
    if not all(map(is_bayes, methods)) and not has_contrast(design.model, stress.stages(pilot.levels)):
        raise InputError(
            f"the test has too few distinct levels of '{stress.condition_names[-1]}' to tell what stress does. "
            "Add a 'group' at another level, or use only Bayes, with your own prior."
        )
