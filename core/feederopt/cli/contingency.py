"""feederopt contingency"""

from typing import Annotated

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


def contingency(
    target: Target,
    outages: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="The branches to fail, one at a time. By default, every line and transformer.",
        ),
    ] = None,
    plan_file: StartingPlan = None,
    sections: Annotated[
        bool,
        typer.Option(
            "--sections",
            help="Take out all between the nearest switches, and not the branch alone.",
        ),
    ] = False,
    budget: Annotated[
        int | None,
        typer.Option(metavar="EVALUATIONS", help="The most candidate plans to try for an outage."),
    ] = None,
    jobs: Jobs = None,
    sets: Overrides = None,
    kv: Kv = None,
    source: Source = None,
    no_cross_check: NoCrossCheck = False,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Restore supply after each outage in turn, and rank them by the load lost.

    Each restoration loses the least load within the limits, with the fewest switch operations. With
    failure data in the study's [reliability], it also gives the energy not supplied, SAIFI and
    SAIDI.
    """
    from feederopt.cli.progress import counting_bar
    from feederopt.cli.session import Session
    from feederopt.screening import contingencies

    study_keys = {
        "tables.kv": kv,
        "tables.source": source or None,
        "restoration.isolate": "section" if sections else None,
    }
    with Session(out, as_json) as session, session.advice_on(plan_file):
        problem = session.load(target, sets, study_keys)
        session.protect_report_of(plan_file)
        with counting_bar(session.status_console, "Restoring") as on_progress:
            answer = contingencies.contingency(
                problem,
                split_names(outages) if outages else None,
                plan=plan_file,
                budget=budget,
                jobs=jobs,
                cross_check=not no_cross_check,
                on_progress=on_progress,
            )
        session.deliver_screening(answer)
