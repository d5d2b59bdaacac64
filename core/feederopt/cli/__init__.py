"""The command line. Commands import the rest when they run, so that `--help` is instant."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from feederopt.cli.check_plugin import check_plugin
from feederopt.cli.compare import compare
from feederopt.cli.evaluate import evaluate
from feederopt.cli.listing import list_plugins
from feederopt.cli.new_plugin import new_plugin
from feederopt.cli.reproduce import reproduce
from feederopt.cli.solve import solve
from feederopt.errors import FeederoptError, InputError
from feederopt.text import printable

app = typer.Typer(
    help="Decide which switches to open, and where to put generators and capacitors, in a radial "
    "distribution network.",
    epilog="Exit status: 0 done, 2 bad input, 3 no feasible plan, 1 anything else.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(solve)
app.command()(evaluate)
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
    pass


def main() -> None:
    # Imports make many objects and little garbage, so searching them for it only delays a run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name may hold what the terminal cannot encode
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="feederopt")
    except FeederoptError as error:
        if os.environ.get("FEEDEROPT_TRACEBACK"):
            raise
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
