"""How much power one bus can take before the first limit, on the way up from zero.

Each limit's excess is followed by itself, and each trial goes where the line through the last two
trials puts the nearest crossing. A voltage is concave in the power, so that line reaches the upper
limit no later than the voltage does, and a rise that falls again before the collapse is not stepped
over. Currents and the lower limit are convex, and stay broken once they are.
"""

import math
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.limits import CONVERGENCE, LOADING, V_MAX, V_MIN
from feederopt.engine.live_flow import load_period
from feederopt.engine.model import Model
from feederopt.flow.arcs import NO_ARC, branch_of
from feederopt.flow.batch import TOLERANCE_PU
from feederopt.flow.sweep import (
    Flow,
    arrange_feeders,
    new_flow,
    squared_end_loading,
    start_flat,
    sweep,
    voltage_pu,
)
from feederopt.jit.by_reference import by_reference
from feederopt.jit.decorators import inner_kernel, kernel

NO_LIMIT = -1
UNBOUNDED_KW = 1e9

HEADROOM = np.dtype(
    [
        ("bus", "i8"),
        ("kw", "f8"),  # the least over the periods so far
        ("limit", "i8"),  # a column of G, or NO_LIMIT
        ("element", "i8"),  # a bus or a branch
        ("period", "i8"),
    ],
    align=True,
)

_PRECISION = 1e-6  # as a share of the answer, which is lowered by as much again
_PRECISION_AT_COLLAPSE = 1e-3  # where sweeps, and Newton's method, slow down without bound
_LEAST_KW = 1e-6
# As shares of the bus's short-circuit power.
_FIRST_STEP = 1e-4
_LONGEST_STEP = 0.1
_MOST_FIRST_STEP_KW = 100.0
_TRIALS_BEFORE_HALVING = 10

_SLOT = np.dtype([("excess", "f8"), ("earlier", "f8"), ("limit", "i8"), ("element", "i8")])


@by_reference
class Operating(NamedTuple):
    """The network in one period."""

    model: Model
    period: int
    state: Array
    feed: Array
    injection: Array


@by_reference
class HeadroomWork(NamedTuple):
    room: Flow
    slot: Array
    """One for each limit in a feeder."""
    one_bus: Array


def new_headroom_work(model: Model) -> HeadroomWork:
    grid = model.grid
    slot = np.zeros(2 * len(grid.bus) + len(grid.arc), _SLOT)
    return HeadroomWork(new_flow(grid), slot, np.zeros(1, np.int64))


@kernel
def lower_headroom(point: Operating, kva_per_kw: complex, found: Array, work: HeadroomWork) -> None:
    """Lower each record of `found` to what this period allows. All limits hold at zero.

    `kva_per_kw` is what a kW draws, so its real part is -1 for generation.
    """
    for number in range(len(found)):
        if point.feed[found[number].bus] != NO_ARC and found[number].kw > 0:
            _lower_one(point, kva_per_kw, found, number, work)


