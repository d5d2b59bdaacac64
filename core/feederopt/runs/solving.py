"""`solve` and `evaluate`: from a problem to a checked Result."""

import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from pymoo.core.algorithm import Algorithm as PymooAlgorithm

from feederopt.errors import InputError, listed
from feederopt.network.feeder import Feeder
from feederopt.network.plan import Plan
from feederopt.problem.building import locked_branches
from feederopt.problem.feeder_problem import FeederProblem
from feederopt.problem.plans import as_given
from feederopt.problem.scoring import LIMIT_NAMES
from feederopt.problem.study import Study
from feederopt.runs import checking
from feederopt.runs.outcome import base_outcome, make_result, present_plan
from feederopt.runs.result import Result, Violation
from feederopt.runs.searching import Options, Progress, make_algorithm, search
from feederopt.search.candidates import Candidates
from feederopt.search.handler import ConstraintHandler

Target: TypeAlias = FeederProblem | Feeder | Study | str | os.PathLike[str]


def solve(
    problem: Target,
    algorithm: str | PymooAlgorithm | None = None,
    *,
    constraints: str | ConstraintHandler | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    cross_check: bool = True,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search for the best plan. If none is feasible, the result holds the least infeasible one.

    `algorithm`, `budget` and `seed` default to the study's, and so to `exchange` with seed 1.
    `budget` is in evaluations, and by default the algorithm chooses it. `time_limit`, in seconds,
    can only end the search sooner. Ctrl-C ends it too, and the best plan so far is returned.
    """
    problem = as_problem(problem)
    budget = problem.study.budget if budget is None else budget
    seed = problem.study.seed if seed is None else seed
    options = Options.checked({"budget": budget, "time_limit": time_limit, "seed": seed}, "solve")
    searcher = make_algorithm(
        problem.study.algorithm if algorithm is None else algorithm, constraints
    )
    base = base_outcome(problem)
    run: dict[str, Any] = {"seed": options.seed}
    if problem.n_var == 0:
        note = "There is nothing to decide: no tie can move, and there are no devices."
        result = make_result(problem, present_plan(problem), base, **run)
        return _finish(result.model_copy(update={"notes": (*result.notes, note)}), cross_check)

    found = search(problem, searcher, options, on_progress)
    run |= {
        "evaluations": found.evaluations,
        "search_seconds": found.seconds,
        "interrupted": found.interrupted,
        "algorithm": found.record,
    }
    if problem.flows(found.best.x).converged.all():
        result = make_result(problem, problem.decode(found.best.x), base, **run)
    else:
        note = "No candidate's power flow converged, so this is the network as it is."
        notes = (*problem.feeder.notes, note)
        result = make_result(problem, present_plan(problem), base, **run, notes=notes)
    return _finish(result, cross_check)


def evaluate(problem: Target, plan: Plan | None = None, *, cross_check: bool = True) -> Result:
    """The Result of a given plan, by default the network as it is.

    The plan's devices are taken as they are written, whatever devices the study would place.
    """
    problem = as_problem(problem)
    plan = plan or present_plan(problem)
    feeder = problem.feeder
    moved = (as_given(feeder, problem.model, plan).start.state != feeder.branches.state).any(axis=0)
    if (locked := np.flatnonzero(moved & locked_branches(feeder, problem.study))).size:
        names = listed(feeder.branches.names[branch] for branch in locked)
        raise InputError(f"The plan moves branch {names}, which switching.locked holds. Unlock it.")
    return _finish(make_result(problem, plan, base_outcome(problem)), cross_check)


def as_problem(target: Target) -> FeederProblem:
    if isinstance(target, FeederProblem):
        return target
    if isinstance(target, Study | str | os.PathLike):
        return FeederProblem.from_study(target)
    return FeederProblem(target)


def _finish(result: Result, cross_check: bool) -> Result:
    if not result.problem.scored_by_model:
        base = _as_scored(result.problem, result.base, present_plan(result.problem))
        result = _as_scored(result.problem, result, result.plan).model_copy(update={"base": base})
    if cross_check:
        result = checking.cross_check(result)
        if result.cross_check and not result.cross_check.passed:
            warnings.warn(
                f"pandapower does not confirm this plan: {result.cross_check}", stacklevel=3
            )
    return result


def _as_scored(problem: FeederProblem, outcome: Any, plan: Plan) -> Any:
    """An outcome with the objective and the extra limits of a subclass of the problem."""
    x = problem.encode(plan)[None]
    scored = Candidates.scored(x, *problem.evaluate(x, return_values_of=["F", "G", "H"]))[0]
    violations = (*outcome.violations, *_extra_violations(problem, scored))
    update = {"objective": float(scored.f), "violations": violations, "feasible": not violations}
    return outcome.model_copy(update=update)


def _extra_violations(problem: FeederProblem, scored: Candidates) -> Iterator[Violation]:
    names = [
        *problem.limit_names,
        *(f"G{at}" for at in range(len(problem.limit_names), len(scored.g))),
    ]
    names = [*names[: len(scored.g)], *(f"H{at}" for at in range(len(scored.h)))]
    for at, (name, excess) in enumerate(zip(names, scored.violations, strict=True)):
        if excess > 0 and at >= len(LIMIT_NAMES):
            yield Violation(limit=name, element="plan", period=None, value=excess, allowed=0.0)
