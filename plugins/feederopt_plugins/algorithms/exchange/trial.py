"""Solving a trial: only the feeders that its move touched, from the voltages that they had."""

import math
from typing import NamedTuple

from feederopt import Array
from feederopt.kernels import (
    ABSENT,
    CLOSED,
    VOLTAGE_SCALE_PU,
    Decision,
    Flow,
    Model,
    arrange,
    arrange_feeders,
    copy_decision,
    covers,
    fit_sizes,
    inject,
    inner_kernel,
    loading,
    node_loss_kva,
    scaled,
    score_decision,
    squared,
    start_flat,
    sweep,
    voltage_pu,
)

from .sizing import resize
from .walker import BEST, CURRENT, OVER, OVERLOADED, TRIAL, UNDER, WHOLE, Move, Walker, flow_of


class Care(NamedTuple):
    """How exactly a trial is solved and sized."""

    tolerance_pu: float
    passes: int
    """Of each adjoint sweep."""
    solves: int
    least_gain: float
    """Sizing stops when it expects less than this share of the loss."""
    margin_pu: float
    """How far inside its limits sizing aims."""


SEARCHING = Care(tolerance_pu=1e-6, passes=2, solves=4, least_gain=1e-5, margin_pu=1e-6)
POLISHING = Care(tolerance_pu=1e-11, passes=8, solves=30, least_gain=1e-11, margin_pu=2e-8)

# A trial is given up when it is further than this, as a share of its feeders' loss, above what
# would be accepted: after one rough sweep, and after its first true solution.
_ROUGH_DOUBT, _SIZING_DOUBT = 0.03, 0.003
_DOUBT_AT_A_LIMIT = 4e-7  # less than the margin that sizing keeps
_DIVERGED = 1e12


@inner_kernel
def settle(
    model: Model, walker: Walker, move: Move, care: Care, ceiling_kwh: float, allowance: int
) -> int:
    """Size, solve and score the trial. Returns the evaluations that this took."""
    other_kwh, other_excess = lay_out(model, walker, move)
    score = walker.score[TRIAL]
    solves, is_rough = min(care.solves, allowance), len(walker.trial.site) > 0
    spent = 0
    while True:
        spent += not is_rough
        own_kwh, own_excess = measure(
            model, walker, move, math.inf if is_rough else care.tolerance_pu
        )
        score.energy_kwh, score.flow_excess = other_kwh + own_kwh, other_excess + own_excess
        if not is_rough:
            _complete_score(model, walker)
            is_hopeless = score.energy_kwh - _SIZING_DOUBT * own_kwh > ceiling_kwh
            if score.diverged or is_hopeless or spent >= solves or not len(walker.trial.site):
                return spent

        _copy_sizes(walker.trial.size_kva, walker.kept_kva, move)
        free, change_kwh = resize_all(model, walker, move, care, spent)
        if is_rough:
            is_rough = False
            if score.energy_kwh + change_kwh - _ROUGH_DOUBT * own_kwh > ceiling_kwh:
                score.energy_kwh = math.inf
                return 1
        elif not free or (not own_excess and -change_kwh <= care.least_gain * own_kwh):
            _copy_sizes(walker.kept_kva, walker.trial.size_kva, move)
            return spent


@inner_kernel
def _copy_sizes(source: Array, target: Array, move: Move) -> None:
    for period in range(move.first, move.last):
        for unit in range(source.shape[1]):
            target[period, unit] = source[period, unit]


@inner_kernel
def resize_all(
    model: Model, walker: Walker, move: Move, care: Care, solves: int
) -> tuple[int, float]:
    """Resize every block of units, as `resize` does one. Steps are rounded only at first."""
    holds_steps, periods = move.holds_steps or solves > 0, len(model.hours)
    spans_all = periods > 1 and move.last - move.first == periods
    free, change_kwh = 0, 0.0
    # Both sorts of block would mend the same violation, so after the first step they take turns.
    shared_first = spans_all and solves % 2 == 0
    for turn in range(2):
        across = (turn == 0) == shared_first
        if (across and not spans_all) or (turn and solves and free):
            continue
        for first in range(move.first, move.first + 1 if across else move.last):
            block = Move(first, move.last if across else first + 1, move.touched, holds_steps)
            count, change = resize(model, walker, block, across, care.passes, care.margin_pu)
            free, change_kwh = free + count, change_kwh + change
    fit_sizes(model.fleet, walker.trial)
    return free, change_kwh


