"""Choosing a prover, running it, and recording what it has shown."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from feederopt import registry
from feederopt.errors import InputError, PluginError, join_names
from feederopt.network.plan import PeriodPlan, Plan
from feederopt.notes import Note
from feederopt.places import Place
from feederopt.problem.features import unsupported
from feederopt.problem.feeder_problem import FeederProblem, has_default_scoring, objective_sign
from feederopt.problem.variants import in_unit_box, periods_are_independent
from feederopt.results.records import NO_BOUND, Bound
from feederopt.results.scope import scope_of
from feederopt.search.candidates import Candidates, score_vectors
from feederopt.search.prover import Prover
from feederopt.solving.own_scores import score_plan
from feederopt.solving.searcher import Progress
from feederopt.solving.splitting import period_problem
from feederopt.solving.widening import SearchSpace

ProverChoice: TypeAlias = bool | str | Prover | type[Prover]

OPTIMAL_GAP = 1e-4
_ROUND_OFF = 1e-9
_SOLVER_TOLERANCE = 1e-6  # the share by which a bound may exceed a feasible plan's objective

_BETTER_PLAN = Note("The proof met a better plan than the search had; this is it.", "proof")
_BETTER_PLAN_WITHOUT_STAGES = Note(
    "The proof met a better plan, which the stages cannot reach. Leave them out.",
    "proof",
    Place(key="stages"),
)


class Proven(NamedTuple):
    bound: Bound | None = None
    notes: tuple[Note, ...] = ()
    better_plan: Plan | None = None
    """One that the proof met, and that takes the place of the given plan."""
    is_restored: bool = False
    """Whether it has shown that no plan loses less load, or as little with fewer operations."""


class _Part(NamedTuple):
    """A problem that is bounded by itself, and what its objective counts in the whole."""

    problem: FeederProblem
    plan: Plan
    weight: float


class _Attempt(NamedTuple):
    """A prover, and the plans that it would bound."""

    prover: Prover
    problem: FeederProblem
    parts: list[_Part]
    leaves_out_spares: bool


class _PartProof(NamedTuple):
    lower: float
    given: Candidates
    """The plan that the proof began with."""
    better: Candidates | None


def find_provers(choice: ProverChoice) -> list[Prover]:
    """The given or named prover; or for True, all that load, in order of precedence."""
    if isinstance(choice, Prover):
        return [choice]
    if isinstance(choice, type) and issubclass(choice, Prover):
        return [choice()]
    if isinstance(choice, str):
        return [registry.load("provers", choice)()]
    if not choice:
        return []
    provers = [plugin.loaded() for plugin in registry.survey("provers") if not plugin.error]
    return sorted(provers, key=lambda prover: prover.precedence)


def prove_plan(
    space: SearchSpace,
    plan: Plan,
    provers: Sequence[Prover],
    *,
    seconds: float,
    stop: threading.Event,
    on_progress: Callable[[Progress], None] | None,
) -> Proven:
    """Bound the objective of every plan of the study, as if it had no stages."""
    if space.problem.study.pareto:
        text = f"{NO_BOUND}: a front has no single objective to prove."
        return Proven(notes=(Note(text, "no_bound", Place(key="pareto")),))

    obstacles = []
    for attempt in _attempts(space, plan, provers):
        obstacle = _obstacle(attempt)
        if obstacle is None:
            return _prove(attempt, plan, _Clock(seconds, stop, on_progress))
        obstacles.append(f"{attempt.prover.name}: {obstacle}")
    # A prover may have been asked twice, with the spares and without. Its last answer is given.
    why = " ".join(obstacles[-len(provers) :]) or "No prover covers taking spares out of service."
    return Proven(notes=(Note(f"{NO_BOUND}. {why}", "no_bound"),))


def _attempts(space: SearchSpace, plan: Plan, provers: Sequence[Prover]) -> Iterator[_Attempt]:
    """Every plan, if any prover can bound that many; failing that, the problem's own vectors."""
    problem = space.problem
    has_spares = space.with_spares is not problem
    if has_spares and has_default_scoring(problem):
        takers = [prover for prover in provers if prover.takes_spares]
        if takers:
            parts = _independent_parts(space.with_spares, plan)
            for prover in takers:
                yield _Attempt(prover, space.with_spares, parts, leaves_out_spares=False)
        if not has_vector(problem, plan):
            return  # a bound has to cover the plan itself
    parts = _independent_parts(problem, plan)
    for prover in provers:
        yield _Attempt(prover, problem, parts, leaves_out_spares=has_spares)


def has_vector(problem: FeederProblem, plan: Plan) -> bool:
    try:
        problem.encode(plan)
    except InputError:
        return False
    return True


def _independent_parts(problem: FeederProblem, plan: Plan) -> list[_Part]:
    """Each period by itself, where their losses simply add up; otherwise the whole."""
    problem = in_unit_box(problem)
    if not (problem.minimises_loss and periods_are_independent(problem)):
        return [_Part(problem, plan, weight=1.0)]
    study = problem.study
    parts = []
    for period, name in enumerate(study.period_names):
        period_plan = plan.periods[period] if len(plan.periods) > 1 else plan.periods[0]
        parts.append(
            _Part(
                problem=period_problem(problem, period, name),
                plan=plan.model_copy(update={"periods": (period_plan,)}),
                weight=study.periods[period].hours,
            )
        )
    return parts


