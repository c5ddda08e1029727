"""The commands."""

import shlex
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import accelife as al
from accelife.answers import answer_questions, use_quantities
from accelife.censoring.errors import unknown
from accelife.censoring.plan import parse_group, with_scheme
from accelife.cli import json_output, text
from accelife.cli.options import (
    Data,
    Json,
    Level,
    Naming,
    Outputs,
    Questions,
    Reading,
    Sampling,
    Schemes,
    Seed,
    Stresses,
    Use,
    assignments,
    check_outputs,
    given,
    numbers,
    option,
    with_groups,
)
from accelife.frequentist.fit import INTERVALS
from accelife.models.estimate import checked_request, whole_number
from accelife.models.result import METHOD_NAMES
from accelife.provenance import versions
from accelife.reading import atomic_path, write_csv
from accelife.saving import looks_saved, read_saved, write_saved

UNSOUND = 3

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Percent = Annotated[
    float | None, option("Questions", "P", "Follow the time by which P% fail (default 10).", "--b-life")
]


def _stated(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, [])}


def _print_version(asked: bool) -> None:
    if asked:
        text.say(f"accelife {versions(bayesian=False)['accelife']}")
        raise typer.Exit


@app.callback()
def accelife(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Accelerated life testing. Try: accelife fit motorettes --stress temp_c:arrhenius --use temp_c=130"""
    command: Any = context.command
    typed = [word.partition("=")[0] for word in sys.argv]
    for parameter in command.commands[context.invoked_subcommand].params:
        if not parameter.multiple and typed.count(parameter.opts[0]) > 1:
            text.say(f"Warning: {parameter.opts[0]} is given more than once, and only the last counts.", error=True)


@app.command()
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
    check_outputs([outputs.save, outputs.report], [source, stresses.profile])
    data = reading.read(source)
    model = naming.build(stresses.for_data(data, reading)).for_data(data)
    use_quantities(model, questions.at, questions.b_life or (), questions.time or ())
    _check_interval(questions, method, "eti" if bayesian else "wald")
    settings = _stated(interval=questions.interval, level=questions.level, seed=questions.seed, scheme=scheme)
    result: al.Result
    if bayesian:
        result = al.bayes(model, data, spacings=method == "bayes-mps", **sampling.keywords("nuts"), **settings)
    else:
        result = (al.mle if method == "mle" else al.mps)(
            model, data, **_stated(resamples=questions.resamples), **settings
        )
    _deliver(result, questions, outputs)


@app.command()
@with_groups
def show(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="A file written by --save.")],
    questions: Questions,
    outputs: Outputs,
) -> None:
    """Answer from a saved result, without a refit. Questions left out are those that it was saved with."""
    check_outputs([outputs.save, outputs.report], [source])
    result, asked, _ = read_saved(source)
    questions = replace(questions, **{name: asked[name] for name in asked if getattr(questions, name) in (None, [])})
    _check_interval(questions, result.method, result.interval)
    if isinstance(result, al.Fit):
        resamples = whole_number("resamples", questions.resamples or result.resamples, 99, 1e6)
        seed = result.seed if questions.seed is None else whole_number("the seed", questions.seed, 0)
        result = replace(result, resamples=resamples, seed=seed)
    elif questions.seed not in (None, result.seed):
        raise al.InputError("a saved posterior's draws are already made, so --seed would change nothing. Leave it out.")
    _deliver(result, questions, outputs)


def _check_interval(questions: Questions, method: str, usual: str) -> None:
    intervals = al.Posterior.intervals if method.startswith("bayes") else INTERVALS
    stated = {"level": 0.95, "interval": usual, "bound": "two-sided", **questions.options}
    request = checked_request(**stated, intervals=intervals, method=method)  # type: ignore[arg-type]
    if questions.resamples is not None and not request.interval.startswith("bootstrap"):
        raise al.InputError("--resamples is an option of the bootstrap. Add --interval bootstrap-t, or leave it out.")


def _deliver(result: al.Result, questions: Questions, outputs: Outputs) -> None:
    """Save first and print next, so that a later failure loses nothing."""
    if outputs.save:
        write_saved(
            result, outputs.save, {name: getattr(questions, name) for name in ("use", "b_life", "time", "bound")}
        )
        text.say(f"Saved {outputs.save} as {'netCDF' if isinstance(result, al.Posterior) else 'JSON'}.", error=True)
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
    raise typer.Exit(0 if result.status == "ok" else UNSOUND)


@app.command()
@with_groups
def compare(
    source: Data,
    stresses: Stresses,
    reading: Reading,
    family: Annotated[list[str] | None, option("Model", "NAME", "A family to try; by default all. Repeatable.")] = None,
    relation: Annotated[
        list[str] | None, option("Model", "NAME", "A relation to try; by default all that suit. Repeatable.")
    ] = None,
    scheme: Schemes = None,
    use: Use = None,
    percent: Percent = None,
    level: Level = None,
    method: Annotated[str, option("Method", "NAME", "mle (default), ranked by AICc, or bayes, ranked by LOO.")] = "mle",
    sampler: Annotated[str | None, option("Method", "NAME", "independence (default), nuts or metropolis.")] = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Rank families and relations, with each one's life at use.

    Every relation that suits a stress is tried, whichever --stress names; --relation narrows them.
    """
    if sampler is not None and method != "bayes":
        raise al.InputError("--sampler is an option of Bayesian fits. Add --method bayes, or leave it out.")
    data = reading.read(source)
    model = al.Model("weibull", stresses.for_data(data, reading)).for_data(data)
    settings = _stated(families=family, relations=relation, percent=percent, level=level, sampler=sampler, seed=seed)
    found = al.compare(
        model, data, numbers("--use", "temp_c=130", use), method=method, **settings, **_stated(scheme=scheme)
    )
    data = next((fit.data for fit in found.fits if fit), data)
    if json:
        json_output.emit(json_output.of_comparison(found, model, data, method))
    else:
        text.say(f"{text.of_data(model, data)}\n\n{found!r}")
    raise typer.Exit(0 if (found.table["status"] == "ok").any() else UNSOUND)


@app.command()
@with_groups
def sensitivity(
    source: Annotated[str, typer.Argument(metavar="DATA|FILE", help="Data, as for fit, or a saved posterior.")],
    naming: Naming,
    stresses: Stresses,
    sampling: Sampling,
    reading: Reading,
    scheme: Schemes = None,
    use: Use = None,
    percent: Percent = None,
    time: Annotated[float | None, option("Questions", "T", "Follow the reliability at time T instead.")] = None,
    level: Level = None,
    prior_set: Annotated[
        list[str] | None, option("Other priors", "NAME", "A named set to refit under. Repeatable.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        option("Other priors", "NAME=SPEC", r"A grid of priors, as in 'beta1=gamma([1,2],[1,10])'. Repeatable."),
    ] = None,
    method: Annotated[str | None, option("Method", "NAME", "bayes (default) or bayes-mps.")] = None,
    seed: Seed = None,
    json: Json = False,
    plot: Annotated[Path | None, option("Output", "FILE.png", "Write the forest plot, as PNG, SVG or PDF.")] = None,
) -> None:
    """Show how much life at use depends on the priors."""
    check_outputs([plot], [source, stresses.profile])
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise al.InputError(f"the plot '{plot}' must end in .png, .svg or .pdf.")
    if method not in (None, "bayes", "bayes-mps"):
        raise unknown("method for prior sensitivity", method, ["bayes", "bayes-mps"])
    if percent is not None and time is not None:
        raise al.InputError("--b-life and --time each choose the one quantity to follow. Give one of them.")
    keywords, grid = sampling.keywords("independence"), assignments("--vary", "'beta1=gamma([1,2],1)'", vary)
    if looks_saved(Path(source)):
        fixed = [*given(naming), *given(stresses), *given(reading), *given(replace(sampling, sampler=None))]
        fixed += [f"--{name}" for name in _stated(scheme=scheme, method=method, seed=seed)]
        if fixed:
            raise al.InputError(f"a saved posterior already fixes {fixed[0]}. Leave it out, or give the data instead.")
        posterior, asked, _ = read_saved(Path(source))
        at = numbers("--use", "temp_c=130", use or asked.get("use"))
    else:
        data, at = reading.read(source), numbers("--use", "temp_c=130", use)
        model = naming.build(stresses.for_data(data, reading)).for_data(data)
        model.stress.condition(at)
        posterior = al.bayes(
            model, data, spacings=method == "bayes-mps", **keywords, **_stated(seed=seed, scheme=scheme)
        )
    follow = _stated(percent=percent, time=time, level=level)
    found = al.sensitivity(posterior, at, priors=prior_set or (), grid=grid, sampler=keywords["sampler"], **follow)
    if json:
        json_output.emit(json_output.of_sensitivity(found, posterior))
    else:
        text.say(text.of_sensitivity(found, posterior))
    if plot:
        with atomic_path(plot) as temporary:
            al.plots.sensitivity(found).savefig(temporary, format=plot.suffix[1:].lower(), dpi=150)
        text.say(f"Wrote {plot}.", error=True)
    raise typer.Exit(0 if posterior.status == "ok" else UNSOUND)


@app.command()
@with_groups
def simulate(
    naming: Naming,
    stresses: Stresses,
    parameter: Annotated[
        list[str] | None, option("Model", "NAME=VALUE", "A parameter's true value. Repeatable.")
    ] = None,
    scheme: Schemes = None,
    seed: Seed = None,
    out: Annotated[Path | None, option("Output", "FILE.csv", "Where to write the sample; by default stdout.")] = None,
) -> None:
    """Write one simulated test as CSV."""
    check_outputs([out], [stresses.profile])
    if not scheme:
        raise al.InputError(
            "give the test's plan, as in --scheme 'type-ii(n=20, r=10)' or --scheme 'kv=30: complete(n=10)'."
        )
    truth, groups = numbers("--parameter", "shape=2", parameter), [parse_group(one) for one in scheme]
    model = naming.build(stresses.build())
    data = al.simulate(model, truth, groups, **_stated(seed=seed))
    model.for_data(data)
    # Groups that share a level cannot be told apart in the rows, so their cases go unnamed.
    with suppress(al.InputError):
        data = with_scheme(data, data.plan, model.stress.columns)
    write_csv(data.to_frame(), out or sys.stdout)
    text.say(
        "\n".join([f"Simulated {data.units:,} units, of which {data.failures:,} failed.", *data.notes]), error=True
    )


@app.command()
def study(
    spec: Annotated[Path, typer.Argument(metavar="SPEC.toml", help="The study file.")],
    out: Annotated[Path, option("Output", "DIR", "The folder for the results. A stopped study resumes in it.")],
    jobs: Annotated[int | None, option("Running", "N", "Processes to use; by default all cores.")] = None,
    scheduler: Annotated[str | None, option("Running", "ADDRESS", "Run on this Dask scheduler.")] = None,
    replicates: Annotated[int | None, option("Running", "N", "Replicates per cell, instead of the file's.")] = None,
) -> None:
    """Run a Monte Carlo study."""
    text.say(repr(al.study(spec, out, jobs=jobs, scheduler=scheduler, replicates=replicates)))
    text.say(f"Wrote {out / 'summary.csv'}, with tables and plots beside it.", error=True)


@app.command()
def datasets(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Print this one as CSV.")] = None,
) -> None:
    """List the bundled data sets, which every command opens by name."""
    if name is None:
        text.say("\n".join(al.datasets()))
    elif name in al.datasets():
        write_csv(al.read(name).to_frame(), sys.stdout)
    else:
        raise unknown("data set", name, al.datasets())
