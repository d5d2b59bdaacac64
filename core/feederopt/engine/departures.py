"""Solving states that depart from a tree: with dead buses, or with parallel members apart.

The kernels know only trees that reach every bus. A dead bus stays on the tree, but with nothing
left on it that draws current, and a branch takes on the π section of those members that are closed.
So each kind of departure is the same tree on a slightly different model.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.model import Model
from feederopt.flow.arcs import NO_ARC, branch_of
from feederopt.flow.chains import make_chains
from feederopt.flow.grid import Grid, with_sections
from feederopt.network.elements import CLOSED
from feederopt.network.feeder import Feeder
from feederopt.network.topology import DisjointSet


class Departure(NamedTuple):
    """All that makes a state's flow differ from its tree's."""

    states: tuple[tuple[int, tuple[int, ...]], ...]
    """Branches, each with the states of its members."""
    dead_buses: tuple[int, ...]


def parents(grid: Grid, feed: Array) -> Array:
    """By case and bus: the bus that feeds it. A source is its own."""
    tails = np.append(grid.arc["tail"], 0)  # with an entry for NO_ARC, in case there are no arcs
    return np.where(feed == NO_ARC, np.arange(feed.shape[-1]), tails[feed])


def dead_buses(grid: Grid, feed: Array, branch_state: Array) -> Array:
    """By case and bus: whether a branch on its way to the source is open."""
    if branch_state.shape[-1] == 0:  # an outage has left only the sources
        return np.zeros(feed.shape, bool)
    feeding_state = np.take_along_axis(branch_state, branch_of(feed), axis=-1)
    is_dead = (feed != NO_ARC) & (feeding_state != CLOSED)
    above = parents(grid, feed)
    while True:
        more = is_dead | np.take_along_axis(is_dead, above, axis=-1)
        if (more == is_dead).all():
            return is_dead
        is_dead = more


def departures(
    feeder: Feeder, tree_state: Array, member_state: Array, is_dead: Array
) -> Iterator[tuple[Departure, Array]]:
    """Each distinct departure among some cases, with the cases that have it."""
    members = feeder.members
    differs = member_state != members.following(tree_state)
    for group in members.groups.values():
        differs[:, group] = differs[:, group].any(axis=1, keepdims=True)
    differs &= ~(is_dead[:, members.elements.from_bus] & is_dead[:, members.elements.to_bus])
    # Cases with the same departure get the same row, and those without one a row of zeros.
    codes = np.hstack([np.where(differs, member_state + 1, 0), is_dead])
    cases_by_code: dict[bytes, list[int]] = {}
    for case in np.flatnonzero(codes.any(axis=1)).tolist():
        cases_by_code.setdefault(codes[case].tobytes(), []).append(case)
    for cases in cases_by_code.values():
        first = cases[0]
        states = tuple(
            (branch, tuple(member_state[first, members.of(branch)].tolist()))
            for branch in np.unique(members.branch[differs[first]]).tolist()
        )
        dead = tuple(np.flatnonzero(is_dead[first]).tolist())
        yield Departure(states, dead), np.array(cases)


def model_with(feeder: Feeder, model: Model, departure: Departure) -> Model:
    """The model on which a tree has the flow of that departure from it."""
    sections = {
        branch: feeder.members.section(branch, np.array(states))
        for branch, states in departure.states
    }
    dead = list(departure.dead_buses)
    grid = with_sections(model.grid, sections, dead)
    chains = model.chains
    if any(section.z_pu is not None for section in sections.values()):
        chains = make_chains(
            grid, model.start.state, model.start.feed, is_switched=model.tree_count > 0
        )
    # A dead bus has no voltage to keep, so its limits move out of the way.
    v_min_pu = model.bounds.v_min_pu.copy()
    v_min_pu[dead] = v_min_pu.min() / 2
    v_max_pu = model.bounds.v_max_pu.copy()
    v_max_pu[dead] = v_max_pu.max() * 2
    bounds = model.bounds._replace(v_min_pu=v_min_pu, v_max_pu=v_max_pu)
    return model._replace(grid=grid, chains=chains, bounds=bounds)


def live_neighbours(feeder: Feeder, dead: tuple[int, ...]) -> list[int]:
    """For each dead bus: the first live bus from which its dead area could be energised."""
    branches = feeder.branches
    is_dead = np.isin(np.arange(len(feeder.buses)), dead)
    is_near = branches.can_close & (is_dead[branches.from_bus] | is_dead[branches.to_bus])
    ends = np.array([branches.from_bus[is_near], branches.to_bus[is_near]]).T.tolist()
    position = {bus: number for number, bus in enumerate(dead)}
    areas = DisjointSet(len(dead))
    for first, second in ends:
        if first in position and second in position:
            areas.join(position[first], position[second])
    area = areas.labels().tolist()
    neighbour: dict[int, int] = {}
    both_ways = ends + [[second, first] for first, second in ends]
    for bus, dead_bus in sorted(both_ways):
        if bus not in position:
            neighbour.setdefault(area[position[dead_bus]], bus)
    return [neighbour[each] for each in area]
