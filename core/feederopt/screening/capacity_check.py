"""Checking hosting capacities with pandapower, just at each and just beyond it."""

import copy
import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from feederopt.engine.live_flow import solve_live
from feederopt.engine.operating_point import INJECTION
from feederopt.network.elements import split_id
from feederopt.results.cross_check import LOADING_TOLERANCE, VOLTAGE_TOLERANCE_PU, first_few
from feederopt.screening.hosting_base import HostingBase
from feederopt.screening.hosting_records import BusCapacity
from feederopt.screening.records import ScreeningCheck

if TYPE_CHECKING:
    from pandapower import pandapowerNet

MOST_CHECKED = 24
_BEYOND = 1.005


def check_capacities(
    base: HostingBase, kva_per_kw: complex, capacities: Sequence[BusCapacity]
) -> ScreeningCheck:
    """Check a sample that is spread evenly from the least capacity to the most."""
    branches = base.problem.feeder.branches
    unmeasured = branches.names_where(branches.is_coupler & (branches.z_pu == 0))
    # pandapower has no current for a coupler without impedance.
    usable = [
        each
        for each in capacities
        if each.kw and not (each.limit == "loading" and each.element in unmeasured)
    ]
    usable.sort(key=lambda each: each.kw or 0)
    count = min(len(usable), MOST_CHECKED)
    sample = [usable[position] for position in np.linspace(0, len(usable) - 1, count, dtype=int)]

    net_in = functools.cache(functools.partial(base.problem.to_pandapower, base.plan))
    faults = []
    for capacity in sample:
        kw = capacity.kw or 0.0
        period = base.problem.study.period_names.index(str(capacity.period))
        excess = functools.partial(_excess, base, net_in(period), period, capacity.bus)
        if excess(kva_per_kw * kw) > 1:
            faults.append(f"At {capacity.bus}, pandapower finds a limit broken at {kw:,.1f} kW.")
        if excess(kva_per_kw * kw * _BEYOND) < -1:
            faults.append(f"At {capacity.bus}, pandapower finds room beyond {kw:,.1f} kW.")
    return ScreeningCheck(passed=not faults, checked=count, faults=first_few(faults))


def _excess(
    base: HostingBase, net: "pandapowerNet", period: int, bus_name: str, drawn_kva: complex
) -> float:
    """pandapower's largest excess over a limit, in tolerances. It is infinite without a flow."""
    import pandapower

    from feederopt.formats.pandapower.reference_flow import NoSolutionError, reference_flow

    feeder = base.problem.feeder
    bus = feeder.buses.index(bus_name, "buses")
    point = base.by_period[period]
    new = np.array([(bus, -drawn_kva, 0)], INJECTION)
    injection = np.concatenate([point.injection, new], dtype=INJECTION)
    ours = solve_live(point.model, point.state[None], np.array([period]), injection[None])
    indices = [index for _, index in map(split_id, feeder.buses.ids)]

    net = copy.deepcopy(net)
    pandapower.create_sgen(net, indices[bus], -drawn_kva.real / 1000, -drawn_kva.imag / 1000)
    try:
        theirs = reference_flow(net, dict(zip(indices, ours.flows.v_pu[0].tolist(), strict=True)))
    except NoSolutionError:
        return np.inf
    v_pu = np.array([theirs.v_pu.get(each, np.nan) for each in feeder.buses.ids])
    v_pu[feeder.buses.is_source] = np.nan  # it may sit right on its limit, and never moves
    members = feeder.members.elements
    loading = np.array([theirs.loading.get(each, np.nan) for each in members.ids])
    excesses = [
        (base.limits.v_min_pu - v_pu) / VOLTAGE_TOLERANCE_PU,
        (v_pu - base.limits.v_max_pu) / VOLTAGE_TOLERANCE_PU,
        (loading - base.limits.loading)[members.is_rated] / LOADING_TOLERANCE,
    ]
    return float(np.fmax.reduce(np.concatenate(excesses), initial=-np.inf))