@inner_kernel
def _lower_one(
    point: Operating, kva_per_kw: complex, found: Array, number: int, work: HeadroomWork
) -> None:
    record = found[number]
    work.one_bus[0] = record.bus
    flow = arrange_feeders(point.model.grid, point.state, point.feed, work.one_bus, work.room)
    load_period(point.model, point.period, point.injection, flow)
    node = flow.node[flow.place[record.bus]]
    own_kva = node.s
    short_circuit_kva = _short_circuit_kva(flow, int(flow.place[record.bus]))
    start_flat(flow)
    sweep(flow, TOLERANCE_PU)
    slot_count = _measure(point, flow, work.slot)

    low_kw = 0.0  # the most that is known to be within the limits
    high_kw = math.inf  # the least that is known not to be
    earlier_kw = 0.0
    trial_kw = min(_FIRST_STEP * short_circuit_kva, _MOST_FIRST_STEP_KW, record.kw)
    limit = NO_LIMIT
    element = 0
    trials_in_bracket = 0
    while True:
        node.s = own_kva + kva_per_kw * trial_kw
        crossing_kw = math.nan
        if _diverges(flow):
            high_kw = trial_kw
            limit = CONVERGENCE
            element = record.bus
        else:
            _measure(point, flow, work.slot)
            worst = _worst_slot(work.slot, slot_count)
            crossing_kw = _nearest_crossing(work.slot, slot_count, earlier_kw, trial_kw)
            earlier_kw = trial_kw
            if work.slot[worst].excess > 0:
                high_kw = trial_kw
                limit = work.slot[worst].limit
                element = work.slot[worst].element
                crossing_kw *= 1 - _PRECISION / 4  # aim just beyond, to close the bracket
            else:
                low_kw = trial_kw
                crossing_kw = crossing_kw * (1 + _PRECISION / 4) + _LEAST_KW / 4

        precision = _PRECISION_AT_COLLAPSE if limit == CONVERGENCE else _PRECISION
        if low_kw >= record.kw:
            return
        if high_kw - low_kw <= precision * low_kw + _LEAST_KW:
            break
        if high_kw == math.inf:
            trial_kw = min(crossing_kw, low_kw + _LONGEST_STEP * short_circuit_kva, record.kw)
            continue
        trials_in_bracket += 1
        is_stalling = trials_in_bracket > _TRIALS_BEFORE_HALVING
        is_inside = low_kw < crossing_kw < high_kw
        trial_kw = crossing_kw if is_inside and not is_stalling else (low_kw + high_kw) / 2

    record.kw = low_kw * (1 - precision)
    record.limit = limit
    record.element = element
    record.period = point.period


@inner_kernel
def _short_circuit_kva(flow: Flow, position: int) -> float:
    z_pu = 0.0
    while position >= flow.sources:
        z_pu += abs(flow.node[position].z)
        position = int(flow.node[position].up)
    return 1 / (z_pu + 1 / (100 * UNBOUNDED_KW))


@inner_kernel
def _diverges(flow: Flow) -> bool:
    """A start from the last trial is faster, but only a flat one shows that there is no flow."""
    if not sweep(flow, TOLERANCE_PU):
        return False
    start_flat(flow)
    has_diverged = sweep(flow, TOLERANCE_PU) > 0
    if has_diverged:
        start_flat(flow)
    return has_diverged


@inner_kernel
def _measure(point: Operating, flow: Flow, slots: Array) -> int:
    """Give each limit of the feeder its slot, the same each time. Returns how many there are."""
    grid = point.model.grid
    bounds = point.model.bounds
    count = 0
    for position in range(flow.sources, len(flow.node)):
        bus = int(flow.node[position].bus)
        v_pu = voltage_pu(flow, position)
        count = _note(slots, count, bounds.v_min_pu[bus] - v_pu, V_MIN, bus)
        count = _note(slots, count, v_pu - bounds.v_max_pu[bus], V_MAX, bus)
        if not grid.has_ratings:
            continue
        for entry in range(grid.bus[bus].first_arc, grid.bus[bus].end_arc):
            count = _note_loading(point, flow, slots, count, int(grid.leaving[entry]))
        if position == flow.sources:  # the feeder's first branch, at the source's end
            count = _note_loading(point, flow, slots, count, int(point.feed[bus]))
    return count


@inner_kernel
def _note_loading(point: Operating, flow: Flow, slots: Array, count: int, arc: int) -> int:
    model = point.model
    loading = math.sqrt(squared_end_loading(model.grid, point.state, point.feed, flow, arc))
    branch = branch_of(arc)
    return _note(slots, count, loading - model.bounds.loading[branch], LOADING, branch)


@inner_kernel
def _note(slots: Array, count: int, excess: float, limit: int, element: int) -> int:
    slot = slots[count]
    slot.earlier = slot.excess
    slot.excess = excess
    slot.limit = limit
    slot.element = element
    return count + 1


@inner_kernel
def _worst_slot(slots: Array, count: int) -> int:
    worst = 0
    for number in range(count):
        if slots[number].excess > slots[worst].excess:
            worst = number
    return worst


@inner_kernel
def _nearest_crossing(slots: Array, count: int, earlier_kw: float, latest_kw: float) -> float:
    nearest_kw = math.inf
    for number in range(count):
        slope = (slots[number].excess - slots[number].earlier) / (latest_kw - earlier_kw)
        if slope > 0:
            nearest_kw = min(nearest_kw, latest_kw - slots[number].excess / slope)
    return nearest_kw
