"""Random pandapower nets that are small enough for brute force over their switches."""

from typing import NamedTuple

import numpy as np
import pandapower as pp
from hypothesis import settings
from hypothesis import strategies as st

from tests import brute_force

# An example takes a second, so the quick profile has fewer than for other properties.
EXAMPLES = settings().max_examples if settings().max_examples > 100 else 15
MOST_SWITCHES = 9
# Ohm, ohm and nF for each km, and µS of conductance.
KINDS = {
    "cable": (0.16, 0.12, 350, 0),
    "lossy cable": (0.3, 0.13, 250, 2),
    "bare": (0.4, 0.38, 0, 0),
}
SWITCHES_OF_OPEN_LINE = [(False, True), (True, False), (False, False), (False, None), (None, False)]
SWITCHES_OF_CLOSED_LINE = [(True, True), (True, None), (None, True), (None, None)]


class Line(NamedTuple):
    ends: tuple[int, int]
    kind: str
    km: int
    max_ka: float
    max_percent: int
    in_service: bool
    switches: tuple[bool | None, bool | None]
    """At each end: closed, open, or None for no switch."""


class Load(NamedTuple):
    bus: int
    steps_mw: list[float]
    q_mvar: float


class Case(NamedTuple):
    lines: list[Line]
    loads: list[Load]
    generator: tuple[int, float] | None
    """Its bus and its MW."""
    has_transformer: bool
    second_source: bool
    has_series: bool
    outage: list[int]
    v_min: float
    v_max: float
    by_period: bool
    max_operations: int | None
    pick: int
    """Chooses the setting that is also evaluated as a plan."""

    @property
    def loads_mw(self):
        """By period and load."""
        return np.array([load.steps_mw for load in self.loads]).T


@st.composite
def routes(draw, buses, is_healthy):
    """The ends and the state of each line: a tree, and then ties or lines in parallel."""
    ends = [(draw(st.integers(0, bus - 1)), bus) for bus in range(1, buses)]
    roles = [draw(st.sampled_from(["closed"] * 5 + ["open"])) for _ in ends]
    if is_healthy:
        roles = ["closed"] * len(ends)
    any_pair = st.lists(st.integers(0, buses - 1), min_size=2, max_size=2, unique=True)
    for _ in range(draw(st.sampled_from([1, 2, 2, 3]))):
        is_parallel = draw(st.sampled_from([False, False, True]))
        if is_parallel:
            beside = draw(st.sampled_from(ends))
            ends.append(tuple(draw(st.permutations(beside))))
            roles.append("closed")
        else:
            ends.append(tuple(draw(any_pair)))
            roles.append(
                draw(st.sampled_from(["open"] * 6 + ["open" if is_healthy else "closed", "out"]))
            )
    return list(zip(ends, roles, strict=True))


@st.composite
def lines(draw, buses, is_healthy):
    ends_and_roles = draw(routes(buses, is_healthy))
    has_switches = draw(st.sampled_from([True, True, False]))
    switches_left = MOST_SWITCHES if has_switches else 0
    drawn = []
    for pair, role in reversed(ends_and_roles):  # The ties get their switches first.
        if switches_left < 2:
            switches = (None, None)
        elif role == "open":
            switches = draw(st.sampled_from(SWITCHES_OF_OPEN_LINE))
        else:
            switches = draw(st.sampled_from(SWITCHES_OF_CLOSED_LINE))
        switches_left -= len(switches) - switches.count(None)
        drawn.append(
            Line(
                ends=pair,
                kind=draw(st.sampled_from(["cable", *KINDS])),
                km=draw(st.sampled_from([1, 2, 5, 9, 20])),
                max_ka=draw(st.sampled_from([0.4, 0.4, 0.4, 0.4, 0.09, 0.04])),
                max_percent=draw(st.sampled_from([100, 100, 60])),
                in_service=role == "closed" or (role == "open" and has_switches),
                switches=switches,
            )
        )
    return drawn


@st.composite
def cases(draw, is_healthy=False):
    """A healthy case arrives radial and supplied, though perhaps not within its limits."""
    buses = draw(st.integers(3, 6))
    drawn = draw(lines(buses, is_healthy))
    has_series = draw(st.booleans())
    period_count = 2 if has_series else 1
    loaded = draw(st.lists(st.integers(1, buses - 1), min_size=1, max_size=4, unique=True))
    steps = st.lists(st.sampled_from([0.05, 0.3, 0.7, 1.2]), min_size=2, max_size=2)
    reactive = st.sampled_from([0.0, 0.1, 0.5])
    return Case(
        lines=drawn,
        loads=[Load(bus, draw(steps)[:period_count], draw(reactive)) for bus in loaded],
        generator=draw(st.none() | st.tuples(st.integers(1, buses - 1), st.sampled_from([0.4, 2]))),
        has_transformer=draw(st.booleans()),
        second_source=draw(st.sampled_from([False, False, False, True])),
        has_series=has_series,
        outage=draw(st.sampled_from([[], [], [draw(st.integers(0, len(drawn) - 1))]])),
        v_min=draw(st.sampled_from([0.9, 0.9, 0.99, 1.005])),
        v_max=draw(st.sampled_from([1.1, 1.1, 1.04, 1.025])),
        by_period=draw(st.booleans()),
        max_operations=draw(st.sampled_from([None, None, None, 2, 3])),
        pick=draw(st.integers(0, 999)),
    )


def net_of(case):
    net = brute_force.empty_net()
    buses = 1 + max(max(line.ends) for line in case.lines)
    pp.create_buses(net, buses, 20.0)
    source = pp.create_bus(net, 110.0) if case.has_transformer else 0
    pp.create_ext_grid(net, source, vm_pu=1.02)
    if case.has_transformer:
        pp.create_transformer_from_parameters(
            net,
            hv_bus=source,
            lv_bus=0,
            sn_mva=25,
            vn_hv_kv=110,
            vn_lv_kv=20,
            vkr_percent=0.3,
            vk_percent=12,
            pfe_kw=14,
            i0_percent=0.07,
            shift_degree=150,
            max_loading_percent=100,
        )
    if case.second_source:
        pp.create_ext_grid(net, buses - 1, vm_pu=1.015)
    r, x, c, g = np.array([KINDS[line.kind] for line in case.lines], float).T
    ends, _, km, max_ka, max_percent, in_service, _ = zip(*case.lines, strict=True)
    pp.create_lines_from_parameters(
        net,
        *np.array(ends).T,
        length_km=km,
        r_ohm_per_km=r,
        x_ohm_per_km=x,
        c_nf_per_km=c,
        max_i_ka=max_ka,
        g_us_per_km=g,
        max_loading_percent=max_percent,
        in_service=in_service,
    )
    for number, line in enumerate(case.lines):
        for bus, closed in zip(line.ends, line.switches, strict=True):
            if closed is not None:
                pp.create_switch(net, bus, number, "l", closed=closed)
    load_buses, _, q_mvar = zip(*case.loads, strict=True)
    pp.create_loads(net, load_buses, 0.0 if case.has_series else case.loads_mw[0], q_mvar)
    if case.generator:
        pp.create_sgen(net, *case.generator)
    return net
