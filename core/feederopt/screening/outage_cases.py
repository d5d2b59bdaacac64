"""Restoring supply after one outage, in some periods that share a switching state."""

import dataclasses
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.network.elements import OPEN_AT_FROM, OPEN_AT_TO
from feederopt.network.feeder import Feeder, with_switches_set
from feederopt.network.plan import Plan
from feederopt.network.switching import positions_under
from feederopt.network.topology import energised
from feederopt.problem.breaches import flow_breaches
from feederopt.problem.feeder_problem import FeederProblem, formulation_of, reformulated
from feederopt.problem.formulation import Formulation
from feederopt.problem.member_options import isolated_state
from feederopt.problem.plan_codec import member_states
from feederopt.problem.switching_rules import apply_switching_rules
from feederopt.restoring.search import RestorationSearch
from feederopt.results.assembly import base_outcome, make_result
from feederopt.results.cross_check import check_of
from feederopt.results.outcomes import outcome_of
from feederopt.results.records import Outcome
from feederopt.results.result import Result
from feederopt.results.shortfall import TOLERATED_NOTE
from feederopt.results.solution import Solution
from feederopt.screening.contingency_records import Outage
from feederopt.solving.splitting import one_hour_of
from feederopt.study.schema import Capacitors


class Restoring(NamedTuple):
    """One outage in one case."""

    outage: Outage
    faults: tuple[str, ...]
    """What the cross-check has found."""
    is_cut_off: Array
    """By bus of the case's intact network: whether isolating the fault leaves it dead."""
    stays_dead: Array


