"""The command line. Commands import the rest when they run, so that `--help` is instant."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from feederopt.cli import exit_status
from feederopt.cli.check_plugin import check_plugin
from feederopt.cli.compare import compare
from feederopt.cli.contingency import contingency
from feederopt.cli.evaluate import evaluate
from feederopt.cli.hosting import hosting
from feederopt.cli.inspect import inspect
from feederopt.cli.listing import list_plugins
from feederopt.cli.new_plugin import new_plugin
from feederopt.cli.reproduce import reproduce
from feederopt.cli.solve import solve
from feederopt.errors import FeederoptError, InputError
from feederopt.text import printable

_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(
    help="Network reconfiguration and the placement of generators and capacitors, for radial "
    "distribution networks. feederopt decides which switches to open and what to install where, "
    "to cut the losses or meet another objective within the limits on voltage and loading."
    "\n\nTo try it on a bundled feeder, run: feederopt solve ieee33",
    epilog="Exit status: 0 done, 2 bad input, 3 not feasible, 1 anything else.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(solve)
app.command()(evaluate)
app.command()(contingency)
app.command()(hosting)
app.command()(inspect)
app.command()(compare)
app.command()(reproduce)
app.command("list")(list_plugins)
app.command()(new_plugin)
app.command()(check_plugin)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"feederopt {version('feederopt')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Typer takes the options that come before a command from this signature."""


def main() -> None:
    """Run the command line, and show our own errors without a traceback."""
    # Imports make many objects and little garbage, so searching them for it only delays a run.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A name may hold letters that the terminal cannot encode.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="feederopt")
    except FeederoptError as error:
        if os.environ.get("FEEDEROPT_TRACEBACK"):
            raise
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(exit_status.BAD_INPUT if isinstance(error, InputError) else exit_status.FAILED)
