"""The list of commands, and the small ones."""

import sys
from typing import Annotated, Any

import typer

import accelife as al
from accelife.censoring.errors import unknown
from accelife.cli import text
from accelife.cli.compare import compare
from accelife.cli.fit import fit, show
from accelife.cli.plan import plan
from accelife.cli.sensitivity import sensitivity
from accelife.cli.simulate import simulate, study
from accelife.reading import write_csv
from accelife.storage.provenance import versions

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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


for _command in (fit, show, compare, sensitivity, plan, simulate, study, datasets):
    app.command()(_command)