@inner_kernel
def lay_out(model: Model, walker: Walker, move: Move) -> tuple[float, float]:
    """Arrange the trial's flows. Returns the energy and excess of everything outside them."""
    current = walker.score[CURRENT]
    other_kwh, other_excess, covered = current.energy_kwh, current.flow_excess, 0
    for period in range(move.first, move.last):
        state, feed = walker.trial.state[period], walker.trial.feed[period]
        room = Flow(walker.nodes[period], walker.places[period], len(model.grid.sources))
        if move.touched == WHOLE:
            flow = arrange(model.grid, state, feed, room)
        else:
            buses = walker.scratch[: _list_touched(model, walker, move)]
            flow = arrange_feeders(model.grid, state, feed, buses, room)
        walker.extents[period, 0], walker.extents[period, 1] = flow.sources, len(flow.node)
        covered += len(flow.node)
        if current.diverged:
            inject(model, walker.trial, period, flow)
            start_flat(flow)
        for at in range(0 if not current.diverged else len(flow.node), len(flow.node)):
            node = flow.node[at]
            share = walker.share[period, node.bus]
            other_kwh, other_excess = other_kwh - share.energy_kwh, other_excess - share.excess
            node.v = scaled(share.v, 1 / node.scale)
    if covered == walker.share.size:
        return 0.0, 0.0
    return max(other_kwh, 0.0), other_excess if other_excess > 1e-11 else 0.0  # round-off


@inner_kernel
def _list_touched(model: Model, walker: Walker, move: Move) -> int:
    """Put the move's buses in scratch, with those of units that a cap or one size ties together."""
    count = move.touched
    for at in range(count):
        walker.scratch[at] = walker.touched[at]
    for number in range(len(walker.trial.site)):
        unit = model.fleet.unit[number]
        is_tied = model.fleet.cap[0, unit.kind] < math.inf or (
            unit.one_size and len(model.hours) > 1
        )
        if is_tied and walker.trial.site[number] != ABSENT:
            walker.scratch[count] = walker.trial.site[number]
            count += 1
    return count


@inner_kernel
def measure(model: Model, walker: Walker, move: Move, tolerance_pu: float) -> tuple[float, float]:
    """Solve the trial's flows, and return their energy loss and their excess over the limits."""
    while True:
        energy_kwh, excess, nearest = _solve(model, walker, move, tolerance_pu)
        # So near a limit, only an exact flow tells on which side of it the trial lies.
        is_in_doubt = POLISHING.tolerance_pu < tolerance_pu <= SEARCHING.tolerance_pu
        if not (is_in_doubt and nearest < _DOUBT_AT_A_LIMIT):
            return energy_kwh, excess
        tolerance_pu = POLISHING.tolerance_pu


@inner_kernel
def _solve(
    model: Model, walker: Walker, move: Move, tolerance_pu: float
) -> tuple[float, float, float]:
    """Also returns the least distance from any limit, on either side."""
    energy_kwh = excess = divergence = 0.0
    nearest = math.inf
    bounds = model.bounds
    for period in range(move.first, move.last):
        flow, worst = flow_of(walker, period), walker.worst[period]
        state, feed = walker.trial.state[period], walker.trial.feed[period]
        inject(model, walker.trial, period, flow)
        divergence += sweep(flow, tolerance_pu)
        worst[UNDER] = worst[OVER] = worst[OVERLOADED] = -1
        most_under = most_over = most_overload = 0.0
        for at in range(len(flow.node)):
            bus, v_pu = flow.node[at].bus, voltage_pu(flow, at)
            under = bounds.v_min_pu[bus] - v_pu
            over = v_pu - bounds.v_max_pu[bus]
            overload = -1.0
            if model.grid.has_ratings and at >= flow.sources:
                branch = feed[bus] >> 1
                overload = loading(model.grid, state, feed, flow, branch) - bounds.loading[branch]
            if at >= flow.sources:
                nearest = min(nearest, abs(max(under, over)), abs(overload))
            under = max(under, 0.0)
            over = max(over, 0.0)
            share = walker.trial_share[period, bus]
            share.energy_kwh = model.hours[period] * node_loss_kva(flow, at).real
            share.excess = (under + over) * (1 / VOLTAGE_SCALE_PU) + max(overload, 0.0)
            energy_kwh, excess = energy_kwh + share.energy_kwh, excess + share.excess
            if share.excess > 0 and at >= flow.sources:
                if under > most_under:
                    worst[UNDER], most_under = bus, under
                if over > most_over:
                    worst[OVER], most_over = bus, over
                if overload > most_overload:
                    worst[OVERLOADED], most_overload = bus, overload
        excess += _add_charging_overloads(model, walker, period)
    walker.score[TRIAL].diverged = divergence > 0
    if divergence:
        return _DIVERGED * (1 + divergence), _DIVERGED * (1 + divergence), math.inf
    return energy_kwh, excess, nearest


