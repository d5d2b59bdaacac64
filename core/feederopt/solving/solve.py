"""`solve` and `evaluate`: from a problem to a checked Result."""

import os
import warnings
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from pymoo.core.algorithm import Algorithm as PymooAlgorithm

from feederopt.errors import InputError, join_names
from feederopt.network.feeder import Feeder
from feederopt.network.plan import Plan
from feederopt.places import Place
from feederopt.problem.controls.switching import locked_members
from feederopt.problem.feeder_problem import FeederProblem, formulation_of, has_default_scoring
from feederopt.problem.plan_codec import present_plan
from feederopt.problem.variants import base_problem
from feederopt.results.assembly import SearchRecord, base_outcome, make_result
from feederopt.results.cross_check import cross_check
from feederopt.results.outcomes import outcome_of
from feederopt.results.records import Outcome
from feederopt.results.result import Result
from feederopt.results.sentences import check_text
from feederopt.results.solution import Solution
from feederopt.results.switching_sequence import moved_members
from feederopt.search.handler import ConstraintHandler
from feederopt.search.wrappers import unwrapped
from feederopt.solving.own_scores import with_own_score
from feederopt.solving.proving import ProverChoice
from feederopt.solving.run import Run
from feederopt.solving.searcher import Progress, catching_ctrl_c
from feederopt.study.schema import Study

Target: TypeAlias = FeederProblem | Feeder | Study | str | os.PathLike[str]


