"""The command `sensitivity`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import accelife as al
from accelife.censoring.errors import unknown
from accelife.cli import json_output, text
from accelife.cli.model_options import Naming, Stresses
from accelife.cli.options import (
    UNSOUND,
    Json,
    Level,
    MissionFile,
    Percent,
    Sampling,
    Schemes,
    Seed,
    Use,
    Without,
    assignments,
    check_outputs,
    given,
    mission_in,
    option,
    stated,
    use_condition,
    with_groups,
)
from accelife.cli.reading_options import Reading
from accelife.reading import atomic_path
from accelife.storage.saving import looks_saved, read_saved


@with_groups
def sensitivity(
    source: Annotated[str, typer.Argument(metavar="DATA|FILE", help="Data, as for fit, or a saved posterior.")],
    naming: Naming,
    stresses: Stresses,
    sampling: Sampling,
    reading: Reading,
    scheme: Schemes = None,
    use: Use = None,
    mission: MissionFile = None,
    without: Without = None,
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
    check_outputs([plot], [source, *(stresses.profile or ()), mission])
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise al.InputError(f"the plot '{plot}' must end in .png, .svg or .pdf.")
    if method not in (None, "bayes", "bayes-mps"):
        raise unknown("method for prior sensitivity", method, ["bayes", "bayes-mps"])
    if percent is not None and time is not None:
        raise al.InputError("--b-life and --time each choose the one quantity to follow. Give one of them.")
    keywords, grid = sampling.keywords("independence"), assignments("--vary", "'beta1=gamma([1,2],1)'", vary)
    if looks_saved(Path(source)):
        fixed = [*given(naming), *given(stresses), *given(reading), *given(replace(sampling, sampler=None))]
        fixed += [f"--{name}" for name in stated(scheme=scheme, method=method, seed=seed)]
        if fixed:
            raise al.InputError(f"a saved posterior already fixes {fixed[0]}. Leave it out, or give the data instead.")
        posterior, asked, _ = read_saved(Path(source))
        without = without or asked.get("without")
        at = use_condition(use, mission_in(mission)) or use_condition(
            asked.get("use"), mission_in(asked.get("mission"))
        )
    else:
        data, at = reading.read(source), use_condition(use, mission_in(mission))
        model = naming.for_data(stresses.for_data(data, reading), data)
        model.use(at)
        posterior = al.bayes(
            model, data, spacings=method == "bayes-mps", **keywords, **stated(seed=seed, scheme=scheme)
        )
    posterior = posterior.without(*without or ())
    follow = stated(percent=percent, time=time, level=level)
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