def _obstacle(attempt: _Attempt) -> str | None:
    """Why the prover cannot be used. It is asked only if it supports all that it would be shown."""
    prover = attempt.prover
    features = set(attempt.problem.features)
    for part in attempt.parts:
        features.update(part.problem.features)
    foreign = unsupported(features, prover.supports, prover.takes_spares)
    if foreign:
        return f"it does not support {join_names(foreign)}."
    if attempt.parts[0].problem.study.box != "unit":
        return "a subclass's centred box cannot be undone for it. Leave `box` out."
    return prover.obstacle(attempt.parts[0].problem)


class _Clock:
    """Shares a proof's time among its parts, reports its progress, and stops it at Ctrl-C."""

    def __init__(
        self, seconds: float, stop: threading.Event, on_progress: Callable[[Progress], None] | None
    ) -> None:
        self._seconds = seconds
        self._stop = stop
        self._on_progress = on_progress
        self._began = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    @property
    def remaining(self) -> float:
        return self._seconds - self.elapsed

    def go_on_for(self, seconds: float, given: Candidates) -> Callable[[float], bool]:
        """The `go_on` of `Prover.prove`, for a part that begins with `given`."""
        deadline = self.elapsed + seconds

        def go_on(lower: float) -> bool:
            if self._on_progress:
                progress = Progress(
                    share=self.elapsed / self._seconds,
                    evaluations=0,
                    objective=float(given.f),
                    feasible=not given.cv,
                    lower=lower,
                )
                self._on_progress(progress)
            return not self._stop.is_set() and self.elapsed < deadline

        return go_on


def _prove(attempt: _Attempt, plan: Plan, clock: _Clock) -> Proven:
    parts = attempt.parts
    proofs = []
    for done, part in enumerate(parts):
        seconds = clock.remaining / (len(parts) - done)
        proofs.append(_prove_part(attempt.prover, part, clock, seconds))
    lower = _total_lower(parts, proofs)
    if lower == -math.inf:
        text = f"{NO_BOUND}: the proof was stopped before it had one."
        return Proven(notes=(Note(text, "no_bound"),))
    seconds = clock.elapsed

    better_plan = _better_plan(plan, parts, proofs)
    if better_plan is not None and not attempt.problem.study.stages:
        scored = score_plan(attempt.problem, better_plan)
        return Proven(_bound(attempt, scored, lower, seconds), (_BETTER_PLAN,), better_plan)
    scored = proofs[0].given if len(parts) == 1 else score_plan(attempt.problem, plan)
    notes = () if better_plan is None else (_BETTER_PLAN_WITHOUT_STAGES,)
    return Proven(_bound(attempt, scored, lower, seconds), notes)


def _prove_part(prover: Prover, part: _Part, clock: _Clock, seconds: float) -> _PartProof:
    given = score_plan(part.problem, part.plan)
    proof = prover.prove(part.problem, given.copy(), clock.go_on_for(seconds, given), seconds)
    better = None
    if len(proof.x):
        met = score_vectors(part.problem, proof.x)
        best_met = met[np.lexsort((met.f, met.cv))[0]]
        if _is_clearly_better(best_met, than=given):
            better = best_met
    _require_valid_bound(prover, proof.lower, given if better is None else better)
    return _PartProof(proof.lower, given, better)


def _is_clearly_better(candidate: Candidates, than: Candidates) -> bool:
    """By the feasibility rule, and by more than round-off."""
    if candidate.cv == than.cv:
        return bool(candidate.f < than.f - _ROUND_OFF * abs(than.f))
    return bool(candidate.cv < than.cv * (1 - _ROUND_OFF))


def _require_valid_bound(prover: Prover, lower: float, best: Candidates) -> None:
    is_valid = lower <= best.f + _SOLVER_TOLERANCE * abs(best.f) + _ROUND_OFF  # NaN is not
    if best.cv == 0 and not is_valid:
        raise PluginError(
            f"The prover {prover.name} gave a bound of {lower:g}, but a feasible plan has "
            f"{best.f:g}. Please report this to its author."
        )


def _total_lower(parts: Sequence[_Part], proofs: Sequence[_PartProof]) -> float:
    """If one part has no feasible plan then neither has the whole, whatever the others have."""
    lower = 0.0
    for part, proof in zip(parts, proofs, strict=True):
        if proof.lower == math.inf:
            return math.inf
        lower += part.weight * proof.lower
    return lower


def _better_plan(plan: Plan, parts: Sequence[_Part], proofs: Sequence[_PartProof]) -> Plan | None:
    """The plan with all that the parts' proofs improved on it, or None if they met nothing."""
    if all(proof.better is None for proof in proofs):
        return None
    periods: list[PeriodPlan] = []
    for part, proof in zip(parts, proofs, strict=True):
        part_plan = part.plan if proof.better is None else part.problem.decode(proof.better.x)
        periods += part_plan.periods
    improved = plan.model_copy(update={"periods": tuple(periods)})
    return None if improved == plan else improved


def _bound(attempt: _Attempt, scored: Candidates, lower: float, seconds: float) -> Bound:
    """The record of a bound on F, beside the score of the result's plan."""
    gap = None
    if scored.cv == 0:
        f = float(scored.f)
        if f - lower <= _ROUND_OFF * abs(f):
            lower = f
        gap = (f - lower) / (abs(f) or 1.0)
        verdict = "optimal" if gap <= OPTIMAL_GAP + _ROUND_OFF else "within"
    elif lower == math.inf:
        verdict = "infeasible"
    else:
        verdict = "open"
    return Bound.model_validate(
        {
            "lower": None if lower == math.inf else objective_sign(attempt.problem) * lower,
            "gap": gap,
            "verdict": verdict,
            "problem": scope_of(attempt.problem, attempt.leaves_out_spares),
            "prover": attempt.prover.name,
            "seconds": seconds,
        }
    )
