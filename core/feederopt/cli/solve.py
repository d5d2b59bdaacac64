"""feederopt solve"""

from typing import Annotated

import typer

from feederopt.cli.options import Json, NoCrossCheck, Out, Overrides, Target


def solve(
    target: Target,
    generators: Annotated[
        int | None, typer.Option(metavar="N", help="Place up to N generators.")
    ] = None,
    capacitors: Annotated[
        int | None, typer.Option(metavar="N", help="Place up to N capacitors.")
    ] = None,
    sets: Overrides = None,
    algorithm: Annotated[
        str, typer.Option(metavar="NAME", help="The algorithm, with any :parameter=value.")
    ] = "exchange",
    constraints: Annotated[
        str | None, typer.Option(metavar="NAME", help="The constraint handler.")
    ] = None,
    budget: Annotated[
        int | None, typer.Option(metavar="EVALUATIONS", help="Candidates to try.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The random seed.")] = 1,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop searching after this long.")
    ] = None,
    no_cross_check: NoCrossCheck = False,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find the best plan. Ctrl-C gives the best one so far."""
    from feederopt.cli.session import Session
    from feederopt.runs import solving

    counts = {"generators.count": generators, "capacitors.count": capacitors}
    with Session(out, as_json) as session:
        problem = session.load(target, sets, counts)
        with session.progress() as on_progress:
            result = solving.solve(
                problem,
                algorithm,
                constraints=constraints,
                budget=budget,
                time_limit=time_limit,
                seed=seed,
                cross_check=False,
                on_progress=on_progress,
            )
        session.deliver(result, is_checked=not no_cross_check)
