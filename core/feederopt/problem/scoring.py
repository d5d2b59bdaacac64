"""Kernels that solve candidates and score them.

Each column of G is one kind of limit. Where the limit is broken it holds the sum of the excesses
over all elements and periods; elsewhere it holds the tightest margin, as a negative number.
"""

import math

from feederopt.arrays import Array
from feederopt.flow.compiling import inner_kernel, kernel
from feederopt.flow.sweep import (
    TOLERANCE_PU,
    Flow,
    arrange,
    covers,
    loading,
    loss_kva,
    scaled,
    start_flat,
    sweep,
    voltage_pu,
)
from feederopt.problem.encoding import decode
from feederopt.problem.model import ABSENT, CAPACITOR, Decision, Model, Workspace, size_of

LIMIT_NAMES = ("v_min", "v_max", "loading", "penetration", "max_operations", "convergence")
V_MIN, V_MAX, LOADING, PENETRATION, OPERATIONS, CONVERGENCE = range(len(LIMIT_NAMES))

VOLTAGE_SCALE_PU = 0.1  # this far outside the band weighs as much as a 100% overload
OPERATIONS_SCALE = 10.0
PENETRATION_ROUND_OFF = 1e-11
SLACK = -1.0  # G of a limit that is far away or does not apply
# A diverged flow scores this times one plus its linearised drop: finite, graded, and worse than
# any flow that converges.
DIVERGED = 1e12


@kernel
def evaluate_all(model: Model, x: Array, f: Array, g: Array, work: Workspace) -> None:
    """Decode, solve and score each row of `x`. F is the energy loss in kWh."""
    decision, flow = work.decision, work.flow
    for row in range(len(x)):
        decode(model, x[row], decision, work.loop)
        score_decision(model, decision, g[row])
        energy_kwh = divergence = 0.0
        for period in range(len(model.hours)):
            if (row == 0 and period == 0) or _needs_arranging(model, period):
                arrange(model.grid, decision.state[period], decision.feed[period], flow)
            drop = solve_period(model, decision, period, flow, g[row])
            divergence += drop
            energy_kwh += 0.0 if drop else model.hours[period] * loss_kva(flow).real
        f[row] = penalised(energy_kwh, divergence, g[row])


@inner_kernel
def _needs_arranging(model: Model, period: int) -> bool:
    if model.tree_count == 0:
        return len(model.hours) > 1
    return period < model.tree_count


@inner_kernel
def solve_period(model: Model, decision: Decision, period: int, flow: Flow, g: Array) -> float:
    """Solve an arranged flow from a flat start and add its limits to `g`. Returns as `sweep`."""
    inject(model, decision, period, flow)
    start_flat(flow)
    drop = sweep(flow, TOLERANCE_PU)
    if not drop:
        score_flow(model, decision, period, flow, g)
    return drop


@inner_kernel
def penalised(objective: float, divergence: float, g: Array) -> float:
    """The objective; or, if any period diverged, the score for that, which `g` gets too."""
    if not divergence:
        return objective
    for column in range(CONVERGENCE):
        g[column] = 0.0
    g[CONVERGENCE] = DIVERGED * (1.0 + divergence)
    return g[CONVERGENCE]


@inner_kernel
def inject(model: Model, decision: Decision, period: int, flow: Flow) -> None:
    """Put one period's demand, shunts and units on an arranged flow."""
    fleet = model.fleet
    for at in range(len(flow.node)):
        node = flow.node[at]
        node.s = model.demand_kva[period, node.bus]
        node.y = node.y_ends + scaled(model.grid.bus[node.bus].shunt, node.scale * node.scale)
    for number in range(len(fleet.unit)):
        if decision.site[number] == ABSENT or not covers(flow, decision.site[number]):
            continue
        kind, node = fleet.unit[number].kind, flow.node[flow.place[decision.site[number]]]
        output_kva = scaled(decision.size_kva[period, number], fleet.share[period, kind])
        if kind == CAPACITOR and fleet.shunt_capacitors:
            node.y += scaled(output_kva, node.scale * node.scale)
        else:
            node.s -= output_kva


@inner_kernel
def merged(g: float, excess: float) -> float:
    """Add an excess to a column of G: violations sum, and of margins the tightest stays."""
    return g + excess if g > 0.0 and excess > 0.0 else max(g, excess)


@inner_kernel
def score_flow(model: Model, decision: Decision, period: int, flow: Flow, g: Array) -> None:
    """Add the voltage and loading limits of a solved flow to `g`."""
    bounds = model.bounds
    under = over = 0.0
    most_under = most_over = -math.inf
    for at in range(len(flow.node)):
        bus, v_pu = flow.node[at].bus, voltage_pu(flow, at)
        low, high = bounds.v_min_pu[bus] - v_pu, v_pu - bounds.v_max_pu[bus]
        under, most_under = under + max(low, 0.0), max(most_under, low)
        over, most_over = over + max(high, 0.0), max(most_over, high)
    g[V_MIN] = merged(g[V_MIN], (under if under else most_under) / VOLTAGE_SCALE_PU)
    g[V_MAX] = merged(g[V_MAX], (over if over else most_over) / VOLTAGE_SCALE_PU)
    if model.grid.has_ratings:
        state, feed = decision.state[period], decision.feed[period]
        over, most_over = 0.0, -math.inf
        for branch in range(len(state)):
            excess = loading(model.grid, state, feed, flow, branch) - bounds.loading[branch]
            over, most_over = over + max(excess, 0.0), max(most_over, excess)
        g[LOADING] = merged(g[LOADING], over if over else most_over)


@inner_kernel
def score_decision(model: Model, decision: Decision, g: Array) -> None:
    """Reset `g`, and put in the limits that need no flow."""
    fleet = model.fleet
    for column in range(len(g)):
        g[column] = SLACK
    for period in range(len(model.hours)):
        for kind in range(2):
            cap = fleet.cap[period, kind]
            if cap < math.inf:
                excess = (total_output(model, decision, period, kind) - cap) / max(cap, 1.0)
                g[PENETRATION] = merged(g[PENETRATION], excess - PENETRATION_ROUND_OFF)
    if model.bounds.operations < math.inf:
        excess = count_operations(model, decision) - model.bounds.operations
        g[OPERATIONS] = max(excess / OPERATIONS_SCALE, SLACK)


@inner_kernel
def total_output(model: Model, decision: Decision, period: int, kind: int) -> float:
    """What the units of one kind supply together, in kW or kvar."""
    total = 0.0
    for number in range(len(model.fleet.unit)):
        if model.fleet.unit[number].kind == kind:
            total += size_of(kind, decision.size_kva[period, number])
    return total * model.fleet.share[period, kind]


@inner_kernel
def count_operations(model: Model, decision: Decision) -> int:
    """The switch operations from the present state through the last period."""
    count, open_switches = 0, model.bounds.open_switches
    for period in range(len(decision.state)):
        before = decision.state[period - 1] if period else model.bounds.present
        for branch in range(len(before)):
            old, new = before[branch], decision.state[period, branch]
            if old != new:
                count += open_switches[branch, old & ~new] + open_switches[branch, new & ~old]
    return count
