"""Solved power flows as arrays: what objectives and reports are computed from."""

from dataclasses import dataclass

import numpy as np

from feederopt.arrays import Array
from feederopt.flow.loops import new_loop
from feederopt.network.elements import CLOSED
from feederopt.network.feeder import Feeder
from feederopt.problem.encoding import decode_all
from feederopt.problem.evaluation import Record
from feederopt.problem.evaluator import Evaluator
from feederopt.problem.model import CAPACITOR, GENERATOR, Bounds, Model, new_decision
from feederopt.problem.study import Study
from feederopt.text import counted


@dataclass(frozen=True, eq=False, repr=False)
class Flows:
    """The power flows of several candidates.

    Arrays are indexed by candidate, then period, then bus, branch or unit, in the feeder's order.
    Where a flow diverged, its electrical values are NaN.
    """

    feeder: Feeder
    hours: Array
    """By period."""
    load_kva: Array
    """By period: the total load."""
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
    is_new: Array
    """By unit; the others are the study's installed ones."""
    unit_bus: Array
    """By candidate and unit; -1 where the unit is absent."""
    unit_kva: Array
    """Each unit's output; for a shunt capacitor, at 1 p.u."""
    unit_rating: Array
    """By candidate and unit: the kW or kvar that its outputs need."""
    g: Array
    """By candidate: the problem's constraint columns."""

    def __repr__(self) -> str:
        candidates, periods = self.converged.shape
        return (
            f"<Flows on {self.feeder.name!r}: {counted(candidates, 'candidate')}, "
            f"{counted(periods, 'period')}, {np.count_nonzero(~self.converged)} diverged>"
        )

    @property
    def energy_loss_kwh(self) -> Array:
        """By candidate."""
        return (self.loss_kw * self.hours).sum(axis=1)

    @property
    def source_kva(self) -> Array:
        """By candidate and period: what the sources send into their branches."""
        is_source, branches = self.feeder.buses.is_source, self.feeder.branches
        leaving = self.from_kva[..., is_source[branches.from_bus]].sum(axis=2)
        return leaving + self.to_kva[..., is_source[branches.to_bus]].sum(axis=2)

    @property
    def current_pu(self) -> Array:
        """By branch: its current at the from end, which reads as kVA at nominal voltage."""
        return np.abs(self.from_kva) / self.v_pu[..., self.feeder.branches.from_bus]

    @property
    def vsi(self) -> Array:
        """The voltage stability index of each bus but the sources: 1 unloaded, 0 at collapse."""
        branches, fed = self.feeder.branches, np.flatnonzero(~self.feeder.buses.is_source)
        branch = self.feeding_branch[..., fed]
        is_forward = branches.to_bus[branch] == fed
        ends_kva = (np.take_along_axis(end, branch, axis=2) for end in (self.to_kva, self.from_kva))
        sender = np.where(is_forward, branches.from_bus[branch], branches.to_bus[branch])
        ratio = branches.ratio[branch]
        v2 = (
            np.take_along_axis(self.v_pu, sender, axis=2) * np.where(is_forward, 1 / ratio, ratio)
        ) ** 2
        # (PR + QX) + j(PX - QR), with P and Q at the receiving end.
        drop = (
            -np.where(is_forward, *ends_kva).conj()
            * branches.z_pu[branch]
            * np.where(is_forward, 1, ratio**2)
        )
        return v2**2 - 4 * drop.imag**2 - 4 * drop.real * v2  # Fetouh and Elsayed (17), corrected


def solve_flows(feeder: Feeder, study: Study, evaluator: Evaluator, x: Array) -> Flows:
    """Solve vectors and keep every detail."""
    model = evaluator.model
    decisions = new_decision(model, len(x))
    decode_all(model, x, decisions, new_loop(model.grid))
    count, periods, branches = decisions.state.shape
    v_pu, loading = np.empty(decisions.feed.shape), np.empty(decisions.state.shape)
    loss_kva = np.empty((count, periods), complex)
    end_kva = np.empty((count, periods, 2 * branches), complex)
    by_case = (a.reshape(count * periods, *a.shape[2:]) for a in (v_pu, loss_kva, end_kva, loading))
    _, g = evaluator.evaluate(x, Record(*by_case))
    diverged = np.isnan(loss_kva)
    v_pu[diverged] = loading[diverged] = np.nan
    end_kva[diverged] = complex(np.nan, np.nan)
    kind, size_kva = model.fleet.unit["kind"], decisions.size_kva
    return Flows(
        feeder=feeder,
        hours=model.hours,
        load_kva=model.load_kva,
        converged=~diverged,
        v_pu=v_pu,
        loss_kw=loss_kva.real,
        loss_kvar=loss_kva.imag,
        from_kva=end_kva[..., 0::2],
        to_kva=end_kva[..., 1::2],
        loading=loading,
        closed=decisions.state == CLOSED,
        feeding_branch=decisions.feed >> 1,
        operations=_operations(model.bounds, decisions.state),
        is_generator=kind == GENERATOR,
        is_new=_is_new(feeder, study, model),
        unit_bus=decisions.site,
        unit_kva=size_kva * model.fleet.share[:, kind],
        unit_rating=np.where(kind == GENERATOR, size_kva.real, size_kva.imag).max(axis=1),
        g=g,
    )


def _is_new(feeder: Feeder, study: Study, model: Model) -> Array:
    installed = {
        (kind, feeder.buses.index(unit.bus, "installed"))
        for kind, units in (
            (GENERATOR, study.generators.installed),
            (CAPACITOR, study.capacitors.installed),
        )
        for unit in units
    }
    units = zip(model.fleet.unit["kind"].tolist(), model.start.site.tolist(), strict=True)
    return np.array([unit not in installed for unit in units], bool)


def _operations(bounds: Bounds, state: Array) -> Array:
    before = np.roll(state, 1, axis=1)
    before[:, 0] = bounds.present
    row, period, branch = np.nonzero(before != state)
    old, new = before[row, period, branch], state[row, period, branch]
    moved = bounds.open_switches[branch, old & ~new] + bounds.open_switches[branch, new & ~old]
    return np.bincount(row, moved, len(state)).astype(int)
