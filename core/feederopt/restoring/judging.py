"""Solving one choice of options, and keeping the best."""

import math
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.controls.switching import OPERATIONS_SCALE
from feederopt.engine.limits import DIVERGED, VOLTAGE_SCALE_PU
from feederopt.engine.live_flow import load_period
from feederopt.flow.arcs import branch_of, forward_arc
from feederopt.flow.batch import TOLERANCE_PU
from feederopt.flow.live import LiveTree, new_live_tree
from feederopt.flow.sweep import (
    Flow,
    arrange,
    new_flow,
    node_loss_kva,
    squared_end_loading,
    start_flat,
    sweep,
    voltage_pu,
)
from feederopt.jit.by_reference import by_reference
from feederopt.jit.decorators import inner_kernel
from feederopt.restoring.space import Space

NOWHERE = -1
SAME_WEIGHT = 1e-12  # of the total, which is about 1

# Most candidates are far from any limit, on one side or the other, and a few sweeps show it.
ROUGH_TOLERANCE_PU = 1e-4
CLEAR_EXCESS = 0.005

SCORE = np.dtype([("excess", "f8"), ("lost", "f8"), ("operations", "i8"), ("loss_kwh", "f8")])
"""A plan's rank, in this order. Its excess is 0 within the limits."""

FINDING = np.dtype(
    [
        ("loss_kwh", "f8"),
        ("period", "i8"),  # in which a limit was last found broken, and which is tried first
        ("bus", "i8"),  # where it is broken the most; NOWHERE if the flow diverged
        ("branch", "i8"),  # the overloaded one, or NOWHERE
        ("is_too_high", "?"),  # whether that is an overvoltage
    ],
    align=True,
)


@by_reference
class Trial(NamedTuple):
    """The plan that is being tried, and the best so far."""

    option: Array
    """By branch."""
    state: Array
    tree: LiveTree
    room: Flow
    finding: Array
    """One record, of the latest flow."""
    best_option: Array
    best: Array
    """One record."""


def new_trial(space: Space) -> Trial:
    resting = space.branch["resting"].copy()
    best = np.zeros(1, SCORE)
    best["excess"] = best["lost"] = math.inf
    return Trial(
        option=resting,
        state=space.option["state"][resting].astype(np.uint8),
        tree=new_live_tree(space.model.grid),
        room=new_flow(space.model.grid),
        finding=np.zeros(1, FINDING),
        best_option=resting.copy(),
        best=best,
    )


@inner_kernel
def set_option(space: Space, trial: Trial, branch: int, number: int) -> None:
    option = space.option[number]
    trial.option[branch] = number
    trial.state[branch] = option.state
    grid = space.model.grid
    forward = forward_arc(branch)
    member_count = int(grid.arc[forward].members)
    if member_count == 0:
        return
    for side in range(2):
        grid.arc[forward + side].z = option.z[side]
        grid.end_shunt[forward + side, option.state] = option.end_shunt[side]
    first_row = int(grid.arc[forward].first_member)
    for row in range(2 * member_count):
        grid.member_share[first_row + row] = space.member_share[option.first_row + row]
        grid.member_own[first_row + row, option.state] = space.member_own[option.first_row + row]


@inner_kernel
def lost_weight(space: Space, tree: LiveTree) -> float:
    supplied = 0.0
    for position in range(tree.size[0]):
        supplied += space.weight[tree.buses[position]]
    return space.total_weight - supplied


@inner_kernel
def count_operations(space: Space, trial: Trial) -> int:
    operations = 0
    for branch in space.movable:
        operations += space.option[trial.option[branch]].operations
    return operations


