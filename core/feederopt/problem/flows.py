"""Solved power flows as arrays: what objectives and reports are computed from."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.model import CAPACITOR, GENERATOR, Decision, Fleet
from feederopt.network.feeder import Feeder
from feederopt.network.members import Section
from feederopt.text import counted


@dataclass(frozen=True, eq=False, repr=False)
class Flows:
    """The power flows of several candidates, which `FeederProblem.flows` returns.

    Arrays are indexed by candidate, then period, then bus, branch or unit, in the feeder's order.
    Where a flow diverged, its electrical values are NaN.

    Example:
        >>> import feederopt as fo
        >>> flows = fo.FeederProblem("ieee33").flows(fo.Plan.of([7, 9, 14, 32, 37]))
        >>> flows.v_pu.shape
        (1, 1, 33)
        >>> round(float(flows.loss_kw[0, 0]), 3)
        139.551
    """

    feeder: Feeder
    """The network that was solved."""
    hours: Array
    """By period."""
    load_kva: Array
    """By period: the total load."""
    converged: Array
    """By candidate and period."""
    v_pu: Array
    """By bus: the magnitude of its voltage."""
    loss_kw: Array
    """By candidate and period."""
    loss_kvar: Array
    """By candidate and period."""
    from_kva: Array
    """By branch: the power that enters it at its from end, P + jQ."""
    to_kva: Array
    """By branch: the power that enters it at its to end."""
    loading: Array
    """By branch, as a share of its rating; 0 if it has none. Of parallel members, the highest."""
    closed: Array
    """By branch."""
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
    """By unit: its output, P + jQ. That of a shunt capacitor is at 1 p.u."""
    unit_rating: Array
    """By candidate and unit: the kW or kvar that its outputs need."""
    g: Array
    """By candidate: a column for each built-in limit, and then for each of your own."""
    energised: Array
    """By bus. One without load may be dead, and after an outage any. It then has the `v_pu` of a
    live bus."""
    unserved_kw: Array
    """By candidate and period: the load at dead buses."""
    members: "MemberFlows"
    """The same flows, with parallel lines apart.

    :meta private:
    """

    def __repr__(self) -> str:
        candidates, periods = self.converged.shape
        return (
            f"<Flows on {self.feeder.name!r}: {counted(candidates, 'candidate')}, "
            f"{counted(periods, 'period')}, {np.count_nonzero(~self.converged)} diverged>"
        )

    @property
    def energy_loss_kwh(self) -> Array:
        """By candidate, over all periods."""
        return (self.loss_kw * self.hours).sum(axis=1)

    @property
    def source_kva(self) -> Array:
        """By candidate and period: what the sources send into their branches."""
        is_source = self.feeder.buses.is_source
        branches = self.feeder.branches
        at_from_ends = self.from_kva[..., is_source[branches.from_bus]].sum(axis=2)
        at_to_ends = self.to_kva[..., is_source[branches.to_bus]].sum(axis=2)
        return at_from_ends + at_to_ends

    @property
    def current_pu(self) -> Array:
        """By branch: its current at the from end, which reads as kVA at nominal voltage."""
        return np.abs(self.from_kva) / self.v_pu[..., self.feeder.branches.from_bus]

    @property
    def vsi(self) -> Array:
        """The voltage stability index of each bus but the sources: 1 unloaded, 0 at collapse."""
        branches = self.feeder.branches
        fed = np.flatnonzero(~self.feeder.buses.is_source)
        branch = self.feeding_branch[..., fed]
        is_forward = branches.to_bus[branch] == fed

        def of_feeding_branch(values: Array) -> Array:
            return np.take_along_axis(values, branch, axis=2)

        # The sending voltage and the impedance are referred to the receiving end.
        ratio = branches.ratio[branch]
        sender = np.where(is_forward, branches.from_bus[branch], branches.to_bus[branch])
        sending_pu = np.take_along_axis(self.v_pu, sender, axis=2)
        v2 = (sending_pu * np.where(is_forward, 1 / ratio, ratio)) ** 2
        received_kva = -np.where(
            is_forward, of_feeding_branch(self.to_kva), of_feeding_branch(self.from_kva)
        )
        # (PR + QX) + j(PX - QR)
        drop = received_kva.conj() * of_feeding_branch(self.members.branch_z_pu)
        drop *= np.where(is_forward, 1, ratio**2)
        vsi = v2**2 - 4 * drop.imag**2 - 4 * drop.real * v2  # Fetouh and Elsayed (17), corrected
        if self.energised.all():
            return vsi
        return np.where(self.energised[..., fed], vsi, self.v_pu[..., fed] ** 4)


@dataclass(frozen=True, eq=False, repr=False)
class MemberFlows:
    """The states and the loadings of the branches' members, by candidate and period."""

    feeder: Feeder
    state: Array
    """By member."""
    # The rest are as in `Flows`.
    v_pu: Array
    energised: Array
    from_kva: Array
    to_kva: Array
    branch_loading: Array

    @property
    def branch_z_pu(self) -> Array:
        """By branch: the series impedance of its closed members."""
        z_pu = np.broadcast_to(self.feeder.branches.z_pu, self.branch_loading.shape)
        for branch, cases, section in self._sections():
            if section.z_pu is not None:
                z_pu = z_pu.copy()
                z_pu[cases, branch] = section.z_pu
        return z_pu

    @functools.cached_property
    def loading(self) -> Array:
        """By member: its current as a share of its own rating, at the worse end."""
        members = self.feeder.members
        loading = self.branch_loading[..., members.branch]
        for branch, cases, section in self._sections():
            at_from_end = self._end_loading(branch, cases, section, end=0)
            at_to_end = self._end_loading(branch, cases, section, end=1)
            by_member = np.maximum(at_from_end, at_to_end).T
            for member, column in zip(members.of(branch), by_member, strict=True):
                loading[cases, member] = column
        return loading

    def _end_loading(self, branch: int, cases: Array, section: Section, end: int) -> Array:
        """By case and member, at the from end (0) or the to end (1)."""
        branches = self.feeder.branches
        bus = branches.to_bus[branch] if end else branches.from_bus[branch]
        kva = self.to_kva if end else self.from_kva
        v_pu = self.v_pu[cases, bus, None]
        own_pu = np.where(self.energised[cases, bus, None], section.own_pu[end], 0)
        current_pu = section.share * kva[cases, branch, None].conj() / v_pu + own_pu * v_pu
        return np.abs(current_pu) / section.rated_pu[end]

    def _sections(self) -> Iterator[tuple[int, Array, Section]]:
        """Each branch of several members, in each of its states, with the cases that have it."""
        members = self.feeder.members
        for branch, group in members.groups.items():
            states = self.state[..., group]
            remaining = np.ones(states.shape[:-1], bool)
            while remaining.any():
                first_states = states[remaining][0]
                cases = (states == first_states).all(axis=-1)
                remaining &= ~cases
                yield branch, cases, members.section(branch, first_states)


def unit_kinds(flows: Flows) -> Array:
    """By unit: GENERATOR or CAPACITOR."""
    return np.where(flows.is_generator, GENERATOR, CAPACITOR)


def output_kva(fleet: Fleet, decisions: Decision) -> Array:
    """What each unit supplies, in the shape of `size_kva`."""
    return decisions.size_kva * fleet.share[:, fleet.unit["kind"]]
