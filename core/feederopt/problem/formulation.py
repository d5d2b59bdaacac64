"""The inside of a FeederProblem, on which the rest of the core works."""

import copy
import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.encoding import decisions_of, encode_all
from feederopt.engine.evaluator import Evaluator
from feederopt.engine.limits import CONVERGENCE, LIMIT_NAMES
from feederopt.engine.model import (
    Decision,
    Model,
    decision_at,
    new_decision,
    new_workspace,
    stack_of_one,
)
from feederopt.errors import InputError, join_names
from feederopt.network.feeder import Feeder, may_be_dead
from feederopt.network.plan import Plan
from feederopt.network.topology import energised
from feederopt.places import Place
from feederopt.problem import plan_codec
from feederopt.problem.breaches import UNSERVED, Breach, flow_breaches, unserved_breaches
from feederopt.problem.building import Built, Choices, build_model
from feederopt.problem.controls.roster import Controls
from feederopt.problem.demand import load_by_bus_kw
from feederopt.problem.features import RESTORATION, SPARES
from feederopt.problem.flows import Flows
from feederopt.problem.member_options import isolated_state
from feederopt.problem.objective import ObjectiveSource
from feederopt.problem.own_limits import LimitFunction, OwnLimits
from feederopt.problem.power_flow import solve_flows, solve_live_flows
from feederopt.problem.restoration import (
    Extremes,
    Ranking,
    loss_per_operation_kwh,
    tolerated_limits,
    weights_of,
)
from feederopt.problem.scalarisation import Scalarisation
from feederopt.problem.shedding import Shedding
from feederopt.problem.spares import Spares
from feederopt.problem.stated_limits import StatedLimits, limits_of
from feederopt.study.schema import Study


class SolvedPlan(NamedTuple):
    plan: Plan
    """The plan in full: every period by its name, with all open branches and switches listed."""
    flows: Flows
    """Of that one candidate."""


