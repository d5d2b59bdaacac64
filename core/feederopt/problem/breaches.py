"""Holding solved flows against the limits, element by element. Every report takes it from here."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.limits import INACTIVE, VOLTAGE_SCALE_PU
from feederopt.problem.flows import Flows
from feederopt.problem.stated_limits import SEARCH_TOLERANCE, StatedLimits, is_broken

UNSERVED = "unserved"
"""The limit that a dead bus with load breaks."""


class Excess(NamedTuple):
    """How far flows go beyond each limit, by candidate and period. It is negative within one.

    `is_broken` tells which entries count. They are NaN at a dead bus and where a flow diverged.
    """

    under_voltage_pu: Array
    """By bus."""
    over_voltage_pu: Array
    overload: Array
    """By member, as a share of its rating."""

    @property
    def voltage_pu(self) -> Array:
        """By bus: beyond whichever of its two limits is the nearer."""
        return np.maximum(self.under_voltage_pu, self.over_voltage_pu)


class Breach(NamedTuple):
    """One limit that a plan breaks at one element."""

    limit: str
    """One of LIMIT_NAMES, UNSERVED, or the name of a limit of the user's own."""
    element: str
    period: int | None
    """None for a limit on all periods together."""
    value: float
    allowed: float


def excess_of(flows: Flows, limits: StatedLimits) -> Excess:
    v_pu = np.where(flows.energised, flows.v_pu, np.nan)
    return Excess(
        under_voltage_pu=limits.v_min_pu - v_pu,
        over_voltage_pu=v_pu - limits.v_max_pu,
        overload=flows.members.loading - limits.loading,
    )


def flow_columns(flows: Flows, limits: StatedLimits) -> Array:
    """By candidate: the columns of G for the voltages and the loading, as the kernels give them."""
    columns = []
    scales = (VOLTAGE_SCALE_PU, VOLTAGE_SCALE_PU, 1.0)
    for excess, scale in zip(excess_of(flows, limits), scales, strict=True):
        weighed = (excess - SEARCH_TOLERANCE) / scale
        total = weighed.sum(axis=(1, 2), where=weighed > 0)
        tightest = np.fmax.reduce(weighed, axis=(1, 2), initial=INACTIVE)
        columns.append(np.where(total > 0, total, tightest))
    return np.column_stack(columns)


def unserved_breaches(flows: Flows, load_kw: Array) -> Iterator[Breach]:
    """The buses whose load the first candidate loses. `load_kw` is by period and bus."""
    names = flows.feeder.buses.names
    for period, bus in np.argwhere(~flows.energised[0] & (load_kw > 0)).tolist():
        yield Breach(UNSERVED, names[bus], period, load_kw[period, bus], 0.0)


def flow_breaches(flows: Flows, limits: StatedLimits) -> Iterator[Breach]:
    """The voltages and the loadings of the first candidate that are beyond their limits."""
    excess = excess_of(flows, limits)
    buses = flows.feeder.buses.names
    members = flows.feeder.members.elements.names
    for limit, names, values, allowed, beyond in (
        ("v_min", buses, flows.v_pu, limits.v_min_pu, excess.under_voltage_pu),
        ("v_max", buses, flows.v_pu, limits.v_max_pu, excess.over_voltage_pu),
        ("loading", members, flows.members.loading, limits.loading, excess.overload),
    ):
        for period, element in np.argwhere(is_broken(beyond[0])).tolist():
            yield Breach(
                limit, names[element], period, values[0, period, element], allowed[element]
            )
