"""The command `compare`."""

from typing import Annotated

import typer

import accelife as al
from accelife.cli import json_output, text
from accelife.cli.model_options import Fix, Naming, Stresses
from accelife.cli.options import (
    UNSOUND,
    Data,
    Json,
    Level,
    MissionFile,
    Percent,
    Schemes,
    Seed,
    Use,
    Without,
    mission_in,
    option,
    stated,
    use_condition,
    with_groups,
)
from accelife.cli.reading_options import Reading
from accelife.models.competing import leaving_out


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
    fix: Fix = None,
    use: Use = None,
    mission: MissionFile = None,
    without: Without = None,
    percent: Percent = None,
    level: Level = None,
    method: Annotated[str, option("Method", "NAME", "mle (default), ranked by AICc, or bayes, ranked by LOO.")] = "mle",
    sampler: Annotated[str | None, option("Method", "NAME", "independence (default), nuts or metropolis.")] = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Rank families and relations, with each one's life at use.

    The usual relations for each stress are tried beside the one that --stress names; --relation narrows them.
    """
    if sampler is not None and method != "bayes":
        raise al.InputError("--sampler is an option of Bayesian fits. Add --method bayes, or leave it out.")
    data = reading.read(source)
    model = leaving_out(Naming(fix=fix).for_data(stresses.for_data(data, reading), data), without or ())
    settings = stated(families=family, relations=relation, percent=percent, level=level, sampler=sampler, seed=seed)
    found = al.compare(
        model, data, use_condition(use, mission_in(mission)), method=method, **settings, **stated(scheme=scheme)
    )
    data = next((fit.data for fit in found.fits if fit), data)
    if json:
        json_output.emit(json_output.of_comparison(found, model, data, method))
    else:
        text.say(f"{text.of_data(model, data)}\n\n{found!r}")
    raise typer.Exit(0 if (found.table["status"] == "ok").any() else UNSOUND)
