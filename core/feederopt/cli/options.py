"""Arguments that several commands share."""

import csv
from pathlib import Path
from typing import Annotated

import typer

Target = Annotated[
    str,
    typer.Argument(
        metavar="TARGET",
        help="The network or the study: a bundled one such as ieee33 (see 'feederopt list'), "
        "a network's file or folder of tables, or a study's .toml file.",
    ),
]
Generators = Annotated[
    int | None, typer.Option(metavar="N", help="Place and size up to N generators.")
]
Capacitors = Annotated[
    int | None, typer.Option(metavar="N", help="Place and size up to N capacitors.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Set a key of the study, as in limits.v_min=0.95. It may be repeated.",
    ),
]
Kv = Annotated[
    float | None,
    typer.Option(
        "--kv", metavar="KV", help="The nominal voltage, if the network's tables leave it out."
    ),
]
Source = Annotated[
    list[str] | None,
    typer.Option(
        metavar="BUS",
        help="A bus that supplies the network, if its tables name none. It may be repeated.",
    ),
]
NoCrossCheck = Annotated[
    bool,
    typer.Option(
        "--no-cross-check",
        help="Do not check the plan with pandapower's load flow. This saves a few seconds.",
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Write report.html, JSON, CSV tables and any changed network into this folder.",
    ),
]
Json = Annotated[
    bool,
    typer.Option(
        "--json", help="Print only JSON on standard output. Messages go to standard error."
    ),
]
StartingPlan = Annotated[
    Path | None,
    typer.Option(
        "--plan",
        metavar="RESULT.json",
        help="Start from the switching and the units of a result that --out wrote.",
    ),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="How many cores to use. By default, all.")
]


def split_names(values: list[str]) -> tuple[str, ...]:
    """The names in every use of an option. As in CSV, one in quotes may hold a comma."""
    names = []
    for row in csv.reader("\n".join(values).splitlines(), skipinitialspace=True):
        names += [cell.strip() for cell in row if cell.strip()]
    return tuple(names)