def solve(
    problem: Target,
    algorithm: str | PymooAlgorithm | type[PymooAlgorithm] | None = None,
    *,
    constraints: str | ConstraintHandler | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    prove: ProverChoice = False,
    cross_check: bool = True,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search for the best plan.

    Ctrl-C ends the search or the proof, and the best plan so far is returned.

    Args:
        problem: A `FeederProblem`, a `Study`, a `Feeder`, or the name or path of a study or a
            network. A network alone is reconfigured for the least loss.
        algorithm: The name of an algorithm, or a pymoo algorithm or its class. By default it is
            the study's, or else "exchange", or "nsga2" for a Pareto front.
        constraints: The constraint handler or its name; by default the algorithm's own.
        budget: The most candidates to evaluate. By default it is set by an algorithm object's own
            termination, or else by the study, or else by the algorithm.
        time_limit: The most seconds to take, which can only end the search sooner. With `prove`,
            the search gets at most half of them and the proof gets the rest.
        seed: The seed of the random numbers. By default it is an algorithm object's own, or else
            the study's, which is 1 unless it is set.
        prove: True, a prover or its name, to work out the result's `bound` after the search.
            The proof goes on until the gap closes or the time is up. If no prover can take the
            problem, a note says why.
        cross_check: Whether to check the result with pandapower. A check that fails warns.
        on_progress: A function that is called with a `Progress` as the search and the proof go on.

    Returns:
        The best plan found, with its figures. If no plan found is feasible, it is the one that
        breaks the limits least, and the result's `feasible` is False.

    Raises:
        InputError: If the network, the study or an argument cannot be used.
        DivergenceError: If the power flow of the network as it is has no solution.
        PluginError: If an algorithm, an objective or a prover breaks its contract.

    Example:
        >>> import feederopt as fo
        >>> result = fo.solve("ieee33", cross_check=False)
        >>> result.plan.open
        ('7', '9', '14', '32', '37')
        >>> round(result.objective, 3)
        139.551
    """
    problem = as_problem(problem)
    run = Run(
        problem,
        algorithm,
        constraints=constraints,
        budget=budget,
        time_limit=time_limit,
        seed=seed,
        prove=prove,
        on_progress=on_progress,
    )
    base = base_outcome(problem)  # a network that diverges is refused before it is searched
    with catching_ctrl_c() as stop:
        run.search(stop)
        run.prove(stop)
    result = _result_of(run.problem, run.solution, base, run.record(is_interrupted=stop.is_set()))
    return _cross_checked(result) if cross_check else result


def evaluate(problem: Target, plan: Plan | None = None, *, cross_check: bool = True) -> Result:
    """Work out how a given plan fares, without any search.

    The plan's generators and capacitors are taken as they are written, whichever the study would
    place. Only a subclass that scores vectors itself needs a plan within its study.

    Args:
        problem: A `FeederProblem`, a `Study`, a `Feeder`, or the name or path of a study or a
            network.
        plan: The plan; by default, the network as it is. A plan of one period holds in all.
        cross_check: Whether to check the result with pandapower. A check that fails warns.

    Returns:
        The plan's figures, the limits that it breaks, and the switching that leads to it.

    Raises:
        InputError: If the plan does not fit the network, leaves a loop or load without supply, or
            moves a branch that the study locks.
        DivergenceError: If the power flow of the plan, or of the network as it is, has no solution.

    Example:
        >>> import feederopt as fo
        >>> result = fo.evaluate("ieee33", fo.Plan.of([7, 9, 14, 32, 37]), cross_check=False)
        >>> period = result.periods[0]
        >>> round(period.loss_kw, 3), round(period.v_min, 4), period.v_min_bus
        (139.551, 0.9378, '32')
    """
    problem = as_problem(problem)
    if plan is None:
        plan = present_plan(problem.feeder)
    require_usable_plan(problem, plan)
    solution = Solution(formulation_of(problem), plan)
    result = _result_of(problem, solution, base_outcome(problem), search=None)
    return _cross_checked(result) if cross_check else result


def as_problem(target: Target) -> FeederProblem:
    if isinstance(target, FeederProblem):
        _require_usable_wrapper(target)
        return target
    if isinstance(target, Study | str | os.PathLike):
        return FeederProblem.from_study(target)
    return FeederProblem(target)


def _require_usable_wrapper(problem: FeederProblem) -> None:
    """A pymoo wrapper always scores the whole problem that it was made from, never a variant."""
    inner = unwrapped(problem)
    if inner is problem:
        return
    name = type(problem).__name__
    instead = "Give the problem itself, or use pymoo's minimize."
    if problem.n_obj != inner.n_obj:
        raise InputError(
            f"{name} has other objectives than the study it wraps. {instead}",
            kind="unsupported",
            place=Place(key="objective"),
        )
    study = problem.study
    for key, is_set in (
        ("stages", study.stages),
        ("switching.outages", study.switching.outages),
        ("pareto", study.pareto),
    ):
        if is_set:
            raise InputError(
                f"{name} cannot wrap a study with stages, outages or pareto. {instead}",
                kind="unsupported",
                place=Place(key=key),
            )


def require_usable_plan(problem: FeederProblem, plan: object) -> None:
    if not isinstance(plan, Plan):
        raise InputError(
            "evaluate takes a Plan. Make one with Plan.of, or with problem.decode(x).",
            kind="value",
            place=Place(key="plan"),
        )
    feeder = problem.feeder
    is_refused = moved_members(problem, plan) & locked_members(feeder, problem.study)
    names = tuple(feeder.members.elements.names[member] for member in np.flatnonzero(is_refused))
    if names:
        raise InputError(
            f"The plan moves branch {join_names(names)}, which switching.locked holds. Unlock it.",
            kind="conflict",
            place=Place(key="switching.locked", elements=names),
        )


def _result_of(
    problem: FeederProblem, solution: Solution, base: Outcome, search: SearchRecord | None
) -> Result:
    outcome = outcome_of(formulation_of(problem), solution.solved)
    if not has_default_scoring(problem):
        before = base_problem(problem)
        base = with_own_score(before, base, present_plan(before.feeder))
        outcome = with_own_score(problem, outcome, solution.solved.plan)
    return make_result(problem, solution, base=base, outcome=outcome, search=search)


def _cross_checked(result: Result) -> Result:
    checked = cross_check(result)
    if checked.cross_check and not checked.cross_check.passed:
        why = check_text(checked.cross_check)
        # The warning points at the line that called `solve` or `evaluate`.
        warnings.warn(f"pandapower does not confirm this plan: {why}", stacklevel=3)
    return checked