@dataclass(frozen=True, eq=False)
class Formulation:
    """A study of a feeder, with its genes laid out. `dataclasses.replace` makes a variant."""

    intact: Feeder
    """The network as it was given."""
    feeder: Feeder
    """The same, after the study's outages."""
    study: Study
    own_objectives: Mapping[str, ObjectiveSource]
    """By name: the objectives that were given as functions or classes."""
    limit_functions: Mapping[str, LimitFunction] = dataclasses.field(default_factory=dict)
    """By name: the limits that were given as functions."""
    choices: Choices = dataclasses.field(default_factory=Choices)
    own_flows: Callable[["Formulation", Plan], Flows] | None = None
    """Stands for `FeederProblem.flows`, where a subclass overrides that."""
    running: Plan | None = None
    """A plan whose units run in the base case, and are held as they are after an outage."""
    healthy: "Formulation | None" = None
    """`base`, where many outages share one."""

    @functools.cached_property
    def _built(self) -> Built:
        return build_model(self.feeder, self.study, self.choices)

    @property
    def model(self) -> Model:
        return self._built.model

    @property
    def spares(self) -> Spares:
        return self._built.spares

    @property
    def shedding(self) -> Shedding | None:
        return self._built.shedding

    @property
    def gene_count(self) -> int:
        return self._built.gene_count

    @functools.cached_property
    def controls(self) -> Controls:
        return Controls.of(self.feeder, self.study)

    @functools.cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.model)

    @functools.cached_property
    def limits(self) -> StatedLimits:
        return limits_of(self.feeder, self.study.limits)

    @functools.cached_property
    def own_limits(self) -> OwnLimits:
        return OwnLimits(self.limit_functions, self.controls, self.model)

    @functools.cached_property
    def features(self) -> frozenset[str]:
        names = {each.name for each in self.controls if each.is_in(self.model, self.spares)}
        if self.spares.genes.size:
            names.add(SPARES)
        if self.shedding is not None:
            names.add(RESTORATION)
            if self.shedding.genes.size:
                names.add(self.controls.switching.name)
        return frozenset(names)

    @functools.cached_property
    def is_loss(self) -> bool:
        """Whether F is the built-in loss, which the kernels score by themselves."""
        return self._names_loss_alone and not self.puts_operations_first

    @property
    def puts_operations_first(self) -> bool:
        """Whether F is the number of operations, with the loss in its decimals."""
        is_asked_for = self.study.switching.outages and self.study.restoration.fewest_operations
        return bool(is_asked_for) and self._names_loss_alone

    @property
    def _names_loss_alone(self) -> bool:
        if self.study.pareto or self.own_objectives:
            return False
        return list(self.study.objective) == ["loss"]

    @functools.cached_property
    def scalarisation(self) -> Scalarisation:
        base = copy.deepcopy(self.base_case.flows)  # a user's objective may work in place
        return Scalarisation(self.study, base, self.own_objectives)

    @property
    def base(self) -> "Formulation":
        """The formulation that the base case belongs to: this one without its outages."""
        if not self.study.switching.outages:
            return self
        return self.healthy or self._without_outages

    @functools.cached_property
    def _without_outages(self) -> "Formulation":
        switching = self.study.switching.model_copy(update={"outages": ()})
        return dataclasses.replace(
            self,
            feeder=self.intact,
            study=self.study.model_copy(update={"switching": switching}),
            choices=Choices(with_spares=self.choices.with_spares, growth=self.choices.growth),
        )

    @functools.cached_property
    def base_case(self) -> SolvedPlan:
        """The network as it is, before any outage, with none of the study's units running."""
        if self.base is not self:
            return self.base.base_case
        return self.solve_plan(self.plan_for(self.feeder.members.elements.state))

    @functools.cached_property
    def load_kw(self) -> Array:
        """By period and bus."""
        return load_by_bus_kw(self.feeder, self.study.periods)

    @functools.cached_property
    def ranking(self) -> Ranking:
        intact = self.base_case.flows
        before = Extremes.of(intact, self.feeder)
        tolerated = self.limits
        if before.break_any_of(tolerated):
            isolated = self.solve_as_written(self.plan_for(isolated_state(self.feeder)))
            after = Extremes.of(isolated.flows, self.feeder)
            tolerated = tolerated_limits(tolerated, before, after)
        tolerated_own = np.maximum(intact.g[0, len(LIMIT_NAMES) :], 0)
        weight = weights_of(self.feeder, self.study, self.load_kw)
        return Ranking(weight, tolerated, tolerated_own)

    def plan_for(self, member_state: Array, units: Plan | None = None) -> Plan:
        """The plan of some states, by member or by period and member, with a plan's units.

        By default those are any that are `running`.
        """
        return plan_codec.plan_with(self.feeder, np.atleast_2d(member_state), units or self.running)

    def plan_for_units(self, plan: Plan) -> Plan:
        """A plan with all the units that run if their bus is live, though `plan` has some off."""
        if self.running is None:
            return plan
        return self.plan_for(self.feeder.members.elements.state)

    def states_of(self, x: Array) -> tuple[Decision, Array]:
        """The decisions of rows of genes, and their states by row, period and member."""
        decisions = decisions_of(self.model, x)
        if self.shedding is None:
            return decisions, self.spares.member_states(x, decisions)
        return decisions, self.shedding.apply(x, decisions)

    def decode(self, x: Array) -> Plan:
        """The plan of a matrix of genes that has one row."""
        decisions, member_state = self.states_of(x)
        return plan_codec.plan_of(
            self.controls, self.model, decision_at(decisions, 0), member_state[0]
        )

    def nearest_vector(self, plan: Plan) -> Array:
        """A vector that decodes to `plan`, or to a near one if the study does not allow it."""
        model = self.model
        x = np.empty((1, self.gene_count))
        decision = plan_codec.decision_of(self.controls, model, plan, self.shedding)
        encode_all(model, stack_of_one(decision), x, new_workspace(model))
        member_state = plan_codec.member_states(self.feeder, model, plan)
        self.spares.encode(member_state, x[0])
        if self.shedding is not None:
            self.shedding.encode(member_state, decisions_of(model, x).state[0], x[0])
        return x[0]

    def solve_vectors(self, x: Array) -> Flows:
        decisions, member_state = self.states_of(x)
        if self.shedding is None:
            flows = solve_flows(self.feeder, self.study, self.evaluator, decisions, member_state)
        else:
            flows = self.solve_states(self.model, decisions, member_state)
        return self.own_limits.added_to(flows)

    def solve_states(self, model: Model, decisions: Decision, member_state: Array) -> Flows:
        """Solve states in which any bus may be dead, with the units of `decisions` on `model`."""
        return solve_live_flows(
            self.feeder, self.study, model, decisions, member_state, self.limits, self.load_kw
        )

    def solve_plan(self, plan: Plan) -> SolvedPlan:
        """A plan with the flows that a result reports."""
        solved = self.solve_as_written(plan)
        if self.own_flows is None:
            return solved
        return solved._replace(flows=self.own_flows(self, plan))

    def solve_as_written(self, plan: Plan) -> SolvedPlan:
        """Solve a plan as it is written, whether or not the study would choose it."""
        member_state = plan_codec.member_states(self.feeder, self.model, plan)
        if self.shedding is not None or self._loses_supply(member_state):
            model = plan_codec.with_units_of(self.controls, self.model, plan)
            decisions = new_decision(model, 1)
            flows = self.solve_states(model, decisions, member_state[None])
        else:
            model = plan_codec.model_for_plan(self.controls, self.model, plan)
            decisions = new_decision(model, 1)
            flows = solve_flows(
                self.feeder, self.study, Evaluator(model), decisions, member_state[None]
            )
            _require_units_supplied(flows)
        in_full = plan_codec.plan_of(self.controls, model, decision_at(decisions, 0), member_state)
        return SolvedPlan(in_full, self.own_limits.added_to(flows))

    def _loses_supply(self, member_state: Array) -> bool:
        feeder = self.feeder
        if not feeder.provenance.outages:
            return False
        states = np.unique(feeder.members.branch_states(member_state), axis=0)
        is_live = [energised(feeder.buses, feeder.branches, state) for state in states]
        return not np.all(is_live | may_be_dead(feeder))

    def ranked(self, flows: Flows) -> Flows:
        """The flows with the G that a search goes by, which after an outage has the load lost."""
        if self.shedding is None:
            return flows
        return dataclasses.replace(flows, g=self.ranking.g_of(flows))

    def score(self, flows: Flows) -> Array:
        """pymoo's F."""
        if not self._names_loss_alone:
            return self.scalarisation.score(flows)
        f = flows.energy_loss_kwh
        if self.puts_operations_first:
            f = flows.operations + f / loss_per_operation_kwh(self.model)
        divergence = flows.g[:, CONVERGENCE]
        return np.where(divergence > 0, divergence, f)

    def breaches(self, flows: Flows) -> list[Breach]:
        """All the limits that the first candidate breaks: kind by kind, and the worst first."""
        found = list(flow_breaches(flows, self.limits))
        if flows.unserved_kw.any():
            found += unserved_breaches(flows, self.load_kw)
        for control in self.controls:
            found += control.breaches(self.model, flows)

        def rank(breach: Breach) -> tuple[int, float, int]:
            excess = abs(breach.value - breach.allowed)
            return (UNSERVED, *LIMIT_NAMES).index(breach.limit), -excess, breach.period or 0

        return [*sorted(found, key=rank), *self.own_limits.breaches(flows)]


def _require_units_supplied(flows: Flows) -> None:
    unit_bus = flows.unit_bus[0]
    is_stranded = (flows.unit_kva[0] != 0) & ~flows.energised[0][:, unit_bus]
    buses = np.unique(unit_bus[is_stranded.any(axis=0)])
    names = tuple(flows.feeder.buses.names[bus] for bus in buses)
    if names:
        raise InputError(
            f"The plan runs a unit at bus {join_names(names)}, which it does not supply. Close a "
            "branch to it, or leave the unit out.",
            kind="topology",
            place=Place(elements=names),
        )
