"""Solving the states that a network passes through while it is switched."""

from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.encoding import decisions_of, encode_all
from feederopt.engine.evaluator import Evaluator
from feederopt.engine.limits import DIVERGED, VOLTAGE_SCALE_PU
from feederopt.engine.model import Decision, new_decision, new_workspace
from feederopt.network.elements import CLOSED
from feederopt.network.feeder import Feeder
from feederopt.network.phases import OUT_OF_PHASE_DEGREES, circulating_loading, degrees_across
from feederopt.network.plan import Plan
from feederopt.network.steps import Operation
from feederopt.network.topology import Forest, spanning_state
from feederopt.problem.breaches import excess_of
from feederopt.problem.flows import Flows
from feederopt.problem.formulation import Formulation
from feederopt.problem.plan_codec import with_units_of
from feederopt.problem.power_flow import solve_flows
from feederopt.problem.stated_limits import StatedLimits, is_broken
from feederopt.study.schema import Study

_IN_PHASE_DEGREES = 1e-3
_MOST_FLOW_VALUES = 2_000_000  # solved at once, which bounds the memory for long series


class StepMetrics(NamedTuple):
    """How the network fares in one state. Only `excess` is known of one that has no solution."""

    excess: Array
    """By period: how far it is beyond its limits in all, weighed as in G. 0 if that is unknown."""
    v_min: float | None = None
    """The lowest voltage in any period."""
    loading: Array | None = None
    """By branch: its highest loading in any period."""


class Step(NamedTuple):
    operations: list[Operation]
    metrics: StepMetrics
    """Of the state that it leaves."""
    harmful_in: str | None = None
    """The period in which it does the most harm, if it does any."""
    danger_of_closing: str | None = None
    """If it opens before the next step closes: what closing first would do."""


class StepEvaluator:
    """Solves radial states in some of a study's periods, with a plan's units running."""

    def __init__(self, formulation: Formulation, plan: Plan, periods: slice) -> None:
        study = formulation.study
        self._feeder = formulation.feeder
        self._limits = formulation.limits
        # The way to a plan is not bound by the study's rules on switching.
        self._study = Study(
            network=study.network, periods=study.periods[periods], limits=study.limits
        )
        unrestricted = Formulation(
            intact=self._feeder, feeder=self._feeder, study=self._study, own_objectives={}
        )
        self._gene_count = unrestricted.gene_count
        planned = in_periods(plan, study, periods)
        self._evaluator = Evaluator(
            with_units_of(unrestricted.controls, unrestricted.model, planned)
        )

        self.period_names = study.period_names[periods]
        self.unknown = StepMetrics(np.zeros(len(self.period_names)))
        """What stands for a state that cannot be solved, such as a meshed one."""
        self.loading_limits = unrestricted.model.bounds.loading
        """By branch."""

    def metrics(self, member_states: Array) -> list[StepMetrics]:
        """Solve several states, each of which is a row by member."""
        batch_size = max(_MOST_FLOW_VALUES // self._evaluator.model.demand_kva.size, 1)
        metrics = []
        for first in range(0, len(member_states), batch_size):
            metrics += self._solve_batch(member_states[first : first + batch_size])
        return metrics

    def _solve_batch(self, member_states: Array) -> list[StepMetrics]:
        feeder = self._feeder
        states = feeder.members.branch_states(member_states)
        trees = np.array([spanning_state(feeder.buses, feeder.branches, state) for state in states])
        decisions = self._nearest_decisions(trees)
        # No vector stands for a state in which a transformer's switch has yet to move.
        is_reached = ((decisions.state[:, 0] == CLOSED) == (trees == CLOSED)).all(axis=1)
        member_state = feeder.members.following(decisions.state)
        member_state[is_reached] = member_states[is_reached, None]
        flows = solve_flows(feeder, self._study, self._evaluator, decisions, member_state)

        solved = zip(step_metrics(flows, self._limits), is_reached, strict=True)
        return [metrics if is_known else self.unknown for metrics, is_known in solved]

    def _nearest_decisions(self, trees: Array) -> Decision:
        """Going through the genes gives only trees that the model's chains were laid out for."""
        model = self._evaluator.model
        wanted = new_decision(model, len(trees))
        wanted.state[:] = trees[:, None]
        x = np.empty((len(trees), self._gene_count))
        encode_all(model, wanted, x, new_workspace(model))
        return decisions_of(model, x)


def step_metrics(flows: Flows, limits: StatedLimits) -> list[StepMetrics]:
    """Of each candidate."""
    excess = excess_of(flows, limits)
    outside_pu = excess.voltage_pu
    voltage_pu = outside_pu.sum(axis=2, where=is_broken(outside_pu))
    overload = excess.overload.sum(axis=2, where=is_broken(excess.overload))
    total = np.where(flows.converged, voltage_pu / VOLTAGE_SCALE_PU + overload, DIVERGED)
    metrics = []
    for row, by_period in enumerate(total):
        if flows.converged[row].all():
            v_min = float(flows.v_pu[row].min())
            metrics.append(StepMetrics(by_period, v_min, flows.loading[row].max(axis=0)))
        else:
            metrics.append(StepMetrics(by_period))
    return metrics


def danger_of_closing(
    feeder: Feeder, forest: Forest, tie: int, latest: StepMetrics, limits: Array
) -> str | None:
    """What a loop through the tie would do, where its two sides differ even without load."""
    buses = feeder.buses
    branches = feeder.branches
    degrees = degrees_across(buses, branches, forest, tie)
    if degrees > OUT_OF_PHASE_DEGREES:
        return f"join voltages that are {degrees:.0f}° out of phase"

    is_shifted = degrees > _IN_PHASE_DEGREES
    loading = circulating_loading(buses, branches, forest, tie)
    if is_shifted and latest.loading is not None:
        # A shift in phase drives active current round the loop, which can add to the load's.
        loading = np.where(loading > 0, loading + latest.loading, loading)
    worst = int((loading - limits).argmax())
    if loading[worst] <= limits[worst]:
        return None
    apart = f"are {degrees:.1f}° out of phase" if is_shifted else "differ"
    return (
        f"join voltages that {apart}, and could load {branches.names[worst]} to "
        f"{loading[worst]:.0%}"
    )


def in_periods(plan: Plan, study: Study, periods: slice) -> Plan:
    """The plan for some periods, with capacitors that are shunts if the study's are."""
    if len(plan.periods) > 1:
        plan = plan.model_copy(update={"periods": plan.periods[periods]})
    if study.capacitors.model == "shunt":
        plan = plan.model_copy(update={"capacitor_model": "shunt"})
    return plan
