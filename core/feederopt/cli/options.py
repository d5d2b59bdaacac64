"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Target = Annotated[
    str,
    typer.Argument(
        metavar="TARGET",
        help="A bundled feeder or study, a network file or folder, or a study file.",
    ),
]
Generators = Annotated[int | None, typer.Option(metavar="N", help="Place up to N generators.")]
Capacitors = Annotated[int | None, typer.Option(metavar="N", help="Place up to N capacitors.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a study key: limits.v_min=0.95."),
]
Kv = Annotated[
    float | None,
    typer.Option("--kv", metavar="KV", help="The voltage, if the tables leave it out."),
]
Source = Annotated[
    list[str] | None, typer.Option(metavar="BUS", help="A source bus, if the tables leave it out.")
]
NoCrossCheck = Annotated[
    bool, typer.Option("--no-cross-check", help="Do not confirm the plan with pandapower.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Write report.html, the result, tables and the new network."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]
