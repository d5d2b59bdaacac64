"""feederopt hosting"""

from typing import Annotated, Any

import typer

from feederopt.cli.options import (
    Jobs,
    Json,
    Kv,
    NoCrossCheck,
    Out,
    Overrides,
    Source,
    StartingPlan,
    Target,
    split_names,
)


def hosting(
    target: Target,
    kind: Annotated[
        str, typer.Option(metavar="generation|load", help="What is to be connected.")
    ] = "generation",
    buses: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="The buses to try. By default, all but the sources."),
    ] = None,
    power_factor: Annotated[
        float,
        typer.Option(
            metavar="PF",
            help="Below 1, generation supplies kvar and load draws it. A negative one is the "
            "opposite.",
        ),
    ] = 1.0,
    plan_file: StartingPlan = None,
    no_worse: Annotated[
        bool,
        typer.Option(
            "--no-worse", help="Let a limit that is broken already bind only if it gets worse."
        ),
    ] = False,
    jobs: Jobs = None,
    sets: Overrides = None,
    kv: Kv = None,
    source: Source = None,
    no_cross_check: NoCrossCheck = False,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find the most generation, or load, that each bus can take.

    Each capacity is for that bus alone, within the limits in every period, and comes with the limit
    that binds.
    """
    from feederopt.cli.progress import counting_bar
    from feederopt.cli.session import Session
    from feederopt.screening import capacities

    unchecked_kind: Any = kind  # the function refuses any other
    with Session(out, as_json) as session, session.advice_on(plan_file):
        problem = session.load(target, sets, {"tables.kv": kv, "tables.source": source or None})
        session.protect_report_of(plan_file)
        with counting_bar(session.status_console, "Connecting") as on_progress:
            answer = capacities.hosting(
                problem,
                unchecked_kind,
                split_names(buses) if buses else None,
                power_factor=power_factor,
                plan=plan_file,
                no_worse=no_worse,
                jobs=jobs,
                cross_check=not no_cross_check,
                on_progress=on_progress,
            )
        session.deliver_screening(answer)