@inner_kernel
def judge(space: Space, trial: Trial, lost: float, operations: int) -> float:
    """Solve the trial, whose tree is walked and radial, and keep it if it is the best so far.

    Returns its excess over the limits in the first period that has any, and else 0.
    """
    best = trial.best[0]
    may_be_best = best.excess > 0 or _is_ahead(space, lost, operations, -math.inf, trial)
    excess = _solve(space, trial, may_be_best, best.excess > 0)
    too_many = max(operations - space.most_operations, 0) / OPERATIONS_SCALE
    loss_kwh = trial.finding[0].loss_kwh
    is_best = excess + too_many < best.excess
    if excess + too_many == best.excess:
        is_best = _is_ahead(space, lost, operations, loss_kwh, trial)
    if is_best:
        best.excess = excess + too_many
        best.lost = lost
        best.operations = operations
        best.loss_kwh = loss_kwh
        for branch in space.movable:
            trial.best_option[branch] = trial.option[branch]
    return excess


@inner_kernel
def _is_ahead(space: Space, lost: float, operations: int, loss_kwh: float, trial: Trial) -> bool:
    """Of the best so far, if both are as far within or beyond the limits."""
    best = trial.best[0]
    if abs(lost - best.lost) > SAME_WEIGHT:
        return lost < best.lost
    if operations != best.operations and space.counts_operations:
        return operations < best.operations
    if abs(loss_kwh - best.loss_kwh) > TOLERANCE_PU * best.loss_kwh:
        return loss_kwh < best.loss_kwh
    return operations < best.operations


@inner_kernel
def _solve(space: Space, trial: Trial, needs_loss: bool, needs_all_periods: bool) -> float:
    model = space.model
    finding = trial.finding[0]
    flow = arrange(model.grid, trial.state, trial.tree.feed, trial.room)
    finding.loss_kwh = 0.0
    first_period = finding.period
    total_excess = 0.0
    for turn in range(len(model.hours)):
        period = (first_period + turn) % len(model.hours)
        load_period(model, period, space.injection[period], flow)
        start_flat(flow)
        excess = _excess(space, trial, flow, ROUGH_TOLERANCE_PU, total_excess == 0)
        if excess < CLEAR_EXCESS and (needs_loss or excess > -CLEAR_EXCESS):
            excess = _excess(space, trial, flow, TOLERANCE_PU, total_excess == 0)
        if excess > 0 and total_excess == 0:
            finding.period = period
        total_excess += max(excess, 0.0)
        if total_excess > 0 and not needs_all_periods:
            break
        if needs_loss and excess < DIVERGED:
            for position in range(len(flow.node)):
                finding.loss_kwh += model.hours[period] * node_loss_kva(flow, position).real
    return total_excess


@inner_kernel
def _excess(
    space: Space, trial: Trial, flow: Flow, tolerance_pu: float, notes_place: bool
) -> float:
    """Sweep, and weigh the limits as G does: the sum of the excesses, or else the least margin."""
    finding = trial.finding[0]
    divergence = sweep(flow, tolerance_pu)
    if divergence:
        if notes_place:
            finding.bus = finding.branch = NOWHERE
            finding.is_too_high = False
        return DIVERGED * (1 + divergence)

    grid = space.model.grid
    bounds = space.model.bounds
    total = 0.0
    worst = -math.inf
    for position in range(len(flow.node)):
        bus = int(flow.node[position].bus)
        v_pu = voltage_pu(flow, position)
        over_pu = v_pu - bounds.v_max_pu[bus]
        excess = max(bounds.v_min_pu[bus] - v_pu, over_pu) / VOLTAGE_SCALE_PU
        if position < flow.sources:  # no switching changes its voltage
            excess = -math.inf
        total += max(excess, 0.0)
        overloaded = NOWHERE
        if grid.has_ratings:
            for entry in range(grid.bus[bus].first_arc, grid.bus[bus].end_arc):
                arc = int(grid.leaving[entry])
                squared = squared_end_loading(grid, trial.state, trial.tree.feed, flow, arc)
                overload = math.sqrt(squared) - bounds.loading[branch_of(arc)]
                total += max(overload, 0.0) / 2  # a branch has two ends
                if overload > excess:
                    excess = overload
                    overloaded = branch_of(arc)
        if excess > worst:
            worst = excess
            if notes_place:
                finding.bus = bus
                finding.branch = overloaded
                finding.is_too_high = over_pu > 0 and overloaded == NOWHERE
    return total if total > 0 else worst
