"""Deciding one kind of thing after another, and periods apart where nothing couples them."""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.limits import DIVERGED
from feederopt.engine.model import Decision, decision_at, new_decision
from feederopt.network.plan import Plan
from feederopt.notes import Note
from feederopt.places import Place
from feederopt.problem.box import genes_of
from feederopt.problem.feeder_problem import FeederProblem, formulation_of, has_default_scoring
from feederopt.problem.plan_codec import plan_of
from feederopt.problem.variants import in_unit_box, periods_are_independent, subproblem
from feederopt.results.outcomes import outcome_of
from feederopt.results.records import FrontPoint, Stage
from feederopt.results.solution import Solution
from feederopt.search.candidates import Candidates
from feederopt.solving.history import side_by_side
from feederopt.solving.searcher import Searcher
from feederopt.solving.splitting import joined_periods, one_hour_of, period_problem

_NONE_CONVERGED = Note(
    "In one search no candidate's power flow converged, so it changed nothing.", "search"
)
_SWITCHING_UNDECIDED = Note(
    "No stage decides the switching, so it stays as it is.", "search", Place(key="stages")
)


class SearchOutcome(NamedTuple):
    """What all the searches of a study have found."""

    solution: Solution
    notes: tuple[Note, ...] = ()
    stages: tuple[Stage, ...] = ()
    front: tuple[FrontPoint, ...] = ()
    is_proven: bool = False
    """Whether a restoration is known to lose the least load, with the fewest operations."""

    @property
    def plan(self) -> Plan:
        return self.solution.plan


class _Decided(NamedTuple):
    decision: Decision
    member_state: Array
    """By period and member."""
    has_failed: bool = False
    """Whether some search found no candidate whose flow converges."""


def decide(
    problem: FeederProblem, searcher: Searcher, budget_fraction: float = 1.0
) -> SearchOutcome:
    """Search for the best plan: in the study's stages if it has any, and otherwise at once."""
    if problem.study.stages:
        return _decide_in_stages(problem, searcher)
    decided = _decide_stage(problem, searcher, budget_fraction)
    notes = (_NONE_CONVERGED,) if decided.has_failed else ()
    return SearchOutcome(_solution_of(problem, decided), notes)


def _decide_in_stages(problem: FeederProblem, searcher: Searcher) -> SearchOutcome:
    """Each stage holds what the earlier ones decided."""
    study = problem.study
    stages = []
    notes = []
    held = problem.model.start
    for controls in study.stages:
        spent_before = searcher.evaluations
        part = subproblem(problem, controls, held)
        decided = _decide_stage(part, searcher, budget_fraction=1 / len(study.stages))
        if decided.has_failed:
            notes = [_NONE_CONVERGED]
        held = decided.decision
        solution = _solution_of(problem, decided)
        outcome = outcome_of(formulation_of(problem), solution.solved)
        evaluations = searcher.evaluations - spent_before
        stages.append(Stage(**dict(outcome), decides=controls, evaluations=evaluations))
    decides_switching = any("switching" in controls for controls in study.stages)
    if problem.model.tree_count and not decides_switching:
        notes.append(_SWITCHING_UNDECIDED)
    return SearchOutcome(solution, tuple(notes), tuple(stages))


def _solution_of(problem: FeederProblem, decided: _Decided) -> Solution:
    formulation = formulation_of(problem)
    plan = plan_of(formulation.controls, problem.model, decided.decision, decided.member_state)
    return Solution(formulation, plan)


def _decide_stage(problem: FeederProblem, searcher: Searcher, budget_fraction: float) -> _Decided:
    if periods_are_independent(problem):
        return _decide_apart(problem, searcher, budget_fraction)
    return _decide_together(problem, searcher, budget_fraction)


def _decide_apart(problem: FeederProblem, searcher: Searcher, budget_fraction: float) -> _Decided:
    """Search each period by itself, and only once for periods that pose the same problem."""
    keys = [_period_key(problem, period) for period in range(len(problem.study.periods))]
    period_of = {key: period for period, key in enumerate(keys)}
    first_curve = len(searcher.curves)
    decided_for = {}
    for key, period in period_of.items():
        part = period_problem(problem, period)
        decided_for[key] = _decide_together(part, searcher, budget_fraction / len(period_of))

    curves = searcher.curves[first_curve:]
    if curves:  # there are none if this stage has nothing to decide
        weight_of: dict[Hashable, float] = defaultdict(float)
        for key, weight in zip(
            keys, formulation_of(problem).scalarisation.period_weights, strict=True
        ):
            weight_of[key] += weight
        searcher.curves[first_curve:] = [side_by_side(curves, list(weight_of.values()))]

    by_period = [decided_for[key] for key in keys]
    return _Decided(
        decision=joined_periods(problem, [decided.decision for decided in by_period]),
        member_state=np.vstack([decided.member_state for decided in by_period]),
        has_failed=any(decided.has_failed for decided in by_period),
    )


def _period_key(problem: FeederProblem, period: int) -> Hashable:
    """It is the same for periods with the same load, in which earlier stages decided the same."""
    start = problem.model.start
    level = one_hour_of(problem.study.periods[period])
    return level, start.state[period].tobytes(), start.size_kva[period].tobytes()


def _decide_together(
    problem: FeederProblem, searcher: Searcher, budget_fraction: float
) -> _Decided:
    if problem.n_var == 0:
        searcher.skip(budget_fraction)
        return _unchanged(problem)
    if searcher.works_on_genes:
        problem = in_unit_box(problem)
    best = searcher.search(problem, budget_fraction).best
    if not _converges(problem, best):
        return _unchanged(problem)._replace(has_failed=True)
    decisions, member_state = formulation_of(problem).states_of(
        genes_of(problem.study, best.x[None].copy())
    )
    return _Decided(decision_at(decisions, 0), member_state[0])


def _converges(problem: FeederProblem, candidate: Candidates) -> bool:
    # The problem's own score tells, but a subclass or a wrapper may score as it likes.
    if has_default_scoring(problem) and candidate.cv < DIVERGED:
        return True
    return bool(problem.flows(candidate.x).converged.all())


def _unchanged(problem: FeederProblem) -> _Decided:
    x = np.zeros((1, problem.n_var))
    problem.spares.reset(x)
    decisions = new_decision(problem.model, 1)
    shedding = formulation_of(problem).shedding
    if shedding is None:
        member_state = problem.spares.member_states(x, decisions)
    else:
        member_state = shedding.apply(x, decisions)
    return _Decided(decision_at(decisions, 0), member_state[0])
