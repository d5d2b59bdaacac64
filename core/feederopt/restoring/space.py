"""The choices of a restoration, as the arrays that its kernels take."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.model import Model
from feederopt.flow.arcs import both_arcs
from feederopt.flow.grid import Grid, make_grid, member_rows, with_sections
from feederopt.jit.by_reference import by_reference
from feederopt.network.elements import CLOSED, ISOLATED
from feederopt.network.feeder import Feeder
from feederopt.network.topology import connected_areas
from feederopt.problem.member_options import Option, isolated_state
from feederopt.problem.stated_limits import SEARCH_TOLERANCE, StatedLimits

NO_OPTION = -1

OPTION = np.dtype(
    [
        ("state", "i8"),  # of the branch
        ("operations", "i8"),  # from the state in the input
        # The rest is for a branch of parallel members, whose section depends on which are closed.
        ("z", "c16", 2),  # by arc
        ("end_shunt", "c16", 2),
        ("first_row", "i8"),  # in Space.member_share and member_own
    ],
    align=True,
)

BRANCH = np.dtype(
    [
        ("resting", "i8"),  # its options are option[resting:end], with that of no switching first
        ("end", "i8"),
        ("to_close", "i8"),  # the closed option with the fewest operations, or NO_OPTION
        ("to_open", "i8"),
    ],
    align=True,
)

_MOST_BUSES_IN_REGION = 600


@by_reference
class Space(NamedTuple):
    model: Model
    """With the limits to keep to. Choosing an option of parallel members changes its grid."""
    branch: Array
    option: Array
    member_share: Array
    member_own: Array
    movable: Array
    """The branches that have more than one option."""
    weight: Array
    """By bus: what it counts if it is dead."""
    total_weight: float
    injection: Array
    """By period: the units that run wherever their bus is live."""
    most_operations: int
    counts_operations: bool
    """Whether fewer operations go before less loss."""
    is_monotone: bool
    """Whether more load can only lower every voltage and raise every current."""


def with_limits(feeder: Feeder, model: Model, limits: StatedLimits) -> Model:
    """A model with a grid of its own, which is held to other limits."""
    branch_count = len(feeder.branches)
    loading = np.full(branch_count, np.inf)
    np.minimum.at(loading, feeder.members.branch, limits.loading)
    bounds = model.bounds._replace(
        v_min_pu=limits.v_min_pu - SEARCH_TOLERANCE,
        v_max_pu=limits.v_max_pu + SEARCH_TOLERANCE,
        loading=loading + SEARCH_TOLERANCE,
    )
    if not feeder.members.groups:  # only parallel members have their limits in the grid
        return model._replace(bounds=bounds)
    grid = make_grid(feeder, np.ones(branch_count, bool), limits.loading + SEARCH_TOLERANCE)
    return model._replace(grid=grid._replace(has_end_shunts=True), bounds=bounds)


def make_space(
    feeder: Feeder,
    model: Model,
    options: list[list[Option]],
    weight: Array,
    injection: Array,
    counts_operations: bool,
) -> Space:
    """`model` comes from `with_limits`, and `options` go by branch."""
    counts = np.array([len(each) for each in options], int)
    branch = np.zeros(len(options), BRANCH)
    branch["end"] = np.cumsum(counts)
    branch["resting"] = branch["end"] - counts
    option, share, own = _option_records(feeder, model.grid, options)
    branch["to_close"] = _cheapest(option, counts, option["state"] == CLOSED)
    branch["to_open"] = _cheapest(option, counts, option["state"] != CLOSED)
    return Space(
        model=model,
        branch=branch,
        option=option,
        member_share=share,
        member_own=own,
        movable=np.flatnonzero(counts > 1),
        weight=weight,
        total_weight=float(weight.sum()),
        injection=injection,
        most_operations=int(min(model.bounds.operations, np.iinfo(np.int32).max)),
        counts_operations=counts_operations,
        is_monotone=_is_monotone(feeder, model, injection),
    )


def _option_records(
    feeder: Feeder, grid: Grid, options: list[list[Option]]
) -> tuple[Array, Array, Array]:
    """The options, and the rows of the members' shares and own currents that they point to."""
    members = feeder.members
    branch_of_option = np.repeat(np.arange(len(options)), [len(each) for each in options])
    flat = [states for each in options for states in each]
    first_member = members.first[branch_of_option]
    input_state = members.elements.input_state

    option = np.zeros(len(flat), OPTION)
    option["state"] = [states[0] for states in flat]
    option["operations"] = members.operations(
        first_member, input_state[first_member], option["state"]
    )
    share: list[complex] = []
    own: list[complex] = []
    for number in np.flatnonzero(np.isin(branch_of_option, list(members.groups))).tolist():
        branch = int(branch_of_option[number])
        group = members.of(branch)
        states = np.array(flat[number], np.uint8)
        apart = with_sections(grid, {branch: members.section(branch, states)})
        record = option[number]
        record["state"] = CLOSED if (states == CLOSED).any() else ISOLATED
        record["operations"] = members.operations(group, input_state[group], states).sum()
        record["z"] = apart.arc["z"][both_arcs(branch)]
        record["end_shunt"] = apart.end_shunt[both_arcs(branch), CLOSED]
        record["first_row"] = len(share)
        share += apart.member_share[member_rows(grid, branch)].tolist()
        own += apart.member_own[member_rows(grid, branch), CLOSED].tolist()
    return option, np.array(share, complex), np.array(own, complex)


