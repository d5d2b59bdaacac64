"""What `prove` does for a problem with outages."""

import threading
import time
from collections.abc import Callable, Sequence

import numpy as np

from feederopt.network.plan import Plan
from feederopt.notes import Note
from feederopt.problem.box import vectors_of
from feederopt.problem.feeder_problem import FeederProblem, formulation_of
from feederopt.problem.plan_codec import present_plan
from feederopt.problem.variants import with_spares, without_shedding
from feederopt.results.records import NO_BOUND, Bound
from feederopt.results.scope import fixed_switches, short_list
from feederopt.search.candidates import score_vectors
from feederopt.search.prover import Prover
from feederopt.solving.proving import Proven, has_vector, prove_plan
from feederopt.solving.restoring import (
    counts_operations,
    has_schedules,
    is_switching_alone,
    searches_for,
)
from feederopt.solving.searcher import Progress
from feederopt.solving.widening import SearchSpace

_NO_PROVER = Note(
    f"{NO_BOUND}: with the operations first, only switching that serves all periods is proven. "
    "Name an objective to prove that.",
    "no_bound",
)
_NOT_FINISHED = Note(f"{NO_BOUND}: the proof was stopped, or could not see every plan.", "no_bound")


def prove_after_outage(
    problem: FeederProblem,
    plan: Plan,
    provers: Sequence[Prover],
    *,
    seconds: float,
    stop: threading.Event,
    on_progress: Callable[[Progress], None] | None,
) -> Proven:
    """The restoration search proves the fewest operations, and the provers any other objective."""
    is_one_search = not (problem.study.stages or has_schedules(problem))
    is_searched = is_one_search and problem.study.restoration.shed and is_switching_alone(problem)
    if counts_operations(problem) and is_searched:
        return _prove_by_branching(problem, plan, seconds, stop)
    if formulation_of(problem).puts_operations_first:
        return Proven(notes=(_NO_PROVER,))

    # Only a plan that supplies everything is feasible, so a bound need cover no other.
    all_supplied = without_shedding(problem)
    is_covered = has_vector(with_spares(all_supplied), plan)
    start = plan if is_covered else present_plan(problem.feeder)
    space = SearchSpace(all_supplied, algorithm_takes_spares=False)
    proven = prove_plan(space, start, provers, seconds=seconds, stop=stop, on_progress=on_progress)
    if proven.bound is None:
        return proven
    if proven.bound.gap is None:  # it has met no feasible plan, so one that sheds load stands
        return Proven(proven.bound)
    return proven._replace(better_plan=proven.better_plan or (None if is_covered else start))


def _prove_by_branching(
    problem: FeederProblem, plan: Plan, seconds: float, stop: threading.Event
) -> Proven:
    formulation = formulation_of(problem)
    began = time.perf_counter()
    for search in searches_for(problem, np.random.default_rng(problem.study.seed)):
        for _ in search.run_to_the_end():
            if stop.is_set() or time.perf_counter() - began > seconds:
                break
        if not search.is_proven:
            return Proven(notes=(_NOT_FINISHED,))

    best = formulation.plan_for(search.member_state)
    x = np.array([formulation.nearest_vector(each) for each in (plan, best)])
    scored = score_vectors(problem, vectors_of(problem.study, x))
    given_rank, best_rank = zip(scored.cv.tolist(), scored.f.tolist(), strict=True)
    flows = formulation.solve_plan(best).flows
    is_feasible = not formulation.breaches(flows)
    scope = "plans with any radial switching, under the study's limits"
    if is_feasible and formulation.puts_operations_first:
        scope += ", by the operations first and then the loss"
    if fixed_switches(problem.feeder):
        scope += f", that do not switch {short_list(fixed_switches(problem.feeder))}"
    bound = Bound(
        lower=formulation.scalarisation.reported(flows) if is_feasible else None,
        gap=0.0 if is_feasible else None,
        verdict="optimal" if is_feasible else "infeasible",
        problem=scope,
        prover="restoration",
        seconds=time.perf_counter() - began,
    )
    return Proven(bound, better_plan=best if best_rank < given_rank else None, is_restored=True)
