"""Solving operating points in which any bus may be dead, whatever it draws.

`departures` needs a model for each set of dead buses, which suits the few sets that buses without
load give. After an outage nearly every candidate has a set of its own, so this uses the single
sweep on the live buses alone.
"""

import math
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.lane_measuring import FlowOutputs, new_outputs
from feederopt.engine.model import Model
from feederopt.engine.operating_point import Injection
from feederopt.engine.single_flow import add_injection, load_base
from feederopt.flow.arcs import branch_of
from feederopt.flow.batch import TOLERANCE_PU
from feederopt.flow.live import LiveTree, new_live_tree, walk_live
from feederopt.flow.sweep import (
    Flow,
    arrange,
    end_current,
    new_flow,
    node_loss_kva,
    scaled,
    squared_end_loading,
    start_flat,
    sweep,
    voltage_pu,
)
from feederopt.jit.decorators import inner_kernel, kernel


class LiveOutputs(NamedTuple):
    """By case."""

    flows: FlowOutputs
    """Its `excess` is not filled in. A dead bus has the voltage of the first source."""
    feed: Array
    """By bus: the arc that feeds it; NO_ARC at a source and at a dead bus."""


def solve_live(model: Model, state: Array, period: Array, injection: Array) -> LiveOutputs:
    """Solve cases whose live buses are radial. Each argument but the model is by case."""
    case_count, branch_count = state.shape
    grid = model.grid
    outputs = new_outputs(case_count, len(grid.bus), branch_count)
    outputs.end_kva[:] = 0
    outputs.loading[:] = 0
    feed = np.empty((case_count, len(grid.bus)), np.int32)
    _solve_all(model, state, period, injection, new_live_tree(grid), new_flow(grid), outputs, feed)
    return LiveOutputs(outputs, feed)


@inner_kernel
def load_period(model: Model, period: int, injections: Array, flow: Flow) -> None:
    """Put a period's demand on a flow, and those of some injections whose buses it covers."""
    load_base(model, period, flow)
    for number in range(len(injections)):
        row = injections[number]
        add_injection(flow, Injection(row.bus, row.s_kva, row.y_pu))


@kernel
def _solve_all(
    model: Model,
    state: Array,
    period: Array,
    injection: Array,
    tree: LiveTree,
    room: Flow,
    outputs: FlowOutputs,
    feed: Array,
) -> None:
    for case in range(len(state)):
        walk_live(model.grid, state[case], tree)
        flow = arrange(model.grid, state[case], tree.feed, room)
        load_period(model, period[case], injection[case], flow)
        start_flat(flow)
        outputs.divergence[case] = sweep(flow, TOLERANCE_PU)
        for bus in range(len(tree.feed)):
            feed[case, bus] = tree.feed[bus]
            outputs.v_pu[case, bus] = voltage_pu(flow, 0)
        if outputs.divergence[case]:
            outputs.loss_kva[case] = complex(math.nan, math.nan)
        else:
            _measure(model, state[case], tree, flow, outputs, case)


@inner_kernel
def _measure(
    model: Model, state: Array, tree: LiveTree, flow: Flow, outputs: FlowOutputs, case: int
) -> None:
    grid = model.grid
    loss_kva = 0j
    for position in range(len(flow.node)):
        node = flow.node[position]
        loss_kva += node_loss_kva(flow, position)
        outputs.v_pu[case, node.bus] = voltage_pu(flow, position)
        for entry in range(grid.bus[node.bus].first_arc, grid.bus[node.bus].end_arc):
            arc = int(grid.leaving[entry])
            current = end_current(grid, state, tree.feed, flow, arc)
            outputs.end_kva[case, arc] = scaled(node.v, node.scale) * current.conjugate()
            loading = math.sqrt(squared_end_loading(grid, state, tree.feed, flow, arc))
            branch = branch_of(arc)
            outputs.loading[case, branch] = max(outputs.loading[case, branch], loading)
    outputs.loss_kva[case] = loss_kva
