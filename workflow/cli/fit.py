"""The commands `fit` and `show`."""

import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import accelife as al
from accelife.answers import answer_questions, use_quantities
from accelife.censoring.errors import unknown
from accelife.cli import json_output, text
from accelife.cli.model_options import Naming, Stresses
from accelife.cli.options import (
    UNSOUND,
    Data,
    Outputs,
    Questions,
    Sampling,
    Schemes,
    check_outputs,
    given,
    option,
    stated,
    with_groups,
)
from accelife.cli.reading_options import Reading
from accelife.frequentist.fit import INTERVALS
from accelife.models.competing import leaving_out
from accelife.models.results.estimate import checked_request, whole_number
from accelife.models.results.result import METHOD_NAMES
from accelife.storage.saving import looks_saved, read_saved, write_saved


@with_groups
def fit(
    source: Data,
    naming: Naming,
    stresses: Stresses,
    questions: Questions,
    sampling: Sampling,
    outputs: Outputs,
    reading: Reading,
    scheme: Schemes = None,
    method: Annotated[str, option("Method", "NAME", "mle (default), mps, bayes or bayes-mps.")] = "mle",
) -> None:
    """Fit a model, and report life at use conditions."""
    if method not in METHOD_NAMES:
        raise unknown("method", method, METHOD_NAMES)
    bayesian = method.startswith("bayes")
    if given(sampling) and not bayesian:
        raise al.InputError(f"{given(sampling)[0]} is an option of Bayesian fits. Add --method bayes, or leave it out.")
    if looks_saved(Path(source)):
        raise al.InputError(f"'{source}' is a saved result, not data. Use: accelife show {shlex.quote(source)}")
    check_outputs([outputs.save, outputs.report], [source, *(stresses.profile or ()), questions.mission])
    data = reading.read(source)
    model = naming.for_data(stresses.for_data(data, reading), data)
    leaving_out(model, questions.without or ())
    use_quantities(model, questions.at, questions.b_life or (), questions.time or ())
    _check_interval(questions, method, "eti" if bayesian else "wald")
    settings = stated(interval=questions.interval, level=questions.level, seed=questions.seed, scheme=scheme)
    result: al.Result
    if bayesian:
        result = al.bayes(model, data, spacings=method == "bayes-mps", **sampling.keywords("nuts"), **settings)
    else:
        result = (al.mle if method == "mle" else al.mps)(
            model, data, **stated(resamples=questions.resamples), **settings
        )
    _deliver(result, questions, outputs)


@with_groups
def show(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="A file written by --save.")],
    questions: Questions,
    outputs: Outputs,
) -> None:
    """Answer from a saved result, without a refit. Questions left out are those that it was saved with."""
    check_outputs([outputs.save, outputs.report], [source, questions.mission])
    result, asked, _ = read_saved(source)
    if questions.use or questions.mission:
        asked = {name: value for name, value in asked.items() if name not in ("use", "mission")}
    questions = replace(questions, **{name: asked[name] for name in asked if getattr(questions, name) in (None, [])})
    _check_interval(questions, result.method, result.interval)
    if isinstance(result, al.Fit):
        resamples = whole_number("resamples", questions.resamples or result.resamples, 99, 1e6)
        seed = result.seed if questions.seed is None else whole_number("the seed", questions.seed, 0)
        modes = {name: replace(own, resamples=resamples, seed=seed) for name, own in result.modes.items()}
        result = replace(result, resamples=resamples, seed=seed, modes=modes)
    elif questions.seed not in (None, result.seed):
        raise al.InputError("a saved posterior's draws are already made, so --seed would change nothing. Leave it out.")
    _deliver(result, questions, outputs)


def _check_interval(questions: Questions, method: str, usual: str) -> None:
    intervals = al.Posterior.intervals if method.startswith("bayes") else INTERVALS
    stated = {"level": 0.95, "interval": usual, "bound": "two-sided", **questions.options}
    request = checked_request(**stated, intervals=intervals, method=method)  # type: ignore[arg-type]
    if questions.resamples is not None and not request.interval.startswith(("bootstrap", "calibrated")):
        raise al.InputError(
            "--resamples is an option of the bootstrap and of calibrated limits. "
            "Add --interval calibrated or bootstrap-t, or leave it out."
        )


def _deliver(result: al.Result, questions: Questions, outputs: Outputs) -> None:
    """Save first and print next, so that a later failure loses nothing."""
    if outputs.save:
        kept = {name: getattr(questions, name) for name in ("use", "b_life", "time", "bound", "without")}
        if isinstance(questions.at, al.Mission):
            kept |= {"use": None, "mission": questions.at.to_dict()}
        write_saved(result, outputs.save, kept)
        text.say(f"Saved {outputs.save} as {'netCDF' if isinstance(result, al.Posterior) else 'JSON'}.", error=True)
    result = result.without(*questions.without) if questions.without else result
    asked = (questions.at, questions.b_life or (), questions.time or ())
    answers = answer_questions(result, *asked, **questions.options)
    checks = al.check(result, **({} if outputs.check else {"resamples": 0})) if result.status == "ok" else None
    answers.warnings.extend(checks.warnings if checks else ())
    if outputs.json:
        json_output.emit(json_output.of_fit(result, answers, checks if outputs.check else None))
    else:
        text.say(text.of_fit(result, answers, checks if outputs.check else None))
    if outputs.report:
        at, b_lives, times = asked
        command = shlex.join(["accelife", *sys.argv[1:]])
        al.report(result, outputs.report, at, b_lives=b_lives, times=times, command=command, **questions.options)
        text.say(f"Wrote {outputs.report}.", error=True)
    raise typer.Exit(0 if result.status == "ok" or answers.is_bound_only else UNSOUND)