def _cheapest(option: Array, counts: Array, is_wanted: Array) -> Array:
    """By branch: the first of its wanted options that take the fewest operations."""
    branch_of_option = np.repeat(np.arange(len(counts)), counts)
    best_first = np.argsort(option["operations"], kind="stable")
    best_first = best_first[is_wanted[best_first]]
    branches, position = np.unique(branch_of_option[best_first], return_index=True)
    cheapest = np.full(len(counts), NO_OPTION)
    cheapest[branches] = best_first[position]
    return cheapest


def _is_monotone(feeder: Feeder, model: Model, injection: Array) -> bool:
    """It is if all loads draw constant P and Q through resistance and inductance alone."""
    grid = model.grid
    has_shunts = grid.end_shunt.any() or grid.bus["shunt"].any() or len(model.dependent_kva)
    has_units = injection["s_kva"].any() or injection["y_pu"].any()
    if has_shunts or has_units or feeder.members.groups:
        return False
    values = np.concatenate([model.demand_kva.ravel(), grid.arc["z"]])
    return bool((values.real >= 0).all() and (values.imag >= 0).all())


def far_buses(feeder: Feeder, find_trouble: Callable[[], Array]) -> Array:
    """By bus: whether it is in a feeder so far from any trouble that a search leaves it alone.

    Feeders meet only at the sources, so one that is not switched keeps its flow. The search takes
    the feeders with a troubled bus, their neighbours across a tie, and more while they are few.
    """
    buses = feeder.buses
    branches = feeder.branches
    if len(buses) <= _MOST_BUSES_IN_REGION:
        return np.zeros(len(buses), bool)
    is_between = ~buses.is_source[branches.from_bus] & ~buses.is_source[branches.to_bus]
    is_closed = feeder.members.branch_states(isolated_state(feeder)) == CLOSED
    area = connected_areas(buses, branches, is_between & is_closed)
    ends = area[np.array([branches.from_bus, branches.to_bus])[:, is_between & branches.can_close]]
    is_near = np.isin(area, area[find_trouble()])
    while True:
        touches = np.isin(ends, area[is_near]).any(axis=0)
        is_wider = is_near | np.isin(area, ends[:, touches])
        if is_wider.sum() > _MOST_BUSES_IN_REGION or (is_wider == is_near).all():
            return ~is_wider & ~buses.is_source
        is_near = is_wider
