"""A feeder laid out for kernels, by bus and by arc. Values are per unit on 1 kVA."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.flow.arcs import BACKWARD, FORWARD, NO_ARC, both_arcs, forward_arc, reverse
from feederopt.jit.by_reference import by_reference
from feederopt.network.elements import CLOSED, ISOLATED, OPEN_AT_FROM, OPEN_AT_TO, open_states
from feederopt.network.feeder import Feeder
from feederopt.network.members import Section
from feederopt.network.topology import grow_forest

STATE_COUNT = ISOLATED + 1

# Plugins read these fields, so they keep their names, and new ones go at the end.
BUS = np.dtype(
    [
        ("first_arc", "u4"),  # the arcs that leave it are leaving[first_arc:end_arc]
        ("end_arc", "u4"),
        ("shunt", "c16"),  # admittance to earth
        ("source", "i8"),  # a source's position in Grid.sources
    ],
    align=True,
)
ARC = np.dtype(
    [
        ("tail", "u4"),
        ("head", "u4"),
        ("z", "c16"),  # series impedance, on the head's voltage base
        ("lossy", "f8"),  # 1 if the power that z takes counts as loss, else 0
        ("gain", "f8"),  # voltage ratio: the head's over the tail's, with no current
        ("per_rating", "f8"),  # 1 / rated current at the tail; 0 if unrated
        ("ways", "u4"),  # in how many states a plan may leave it open; 0 if it cannot move
        ("first_way", "u4"),  # where those states begin in Grid.way
        ("members", "u4"),  # how many parallel members it has; 0 unless there are several
        ("first_member", "u4"),  # where their rows begin in Grid.member_*
    ],
    align=True,
)


@by_reference
class Grid(NamedTuple):
    """The parts of a network that are the same for every candidate."""

    bus: Array
    arc: Array
    leaving: Array
    """The arcs, sorted by tail."""
    way: Array
    """The open states of every arc, each arc's in order from its tail to its head."""
    end_shunt: Array
    """By arc and branch state: the admittance that the branch hangs on the arc's tail."""
    sources: Array
    has_end_shunts: bool
    has_ratings: bool
    member_share: Array
    """A parallel member's loading at an arc's tail is |share * I + own * V|, as in `Section`."""
    member_own: Array
    """By row and branch state."""
    member_scale: Array
    """What both are multiplied by: one over the rating, times the branch's limit over its own."""


def make_grid(feeder: Feeder, is_locked: Array, member_limits: Array) -> Grid:
    """Lay out a feeder. `is_locked` marks the branches that may not move."""
    buses = feeder.buses
    bus = np.zeros(len(buses), BUS)
    bus["shunt"] = buses.shunt_pu
    bus["source"] = np.cumsum(buses.is_source) - 1
    arc = _arcs(feeder)
    way = _offer_open_states(arc, feeder, is_locked)
    row_count = int(arc["members"].sum())
    grid = Grid(
        bus=bus,
        arc=arc,
        leaving=connect(bus, arc),
        way=way,
        end_shunt=_end_shunts(feeder),
        sources=np.flatnonzero(buses.is_source).astype(np.uint32),
        has_end_shunts=False,
        has_ratings=bool(arc["per_rating"].any()),
        member_share=np.zeros(row_count, complex),
        member_own=np.zeros((row_count, STATE_COUNT), complex),
        member_scale=np.zeros(row_count),
    )
    if row_count:
        _add_members(grid, feeder, member_limits)
    return grid._replace(has_end_shunts=bool(grid.end_shunt.any()))


def movable_branches(grid: Grid) -> Array:
    """By branch: whether a plan may open and close it."""
    return grid.arc["ways"][FORWARD] > 0


def _arcs(feeder: Feeder) -> Array:
    branches = feeder.branches
    arc = np.zeros(2 * len(branches), ARC)
    forward = arc[FORWARD]
    forward["tail"] = branches.from_bus
    forward["head"] = branches.to_bus
    forward["z"] = branches.z_pu
    forward["gain"] = 1 / branches.ratio
    forward["per_rating"] = 1 / branches.rated_from_pu
    backward = arc[BACKWARD]
    backward["tail"] = branches.to_bus
    backward["head"] = branches.from_bus
    backward["z"] = branches.z_pu * branches.ratio**2
    backward["gain"] = branches.ratio
    backward["per_rating"] = 1 / branches.rated_to_pu
    arc["lossy"] = np.repeat(~branches.is_coupler, 2)
    for branch, group in feeder.members.groups.items():
        arc["members"][both_arcs(branch)] = len(group)
    arc["first_member"] = np.cumsum(arc["members"]) - arc["members"]
    return arc