@inner_kernel
def _add_charging_overloads(model: Model, walker: Walker, period: int) -> float:
    """Charge each open branch's overload to the bus that energises it, and return their sum."""
    grid, flow, total = model.grid, flow_of(walker, period), 0.0
    for number in walker.charged_arcs:
        arc, state = grid.arc[number], walker.trial.state[period, number >> 1]
        if state == CLOSED or not covers(flow, arc.tail):
            continue
        most = 0.0 if arc.members else squared(grid.end_shunt[number, state]) * arc.per_rating**2
        for row in range(arc.first_member, arc.first_member + arc.members):
            most = max(most, squared(grid.member_own[row, state]))
        share = math.sqrt(most) * voltage_pu(flow, flow.place[arc.tail])
        overload = max(share - model.bounds.loading[number >> 1], 0.0)
        walker.trial_share[period, arc.tail].excess += overload
        total += overload
    return total


@inner_kernel
def _complete_score(model: Model, walker: Walker) -> None:
    """Add the limits that need no flow, and keep the trial if it is the best so far."""
    score, best = walker.score[TRIAL], walker.score[BEST]
    score_decision(model, walker.trial, walker.g)
    score.excess = score.flow_excess
    for column in range(len(walker.g)):
        score.excess += max(walker.g[column], 0.0)
    is_tied = abs(score.excess - best.excess) <= 1e-6 * min(score.excess, best.excess)
    if score.energy_kwh < best.energy_kwh * (1 - 1e-6) if is_tied else score.excess < best.excess:
        walker.score[BEST] = walker.score[TRIAL]
        copy_decision(walker.trial, walker.best, 0, len(model.hours))


@inner_kernel
def conclude(model: Model, walker: Walker, move: Move, is_accepted: bool) -> None:
    """Make the trial current, or make it equal to the current decision again."""
    source, target = (
        (walker.trial, walker.current) if is_accepted else (walker.current, walker.trial)
    )
    for unit in range(len(source.site)):
        target.site[unit] = source.site[unit]
    _copy_sizes(source.size_kva, target.size_kva, Move(0, len(model.hours), 0, False))
    for period in range(move.first, move.last):
        flow = flow_of(walker, period)
        opened = _copy_feeders(model, walker, source, target, period)
        if not is_accepted:
            continue
        for at in range(len(flow.node)):
            node = flow.node[at]
            share, new = walker.share[period, node.bus], walker.trial_share[period, node.bus]
            share.v, share.j = scaled(node.v, node.scale), scaled(node.j, 1 / node.scale)
            share.energy_kwh, share.excess = new.energy_kwh, new.excess
        for tie in range(walker.ties.shape[1] if opened else 0):
            if target.state[period, walker.ties[period, tie]] == CLOSED:
                opened -= 1
                walker.ties[period, tie] = walker.scratch[opened]
    if is_accepted:
        walker.score[CURRENT] = walker.score[TRIAL]


@inner_kernel
def _copy_feeders(
    model: Model, walker: Walker, source: Decision, target: Decision, period: int
) -> int:
    """Copy the part of a tree that the flow covers, and list the newly open branches in scratch."""
    grid, flow, opened = model.grid, flow_of(walker, period), 0
    for at in range(len(flow.node)):
        bus = flow.node[at].bus
        target.feed[period, bus] = source.feed[period, bus]
        for entry in range(grid.bus[bus].first_arc, grid.bus[bus].end_arc):
            branch = grid.leaving[entry] >> 1
            if target.state[period, branch] != source.state[period, branch]:
                if target.state[period, branch] == CLOSED:
                    walker.scratch[opened] = branch
                    opened += 1
                target.state[period, branch] = source.state[period, branch]
    return opened