class OutageCase:
    """Some periods, the state in which they find the network, and the units that then run.

    Attributes:
        healthy: The network before the outage.
        base: How that fares.
    """

    def __init__(
        self,
        problem: FeederProblem,
        periods: list[int],
        state: Array | None,
        plan: Plan | None,
        counts_operations: bool,
    ) -> None:
        """`state` is by member of the problem's feeder, and `plan` is for all of its periods."""
        study = problem.study
        feeder = formulation_of(problem).intact
        if state is not None:
            feeder = with_switches_set(feeder, positions_under(problem.feeder, state))
        else:  # one that arrives meshed, or with load cut off, starts from its radial state
            radial = feeder.members.elements.state
            feeder = with_switches_set(feeder, positions_under(feeder, radial))
        if plan is not None and len(plan.periods) > 1:
            plan = plan.model_copy(
                update={"periods": tuple(plan.periods[each] for each in periods)}
            )
        mode = "fixed" if study.switching.mode == "fixed" else "shared"
        self._switching = study.switching.model_copy(update={"mode": mode})
        order = {"fewest_operations": counts_operations, "shed": True}
        self._problem = FeederProblem(
            feeder,
            switching=self._switching.model_copy(update={"outages": ()}),
            periods=[
                study.periods[each].model_copy(update={"name": study.period_names[each]})
                for each in periods
            ],
            limits=study.limits,
            restoration=study.restoration.model_copy(update=order),
            capacitors=Capacitors(model=study.capacitors.model),
            seed=study.seed,
        )
        self.healthy = dataclasses.replace(formulation_of(self._problem), running=plan)
        self.base: Outcome = base_outcome(reformulated(self._problem, self.healthy))

    def restore(self, member_id: str, budget: int | None, with_check: bool) -> Restoring:
        formulation = self._after(member_id)
        feeder = formulation.feeder
        rng = np.random.default_rng(formulation.study.seed)
        units = (
            None
            if formulation.running is None
            else formulation.plan_for(feeder.members.elements.state)
        )
        search = RestorationSearch(formulation, rng, formulation.puts_operations_first, units)
        for _ in search.run(budget):
            pass

        solution = Solution(formulation, formulation.plan_for(search.member_state))
        is_cut_off = self._dead_buses(feeder, isolated_state(feeder))
        branches = feeder.provenance.given.branches
        name = branches.names[branches.index(member_id, "outages")]
        if not solution.flows.converged.all():
            outage = self._collapse(name, solution, is_cut_off)
            return Restoring(outage, (), is_cut_off, self.healthy.feeder.is_energised)

        problem = reformulated(self._problem, formulation)
        outcome = outcome_of(formulation, solution.solved)
        result = make_result(problem, solution, base=self.base, outcome=outcome, search=None)
        is_proven = search.is_proven and formulation.puts_operations_first
        outage = self._record(name, result, solution, is_cut_off, is_proven)
        faults = check_of(result, _telling_periods(result)).faults if with_check else ()
        return Restoring(outage, faults, is_cut_off, self._dead_buses(feeder, search.member_state))

    def _after(self, member_id: str) -> Formulation:
        healthy = self.healthy
        outages = (*self._switching.outages, member_id)
        switching = self._switching.model_copy(update={"outages": outages})
        study = healthy.study.model_copy(update={"switching": switching})
        sites: set[str] = set()
        for period in healthy.running.periods if healthy.running else ():
            sites.update(unit.bus for unit in period.generators)
            sites.update(unit.bus for unit in period.capacitors)
        feeder = apply_switching_rules(healthy.intact, study, sites)
        return dataclasses.replace(healthy, feeder=feeder, study=study, healthy=healthy)

    def _dead_buses(self, feeder: Feeder, member_state: Array) -> Array:
        """By bus of the healthy network: whether it loses its supply."""
        is_live = energised(
            feeder.buses, feeder.branches, feeder.members.branch_states(member_state)
        )
        live = set(feeder.buses.names_where(is_live))
        healthy = self.healthy.feeder
        return healthy.is_energised & [name not in live for name in healthy.buses.names]

    def _record(
        self, name: str, result: Result, solution: Solution, is_cut_off: Array, is_proven: bool
    ) -> Outage:
        period = _telling_periods(result)[0]
        worst = result.periods[period]
        formulation = formulation_of(result.problem)
        beyond = {
            (each.limit, each.element, result.periods[each.period or 0].name)
            for each in flow_breaches(solution.flows, formulation.ranking.tolerated)
        }
        violations = [
            each
            for each in result.violations
            if (each.limit, each.element, each.period) in beyond or each.limit == "max_operations"
        ]
        loadings = [each.max_loading for each in result.periods if each.max_loading is not None]
        restored = result.restoration
        obstacle = restored.obstacle if restored else None
        general_notes = {*formulation.feeder.notes, TOLERATED_NOTE}
        return Outage(
            branch=name,
            unserved_kw=worst.unserved_kw,
            dead_buses=worst.dead_buses,
            operations=result.operations.switches,
            open=worst.open,
            v_min=min(each.v_min for each in result.periods),
            switching=result.switching,
            open_switches=worst.open_switches,
            max_loading=max(loadings, default=None),
            period=worst.name,
            cut_off_kw=self.healthy.load_kw[period, is_cut_off].sum(),
            limit=obstacle.limit if obstacle else None,
            element=obstacle.element if obstacle else None,
            value=obstacle.value if obstacle else None,
            allowed=obstacle.allowed if obstacle else None,
            feasible=result.feasible,
            violations=tuple(violations),
            is_proven=is_proven,
            isolating=restored.isolating if restored else (),
            notes=tuple(note for note in result.notes if note not in general_notes),
        )

    def _collapse(self, name: str, solution: Solution, is_cut_off: Array) -> Outage:
        """No switching gives a flow that converges, so no load counts as supplied."""
        period = int(solution.flows.converged[0].argmin())
        buses = self.healthy.feeder.buses
        planned = solution.solved.plan.periods[period]
        return Outage(
            branch=name,
            unserved_kw=self.healthy.load_kw[period, ~buses.is_source].sum(),
            dead_buses=buses.names_where(~buses.is_source),
            operations=0,
            open=planned.open,
            v_min=None,
            switching=(),
            period=planned.name,
            cut_off_kw=self.healthy.load_kw[period, is_cut_off].sum(),
            limit="collapse",
            element=None,
            feasible=False,
            is_proven=False,
        )

    def can_fail(self) -> set[str]:
        """The ids of the lines and transformers that are energised, at one end at least."""
        feeder = self.healthy.feeder
        elements = feeder.members.elements
        is_live = feeder.is_energised
        from_is_live = is_live[elements.from_bus] & (elements.input_state & OPEN_AT_FROM == 0)
        to_is_live = is_live[elements.to_bus] & (elements.input_state & OPEN_AT_TO == 0)
        members = np.flatnonzero((from_is_live | to_is_live) & ~elements.is_coupler)
        return {elements.ids[member] for member in members}


def _telling_periods(result: Result) -> list[int]:
    """The worst period, and then those of the lowest and highest voltage and the most loading."""
    periods = result.periods
    positions = range(len(periods))
    found = [
        max(positions, key=lambda each: (periods[each].unserved_kw, -periods[each].v_min)),
        min(positions, key=lambda each: periods[each].v_min),
        max(positions, key=lambda each: periods[each].v_max),
        max(positions, key=lambda each: periods[each].max_loading or 0),
    ]
    return list(dict.fromkeys(found))


def cases_of(
    problem: FeederProblem, plan: Plan | None, counts_operations: bool
) -> list[OutageCase]:
    """All periods together, unless the study or the plan switches between them."""
    study = problem.study
    states: list[Array | None] = [None] * len(study.periods)
    if plan is not None:
        plan = formulation_of(problem).solve_as_written(plan).plan
        states = list(member_states(problem.feeder, problem.model, plan))
    is_apart = study.switching.mode == "per-period"
    periods_by_key: dict[object, list[int]] = {}
    for period, state in enumerate(states):
        key: list[object] = [None if state is None else state.tobytes()]
        if is_apart:
            key.append(one_hour_of(study.periods[period]))
        periods_by_key.setdefault(tuple(key), []).append(period)
    return [
        OutageCase(problem, periods, states[periods[0]], plan, counts_operations)
        for periods in periods_by_key.values()
    ]