def _offer_open_states(arc: Array, feeder: Feeder, is_locked: Array) -> Array:
    by_branch = [
        [] if is_locked[branch] else open_states(feeder.branches, feeder.switches, branch)
        for branch in range(len(feeder.branches))
    ]
    return set_ways(arc, by_branch)


def set_ways(arc: Array, by_branch: Sequence[list[int]]) -> Array:
    """Give the arcs their ways to open, listed from each from bus on. Returns `Grid.way`."""
    arc["ways"] = np.repeat([len(ways) for ways in by_branch], 2)
    arc["first_way"] = np.cumsum(arc["ways"]) - arc["ways"]
    both_directions = [way for ways in by_branch for way in (*ways, *reversed(ways))]
    return np.array(both_directions, np.int32)


def connect(bus: Array, arc: Array) -> Array:
    """Give each bus its range of arcs. Returns `Grid.leaving`."""
    degree = np.bincount(arc["tail"], minlength=len(bus))
    bus["end_arc"] = np.cumsum(degree)
    bus["first_arc"] = bus["end_arc"] - degree
    return np.argsort(arc["tail"], kind="stable").astype(np.uint32)


def _end_shunts(feeder: Feeder) -> Array:
    branches = feeder.branches
    shunt = np.zeros((2 * len(branches), STATE_COUNT), complex)
    shunt[FORWARD, CLOSED] = branches.y_from_pu / branches.ratio**2
    shunt[BACKWARD, CLOSED] = branches.y_to_pu
    shunt[FORWARD, OPEN_AT_TO] = branches.stub_from_pu
    shunt[BACKWARD, OPEN_AT_FROM] = branches.stub_to_pu
    return shunt


def member_rows(grid: Grid, branch: int) -> slice:
    """A branch's rows in `Grid.member_*`: those of its from end, then those of its to end."""
    first, count = grid.arc[forward_arc(branch)][["first_member", "members"]].item()
    return slice(first, first + 2 * count)


def _add_members(grid: Grid, feeder: Feeder, member_limits: Array) -> None:
    members = feeder.members
    for state in range(STATE_COUNT):
        member_state = members.following(np.full(len(feeder.branches), state, np.uint8))
        for branch, group in members.groups.items():
            section = members.section(branch, member_state[group])
            rows = member_rows(grid, branch)
            limits = member_limits[group]
            scale = (limits.min() / limits / section.rated_pu).ravel()
            grid.member_scale[rows] = scale
            grid.member_own[rows, state] = section.own_pu.ravel() * scale
            if state == CLOSED:
                grid.member_share[rows] = np.tile(section.share, 2) * scale
            elif section.z_pu is None:
                grid.end_shunt[both_arcs(branch), state] = section.end_shunt_pu


def with_sections(
    grid: Grid, sections: Mapping[int, Section], dead_buses: Sequence[int] = ()
) -> Grid:
    """A grid where some branches are those sections in any state, and some buses draw nothing."""
    changing = ("bus", "arc", "end_shunt", "member_share", "member_own")
    grid = grid._replace(**{name: getattr(grid, name).copy() for name in changing})
    for branch, section in sections.items():
        forward = forward_arc(branch)
        grid.end_shunt[both_arcs(branch)] = section.end_shunt_pu[:, None]
        if section.z_pu is not None:
            ratio = grid.arc["gain"][reverse(forward)]
            grid.arc["z"][forward] = section.z_pu
            grid.arc["z"][reverse(forward)] = section.z_pu * ratio**2
        if grid.arc["members"][forward]:
            rows = member_rows(grid, branch)
            scale = grid.member_scale[rows]
            grid.member_share[rows] = np.tile(section.share, 2) * scale
            grid.member_own[rows] = (section.own_pu.ravel() * scale)[:, None]
    is_dead = np.zeros(len(grid.bus), bool)
    is_dead[list(dead_buses)] = True
    leaves_dead_bus = is_dead[grid.arc["tail"]]
    grid.bus["shunt"][is_dead] = 0
    grid.end_shunt[leaves_dead_bus] = 0
    grid.member_own[leaves_dead_bus.repeat(grid.arc["members"])] = 0
    return grid


def feeding_arcs(feeder: Feeder, state: Array) -> Array:
    """By bus: the arc that feeds it, in a state that reaches every bus. NO_ARC at a source."""
    branch = np.array(grow_forest(feeder.buses, feeder.branches, state).feeding_branch)
    fed = np.flatnonzero(branch >= 0)
    forward = forward_arc(branch[fed])
    is_fed_forward = feeder.branches.to_bus[branch[fed]] == fed
    feed = np.full(len(branch), NO_ARC, np.int32)
    feed[fed] = np.where(is_fed_forward, forward, reverse(forward))
    return feed
