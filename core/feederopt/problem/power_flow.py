"""Solving decisions in full: through their operating points to `Flows`."""

import math

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.controls.switching import OPERATIONS_SCALE
from feederopt.engine.departures import dead_buses, departures, live_neighbours, model_with
from feederopt.engine.encoding import apply_controls
from feederopt.engine.evaluator import Evaluator
from feederopt.engine.lane_measuring import FlowOutputs
from feederopt.engine.limits import (
    FLOW_LIMIT_COUNT,
    INACTIVE,
    LIMIT_NAMES,
    OPERATIONS,
    merge_periods,
)
from feederopt.engine.live_flow import LiveOutputs, solve_live
from feederopt.engine.model import GENERATOR, Decision, Model
from feederopt.engine.operating_point import OperatingPoints, of_candidates
from feederopt.flow.arcs import BACKWARD, FORWARD, NO_ARC, branch_of
from feederopt.network.elements import CLOSED
from feederopt.network.feeder import Feeder
from feederopt.problem.breaches import flow_columns
from feederopt.problem.controls.roster import Controls
from feederopt.problem.flows import Flows, MemberFlows, output_kva
from feederopt.problem.shedding import turn_off_dead_units
from feederopt.problem.stated_limits import StatedLimits
from feederopt.study.schema import Study


def solve_flows(
    feeder: Feeder, study: Study, evaluator: Evaluator, decisions: Decision, member_state: Array
) -> Flows:
    """Solve a stack of decisions. `member_state` is by candidate, period and member."""
    model = evaluator.model
    members = feeder.members
    points, g = apply_controls(model, decisions)
    outputs = _by_candidate(evaluator.solve(points, g), points)

    is_dead = np.zeros(points.feed.shape, bool)
    if (member_state != members.following(points.state)).any():
        is_dead = dead_buses(model.grid, points.feed, members.branch_states(member_state))
        _solve_departures(feeder, evaluator, points, member_state, is_dead, outputs)
        _score_again(model, outputs, _count_operations(feeder, member_state), g)
    return _flows_of(
        feeder, study, model, decisions, member_state, outputs, points.feed, is_dead, g
    )


def solve_live_flows(
    feeder: Feeder,
    study: Study,
    model: Model,
    decisions: Decision,
    member_state: Array,
    limits: StatedLimits,
    load_kw: Array,
) -> Flows:
    """Solve states that may leave any bus dead. `load_kw` is by period and bus.

    Only the units of `decisions` are read. Those on dead buses are turned off in place.
    """
    points, _ = apply_controls(model, decisions)
    outputs, feed = _solve_by_parallel_states(feeder, model, member_state, points.injection)
    outputs = _by_candidate(outputs, points)
    feed = feed.reshape(points.feed.shape)
    is_dead = (feed == NO_ARC) & ~feeder.buses.is_source
    turn_off_dead_units(decisions, is_dead)

    _, g = apply_controls(model, decisions)
    flows = _flows_of(feeder, study, model, decisions, member_state, outputs, feed, is_dead, g)
    flows.unserved_kw[:] = (load_kw * is_dead).sum(axis=2)
    outputs.excess[:] = INACTIVE
    _score_again(model, outputs, flows.operations, g)
    is_solved = flows.converged.all(axis=1)
    g[is_solved, :FLOW_LIMIT_COUNT] = flow_columns(flows, limits)[is_solved]
    return flows


def _solve_by_parallel_states(
    feeder: Feeder, model: Model, member_state: Array, injection: Array
) -> LiveOutputs:
    """By case. Each way in which parallel members are apart takes a grid of its own."""
    count, period_count, member_count = member_state.shape
    member_state = member_state.reshape(count * period_count, member_count)
    state = np.ascontiguousarray(feeder.members.branch_states(member_state))
    period = np.tile(np.arange(period_count), count)
    injection = injection.reshape(len(period), injection.shape[2])
    solved = solve_live(model, state, period, injection)
    none_dead = np.zeros((len(state), len(feeder.buses)), bool)
    for departure, cases in departures(feeder, state, member_state, none_dead):
        apart = model_with(feeder, model, departure)
        again = solve_live(apart, state[cases], period[cases], injection[cases])
        for whole, part in zip(solved.flows, again.flows, strict=True):
            whole[cases] = part
    return solved


