"""The commands `simulate` and `study`."""

import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import accelife as al
from accelife.censoring.plan import parse_group, with_scheme
from accelife.cli import text
from accelife.cli.model_options import Naming, Stresses
from accelife.cli.options import (
    Schemes,
    Seed,
    check_outputs,
    numbers,
    option,
    stated,
    with_groups,
)
from accelife.models.competing import modes_named
from accelife.reading import write_csv


@with_groups
def simulate(
    naming: Naming,
    stresses: Stresses,
    parameter: Annotated[
        list[str] | None,
        option("Model", "NAME=VALUE", "A parameter's true value; MODE.NAME gives failure modes. Repeatable."),
    ] = None,
    scheme: Schemes = None,
    seed: Seed = None,
    out: Annotated[Path | None, option("Output", "FILE.csv", "Where to write the sample; by default stdout.")] = None,
) -> None:
    """Write one simulated test as CSV."""
    check_outputs([out], stresses.profile or ())
    if not scheme:
        raise al.InputError(
            "give the test's plan, as in --scheme 'type-ii(n=20, r=10)' or --scheme 'kv=30: complete(n=10)'."
        )
    truth, groups = numbers("--parameter", "shape=2", parameter), [parse_group(one) for one in scheme]
    stress = stresses.for_groups(groups)
    model = naming.build(stress, modes_named(replace(naming, fix=None).build(stress), list(truth)))
    data = al.simulate(model, truth, groups, **stated(seed=seed))
    model = model.for_data(data)
    # Groups that share a level cannot be told apart in the rows, so their cases go unnamed.
    with suppress(al.InputError):
        data = with_scheme(data, data.plan, model.stress.columns)
    write_csv(data.to_frame(), out or sys.stdout)
    text.say(
        "\n".join([f"Simulated {data.units:,} units, of which {data.failures:,} failed.", *data.notes]), error=True
    )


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
