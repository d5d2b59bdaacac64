"""One run of a comparison, in whichever process it takes place."""

import contextlib
import functools
import pickle
import sys
import threading
from typing import Any, NamedTuple, Self

import numpy as np
from pymoo.core.problem import Problem

from feederopt.arrays import Array
from feederopt.experiments.comparison.fronts import non_dominated
from feederopt.experiments.comparison.records import Design, ProposalDiagnostics, Run
from feederopt.network.plan import Plan
from feederopt.problem.feeder_problem import FeederProblem
from feederopt.results.assembly import package_versions
from feederopt.search.algorithm import Algorithm
from feederopt.search.candidates import score_vectors
from feederopt.search.life_cycle import Proposal
from feederopt.search.wrappers import hides_constraints, unwrapped
from feederopt.solving.history import in_turn
from feederopt.solving.pareto import distinct_points
from feederopt.solving.restoring import best_plan
from feederopt.solving.searcher import Options, Searcher

_ENDLESS_BUDGET = 10**12  # for a timed run, so that no algorithm's default budget ends it early


class Task(NamedTuple):
    """A run that is still to be done. Its study and its algorithm are given by their labels."""

    study: str
    algorithm: str
    run: int
    seed: int
    budget: int | None
    time_limit: float | None
    signs: tuple[int, ...]
    """The factor between each objective as it is reported and F, which is minimised."""

    @classmethod
    def of(cls, design: Design, study: str, algorithm: str, number: int) -> Self:
        return cls(
            study=study,
            algorithm=algorithm,
            run=number,
            seed=design.seed_of(study, algorithm, number),
            budget=design.budget,
            time_limit=design.time_limit,
            signs=design.studies[study].signs or (design.studies[study].sign,),
        )

    def record(self, **outcome: Any) -> Run:
        """The record of this run, given the fields that say how it went."""
        fields = {"study": self.study, "algorithm": self.algorithm, "run": self.run}
        return Run.model_validate({**fields, "seed": self.seed, **outcome})


def run_task(task: Task, pickled_problem: bytes, pickled_algorithm: bytes) -> Run:
    """Do one run. Whatever a plugin raises fails this run alone."""
    try:
        with _printing_to_stderr():
            return _run(task, _unpickled_problem(pickled_problem), pickle.loads(pickled_algorithm))
    except (Exception, SystemExit) as error:
        return task.record(status="failed", error=f"{type(error).__name__}: {error}")


@functools.lru_cache(maxsize=4)
def _unpickled_problem(pickled: bytes) -> Problem:
    return pickle.loads(pickled)  # `compare` made it, in the user's own process


def _printing_to_stderr() -> contextlib.AbstractContextManager[object]:
    """Keep a plugin's prints out of standard output, which may be in use for JSON."""
    if threading.current_thread() is threading.main_thread():
        return contextlib.redirect_stdout(sys.stderr)
    return contextlib.nullcontext()  # redirecting is not safe among threads


def _run(task: Task, problem: Problem, algorithm: Algorithm) -> Run:
    budget = task.budget or _ENDLESS_BUDGET
    options = Options(budget=budget, time_limit=task.time_limit, seed=task.seed)
    counter = _WasteCounter(problem.n_var)
    searcher = Searcher(algorithm, options, stop=threading.Event(), on_proposal=counter.count)
    if problem.n_obj > 1:
        outcome = _search_for_front(task, problem, searcher)
    else:
        outcome = _search_for_best(task, problem, searcher)
    return task.record(
        **outcome,
        status="infeasible" if outcome["violation"] else "feasible",
        evaluations=searcher.evaluations,
        seconds=searcher.seconds,
        shares=counter.diagnostics(),
        versions=package_versions(),
    )


def _search_for_best(task: Task, problem: Problem, searcher: Searcher) -> dict[str, Any]:
    (sign,) = task.signs
    outcome: dict[str, Any] = {}
    if isinstance(problem, FeederProblem):
        plan = best_plan(problem, searcher).plan
        best = score_vectors(problem, problem.encode(plan)[None])[0]
        outcome = {"plan": plan} | plan_figures(problem, plan)
        if problem.study.switching.outages:
            outcome["unserved_kw"] = float(problem.flows(plan).unserved_kw.max())
    else:
        best = searcher.search(problem, budget_fraction=1.0).best

    violation = float(best.cv)
    points = [point for point in in_turn(searcher.curves).points if point.cv == 0]
    if hides_constraints(problem):
        violation = float(score_vectors(unwrapped(problem), best.x[None]).cv[0])
        points = points[-1:]  # only the last is known to be feasible or not
    if violation:
        points = []
    return outcome | {
        "objective": sign * float(best.f),
        "violation": violation,
        "curve": [(point.evaluations, point.seconds, sign * point.f) for point in points],
        "x": best.x.tolist(),
    }


def _search_for_front(task: Task, problem: Problem, searcher: Searcher) -> dict[str, Any]:
    """The algorithm works alone: unlike in `solve`, the default solver does not seed the ends."""
    members = searcher.search(problem, budget_fraction=1.0).population
    violations = members.cv
    if hides_constraints(problem):
        violations = score_vectors(unwrapped(problem), members.x).cv
    feasible = members[violations == 0]
    if not len(feasible):
        return {"violation": float(violations.min())}
    x, f = distinct_points(feasible.x, feasible.objectives)
    kept = non_dominated(f)
    return {"violation": 0.0, "front": (f[kept] * task.signs).tolist(), "front_x": x[kept].tolist()}


def plan_figures(problem: FeederProblem, plan: Plan) -> dict[str, float]:
    """The fields of a run that describe its plan; none, if the plan's flow diverges."""
    flows = problem.flows(plan)
    if not flows.converged.all():
        return {}
    return {
        "energy_loss_kwh": float(flows.energy_loss_kwh[0]),
        "v_min": float(flows.v_pu[flows.energised].min()),
    }


class _WasteCounter:
    """Counts what an algorithm proposes outside the bounds, and what it proposes again."""

    def __init__(self, variable_count: int) -> None:
        self._weights = np.sqrt(np.arange(2.0, variable_count + 2) + np.pi)
        self._variables = 0
        self._candidates = 0
        self._out_of_bounds = 0
        self._repeats_old = 0
        self._repeats_best = 0

    def count(self, proposal: Proposal) -> None:
        checksums = self._checksums(proposal.clipped)
        old_checksums = set(self._checksums(proposal.population.x).tolist())
        self._variables += proposal.raw.size
        self._candidates += len(proposal.raw)
        self._out_of_bounds += int(np.count_nonzero(proposal.raw != proposal.clipped))
        self._repeats_old += len([each for each in checksums.tolist() if each in old_checksums])
        self._repeats_best += int(np.count_nonzero(checksums == self._checksums(proposal.best.x)))

    def diagnostics(self) -> ProposalDiagnostics | None:
        """None if the run ended with its first population."""
        if not self._candidates:
            return None
        return ProposalDiagnostics(
            out_of_bounds=self._out_of_bounds / self._variables,
            repeats_old=self._repeats_old / self._candidates,
            repeats_best=self._repeats_best / self._candidates,
        )

    def _checksums(self, x: Array) -> Array:
        """A weighted sum of each vector. Those of unequal vectors are all but never equal."""
        weights = self._weights[: x.shape[-1]]  # a stage or a period has fewer variables
        return np.add.reduce(x * weights, axis=-1)
