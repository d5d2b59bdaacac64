"""feederopt evaluate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feederopt.cli.options import (
    Json,
    Kv,
    NoCrossCheck,
    Out,
    Overrides,
    Source,
    Target,
    split_names,
)
from feederopt.errors import InputError, join_names
from feederopt.notes import Note
from feederopt.places import Place

if TYPE_CHECKING:
    from feederopt.network.plan import Plan
    from feederopt.results.result import Result


def evaluate(
    target: Target,
    open_names: Annotated[
        list[str] | None,
        typer.Option(
            "--open",
            metavar="7,9,14",
            help="All the branches or switches that are to be open. The others are closed.",
        ),
    ] = None,
    plan_file: Annotated[
        Path | None,
        typer.Option(
            "--plan", metavar="RESULT.json", help="Take the plan from a result that --out wrote."
        ),
    ] = None,
    point: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="With --plan, take this point of the result's Pareto front, counted from 1.",
        ),
    ] = None,
    sets: Overrides = None,
    kv: Kv = None,
    source: Source = None,
    no_cross_check: NoCrossCheck = False,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Run the load flow of the network as it is, or of a plan.

    Nothing is optimised. With both --plan and --open, the generators and capacitors come from the
    plan and the switching from --open.
    """
    from feederopt.cli.session import Session
    from feederopt.results.result import load_plan, stored_own_limits
    from feederopt.solving import solve as solving

    if point is not None and plan_file is None:
        raise InputError(
            "--point picks from the front of a result. Give that with --plan.",
            kind="missing",
            place=Place(key="--plan"),
        )
    with Session(out, as_json) as session, session.advice_on(plan_file):
        problem = session.load(target, sets, {"tables.kv": kv, "tables.source": source or None})
        plan = load_plan(plan_file, point) if plan_file else None
        if open_names:
            plan = _with_open(plan, split_names(open_names))
        result = solving.evaluate(problem, plan, cross_check=False)
        if plan_file:
            result = _with_note_on_unchecked(result, stored_own_limits(plan_file))
        session.deliver(result, with_cross_check=not no_cross_check)


def _with_note_on_unchecked(result: "Result", own_limits: tuple[str, ...]) -> "Result":
    if not own_limits:
        return result
    note = Note(
        f"The plan was made under the limit {join_names(own_limits)}, which was written in Python "
        "and is not checked here.",
        "unused",
        Place(key="own_limits"),
    )
    return result.model_copy(update={"notes": (*result.notes, note)})


def _with_open(plan: "Plan | None", names: tuple[str, ...]) -> "Plan":
    """A plan that opens exactly `names` in every period, and has the devices of `plan`."""
    from feederopt.network.plan import Plan

    plan = plan or Plan.of(names)
    switching = {"open": names, "open_switches": ()}
    periods = tuple(period.model_copy(update=switching) for period in plan.periods)
    return plan.model_copy(update={"periods": periods})