def _flows_of(
    feeder: Feeder,
    study: Study,
    model: Model,
    decisions: Decision,
    member_state: Array,
    outputs: FlowOutputs,
    feed: Array,
    is_dead: Array,
    g: Array,
) -> Flows:
    members = feeder.members
    diverged = np.isnan(outputs.loss_kva)
    outputs.v_pu[diverged] = np.nan
    outputs.loading[diverged] = np.nan
    outputs.end_kva[diverged] = complex(np.nan, np.nan)
    by_member = MemberFlows(
        feeder=feeder,
        state=member_state,
        v_pu=outputs.v_pu,
        energised=~is_dead,
        from_kva=outputs.end_kva[..., FORWARD],
        to_kva=outputs.end_kva[..., BACKWARD],
        branch_loading=outputs.loading,
    )
    for branch, group in members.groups.items():  # the kernel's figure is scaled to the limits
        outputs.loading[..., branch] = by_member.loading[..., group].max(axis=-1)

    is_generator = model.fleet.unit["kind"] == GENERATOR
    sizes = np.where(is_generator, decisions.size_kva.real, decisions.size_kva.imag)
    return Flows(
        feeder=feeder,
        hours=model.hours,
        load_kva=model.load_kva,
        converged=~diverged,
        v_pu=outputs.v_pu,
        loss_kw=outputs.loss_kva.real,
        loss_kvar=outputs.loss_kva.imag,
        from_kva=by_member.from_kva,
        to_kva=by_member.to_kva,
        loading=outputs.loading,
        closed=members.branch_states(member_state) == CLOSED,
        feeding_branch=branch_of(feed),
        operations=_count_operations(feeder, member_state),
        is_generator=is_generator,
        is_new=_is_new(feeder, study, model),
        unit_bus=decisions.site,
        unit_kva=output_kva(model.fleet, decisions),
        unit_rating=sizes.max(axis=1),
        g=g,
        energised=by_member.energised,
        unserved_kw=np.zeros(diverged.shape),
        members=by_member,
    )


def _by_candidate(outputs: FlowOutputs, points: OperatingPoints) -> FlowOutputs:
    """With an axis for the candidates and one for the periods, in place of one for the cases."""
    shape = points.state.shape[:2]
    return FlowOutputs(*(part.reshape(shape + part.shape[1:]) for part in outputs))


def _solve_departures(
    feeder: Feeder,
    evaluator: Evaluator,
    points: OperatingPoints,
    member_state: Array,
    is_dead: Array,
    outputs: FlowOutputs,
) -> None:
    """Solve again, into `outputs`, the cases that have dead buses or parallel members apart."""
    count, period_count, _ = points.state.shape
    by_case = [
        each.reshape(count * period_count, -1) for each in (points.state, member_state, is_dead)
    ]
    for departure, cases in departures(feeder, *by_case):
        rows, periods = np.divmod(cases, period_count)
        distinct_rows, position = np.unique(rows, return_inverse=True)
        own_points = of_candidates(points, distinct_rows)
        unused_g = np.zeros((len(distinct_rows), len(LIMIT_NAMES)))
        again = evaluator.departing(feeder, departure).solve(own_points, unused_g)
        dead = departure.dead_buses
        if dead:
            again.v_pu[:, dead] = again.v_pu[:, live_neighbours(feeder, dead)]
        for whole, part in zip(outputs, _by_candidate(again, own_points), strict=True):
            whole[rows, periods] = part[position, periods]


def _score_again(model: Model, outputs: FlowOutputs, operations: Array, g: Array) -> None:
    """The kernels scored the trees. Put in `g` the figures of the states that depart from them."""
    if model.bounds.operations < math.inf:
        excess = (operations - model.bounds.operations) / OPERATIONS_SCALE
        g[:, OPERATIONS] = np.maximum(excess, INACTIVE)
    merge_periods(outputs.excess, outputs.divergence, g)


def _is_new(feeder: Feeder, study: Study, model: Model) -> Array:
    """By unit: whether it is other than one of the study's installed units."""
    is_new = np.ones(len(model.fleet.unit), bool)
    for control in Controls.of(feeder, study).units:
        for installed in control.installed:
            bus = feeder.buses.index(installed.bus, "installed")
            is_new[control.is_own(model) & (model.start.site == bus)] = False
    return is_new


def _count_operations(feeder: Feeder, member_state: Array) -> Array:
    """By candidate: the switch operations from the state in the input through the last period."""
    before = np.roll(member_state, 1, axis=1)
    before[:, 0] = feeder.members.elements.input_state
    changes = np.nonzero(before != member_state)
    candidate, _, member = changes
    operations = feeder.members.operations(member, before[changes], member_state[changes])
    return np.bincount(candidate, operations, len(member_state)).astype(int)
