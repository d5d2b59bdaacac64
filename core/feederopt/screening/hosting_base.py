"""The network to which `hosting` adds a generator or a load."""

import functools
from dataclasses import replace

import numpy as np

from feederopt.engine.departures import departures, model_with
from feederopt.engine.encoding import apply_controls
from feederopt.engine.headroom import Operating
from feederopt.engine.live_flow import solve_live
from feederopt.engine.model import new_decision
from feederopt.network.feeder import Feeder, with_switches_set
from feederopt.network.plan import Plan
from feederopt.network.switching import positions_under
from feederopt.problem.breaches import flow_breaches
from feederopt.problem.feeder_problem import FeederProblem, formulation_of
from feederopt.problem.member_options import isolated_state
from feederopt.problem.plan_codec import present_plan, with_units_of
from feederopt.problem.restoration import Extremes, tolerated_limits
from feederopt.problem.stated_limits import LIMIT_TOLERANCE, StatedLimits
from feederopt.restoring.space import with_limits
from feederopt.results.divergence import require_converged
from feederopt.results.records import Violation
from feederopt.results.sentences import worst_violation


class HostingBase:
    """A plan, or the network as it is, solved in every period.

    Attributes:
        violations: The limits on voltage and loading that it breaks.
        limits: Those that anything new is held to.
    """

    def __init__(self, problem: FeederProblem, plan: Plan | None, no_worse: bool) -> None:
        formulation = formulation_of(problem)
        as_it_is = present_plan(problem.feeder)
        if problem.study.switching.outages:  # the feeder's own state has ties closed to restore it
            as_it_is = formulation.plan_for(isolated_state(problem.feeder))
        solved = formulation.solve_as_written(plan or as_it_is)
        require_converged(formulation, solved, "the plan" if plan else "the network as it is")
        self.problem = problem
        self.plan = solved.plan
        self.flows = solved.flows
        period_names = problem.study.period_names
        self.violations = [
            Violation.model_validate(each._asdict() | {"period": period_names[each.period or 0]})
            for each in flow_breaches(self.flows, formulation.limits)
        ]
        self.limits = formulation.limits
        self._extremes = Extremes.of(self.flows, problem.feeder)
        if no_worse:
            self.limits = tolerated_limits(self.limits, self._extremes, self._extremes)

    @property
    def _limits_without_tolerance(self) -> StatedLimits:
        """A little inside wherever there is room, so that any power flow finds a capacity safe."""
        limits = self.limits
        under, over, overload = (
            np.nan_to_num(excess).clip(-2 * LIMIT_TOLERANCE, 0)
            for excess in self._extremes.excesses(limits)
        )
        return StatedLimits(
            limits.v_min_pu - under, limits.v_max_pu + over, limits.loading + overload
        )

    @functools.cached_property
    def worst_violation(self) -> Violation:
        return worst_violation(self.violations)

    @functools.cached_property
    def by_period(self) -> list[Operating]:
        feeder = self.problem.feeder
        formulation = formulation_of(self.problem)
        model = with_units_of(formulation.controls, formulation.model, self.plan)
        injection = apply_controls(model, new_decision(model, 1))[0].injection[0]
        model = with_limits(feeder, model, self._limits_without_tolerance)
        member_state = self.flows.members.state[0]
        state = np.ascontiguousarray(feeder.members.branch_states(member_state))
        periods = np.arange(len(state))
        feed = solve_live(model, state, periods, injection).feed

        models = [model] * len(periods)
        none_dead = np.zeros(feed.shape, bool)
        for departure, cases in departures(feeder, state, member_state, none_dead):
            apart = model_with(feeder, model, departure)
            for period in cases:
                models[period] = apart
        return [
            Operating(models[period], period, state[period], feed[period], injection[period])
            for period in periods.tolist()
        ]

    def operating_points(self, heaviest_first: bool) -> list[Operating]:
        """With the period that is likely to bind first, after which the others end soon."""
        demand_kw = self.problem.model.demand_kva.real.sum(axis=1)
        order = np.argsort(-demand_kw if heaviest_first else demand_kw, kind="stable")
        return [self.by_period[period] for period in order]

    def as_switched(self) -> Feeder:
        """The feeder with the open points of the first period, for a map."""
        feeder = self.problem.feeder
        state = self.flows.members.state[0, 0]
        if (state == feeder.members.elements.state).all():
            return feeder
        if feeder.provenance.outages:  # reading it again would supply what is dead
            branches = replace(feeder.branches, state=feeder.members.branch_states(state))
            return replace(feeder, branches=branches)
        return with_switches_set(feeder, positions_under(feeder, state))
