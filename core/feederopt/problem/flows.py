"""Solved power flows as arrays: what objectives and reports are computed from."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.flow.by_reference import by_reference
from feederopt.flow.compiling import inner_kernel, kernel
from feederopt.flow.sweep import (
    Flow,
    arrange,
    end_current,
    loading,
    loss_kva,
    new_flow,
    scaled,
    voltage_pu,
)
from feederopt.network.elements import CLOSED
from feederopt.network.feeder import Feeder
from feederopt.problem.model import GENERATOR, Decision, Model, decision_at
from feederopt.problem.scoring import (
    LIMIT_NAMES,
    count_operations,
    penalised,
    score_decision,
    solve_period,
)


@dataclass(frozen=True, eq=False)
class Flows:
    """The power flows of several candidates.

    Arrays are indexed by candidate, then period, then bus, branch or unit, in the feeder's order.
    Where a flow diverged, its electrical values are NaN.
    """

    feeder: Feeder
    hours: Array
    """By period."""
    converged: Array
    v_pu: Array
    loss_kw: Array
    loss_kvar: Array
    from_kva: Array
    """The power that enters each branch at its from end, P + jQ."""
    to_kva: Array
    loading: Array
    """As a share of the rating; 0 where there is none."""
    closed: Array
    feeding_branch: Array
    """By bus; -1 at a source."""
    operations: Array
    """By candidate: switch operations from the present state through the last period."""
    is_generator: Array
    """By unit; the others are capacitors."""
    unit_bus: Array
    """By candidate and unit; -1 where the unit is absent."""
    unit_kva: Array
    """Each unit's output; for a shunt capacitor, at 1 p.u."""
    unit_rating: Array
    """By candidate and unit: the kW or kvar that its outputs need."""
    g: Array
    """By candidate: the problem's constraint columns."""

    @property
    def energy_loss_kwh(self) -> Array:
        """By candidate."""
        return (self.loss_kw * self.hours).sum(axis=1)


@by_reference
class _Record(NamedTuple):
    v_pu: Array
    loss_kva: Array
    end_kva: Array
    loading: Array
    operations: Array
    g: Array


def solve_flows(feeder: Feeder, model: Model, decisions: Decision) -> Flows:
    """Solve a stack of decisions and keep every detail."""
    count, periods, branches = decisions.state.shape
    record = _Record(
        v_pu=np.empty(decisions.feed.shape),
        loss_kva=np.empty((count, periods), complex),
        end_kva=np.empty((count, periods, 2 * branches), complex),
        loading=np.zeros(decisions.state.shape),
        operations=np.empty(count, np.int64),
        g=np.empty((count, len(LIMIT_NAMES))),
    )
    _record_all(model, decisions, new_flow(model.grid), record)
    diverged = np.isnan(record.loss_kva)
    record.v_pu[diverged] = record.loading[diverged] = np.nan
    record.end_kva[diverged] = complex(np.nan, np.nan)
    kind, size_kva = model.fleet.unit["kind"], decisions.size_kva
    return Flows(
        feeder=feeder,
        hours=model.hours,
        converged=~diverged,
        v_pu=record.v_pu,
        loss_kw=record.loss_kva.real,
        loss_kvar=record.loss_kva.imag,
        from_kva=record.end_kva[..., 0::2],
        to_kva=record.end_kva[..., 1::2],
        loading=record.loading,
        closed=decisions.state == CLOSED,
        feeding_branch=decisions.feed >> 1,
        operations=record.operations,
        is_generator=kind == GENERATOR,
        unit_bus=decisions.site,
        unit_kva=size_kva * model.fleet.share[:, kind],
        unit_rating=np.where(kind == GENERATOR, size_kva.real, size_kva.imag).max(axis=1),
        g=record.g,
    )


@kernel
def _record_all(model: Model, decisions: Decision, flow: Flow, record: _Record) -> None:
    for row in range(len(record.g)):
        decision, divergence = decision_at(decisions, row), 0.0
        score_decision(model, decision, record.g[row])
        record.operations[row] = count_operations(model, decision)
        for period in range(len(model.hours)):
            arrange(model.grid, decision.state[period], decision.feed[period], flow)
            drop = solve_period(model, decision, period, flow, record.g[row])
            divergence += drop
            record.loss_kva[row, period] = complex(math.nan, math.nan) if drop else loss_kva(flow)
            if not drop:
                _record_period(model, decision, flow, record, row, period)
        penalised(0.0, divergence, record.g[row])


@inner_kernel
def _record_period(
    model: Model, decision: Decision, flow: Flow, record: _Record, row: int, period: int
) -> None:
    grid, state, feed = model.grid, decision.state[period], decision.feed[period]
    for at in range(len(flow.node)):
        record.v_pu[row, period, flow.node[at].bus] = voltage_pu(flow, at)
    for arc in range(len(grid.arc)):
        node = flow.node[flow.place[grid.arc[arc].tail]]
        current = end_current(grid, state, feed, flow, arc)
        record.end_kva[row, period, arc] = scaled(node.v, node.scale) * current.conjugate()
    if grid.has_ratings:
        for branch in range(len(state)):
            record.loading[row, period, branch] = loading(grid, state, feed, flow, branch)
