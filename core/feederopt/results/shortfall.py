"""What keeps a restoration from supplying more, and notes on what it leaves."""

from collections.abc import Iterator

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.limits import DIVERGED, VOLTAGE_SCALE_PU
from feederopt.engine.model import new_decision
from feederopt.errors import join_names
from feederopt.network.elements import CLOSED
from feederopt.network.topology import energised
from feederopt.notes import Note
from feederopt.places import Place
from feederopt.problem.breaches import excess_of
from feederopt.problem.controls.switching import locked_members
from feederopt.problem.flows import Flows
from feederopt.problem.formulation import Formulation, SolvedPlan
from feederopt.problem.plan_codec import with_units_of
from feederopt.problem.stated_limits import is_broken
from feederopt.results.restoration_records import NO_PATH, Obstacle, Restored

_MOST_TRIED = 32


def restored(formulation: Formulation, solved: SolvedPlan, is_proven: bool) -> Restored:
    obstacle = _obstacle_of(formulation, solved)
    return Restored(obstacle=obstacle, is_proven=is_proven, isolating=_isolating(formulation))


def _obstacle_of(formulation: Formulation, solved: SolvedPlan) -> Obstacle | None:
    """The limit that picking up one more load would break the least. None if no load is lost."""
    flows = solved.flows
    if not flows.unserved_kw.any():
        return None
    feeder = formulation.feeder
    period = int(flows.unserved_kw[0].argmax())
    is_dead = ~flows.energised[0, period]
    is_wanted = is_dead & feeder.is_within_reach & formulation.load_kw.any(axis=0)
    if not is_wanted.any():
        return Obstacle(limit=NO_PATH, element=None)

    state = flows.members.state[0, period]
    attempts = list(_pick_ups(formulation, state, is_dead, is_wanted))[:_MOST_TRIED]
    if not attempts:
        return Obstacle(limit=NO_PATH, element=None)
    member_state = flows.members.state.repeat(len(attempts), axis=0)
    is_same = (flows.members.state[0] == state).all(axis=1)
    member_state[:, is_same] = np.array(attempts)[:, None]
    units = formulation.plan_for_units(solved.plan)
    model = with_units_of(formulation.controls, formulation.model, units)
    tried = formulation.solve_states(model, new_decision(model, len(attempts)), member_state)
    found = [_worst_breach(formulation, tried, row) for row in range(len(attempts))]
    return min(found, key=lambda each: each[0])[1]


def _pick_ups(
    formulation: Formulation, state: Array, is_dead: Array, is_wanted: Array
) -> Iterator[Array]:
    """For each tie to a dead bus: the state that supplies through it as far as the next load."""
    feeder = formulation.feeder
    members = feeder.members
    branches = feeder.branches
    is_free = branches.is_switchable.copy()
    is_free[members.branch[locked_members(feeder, formulation.study)]] = False
    is_among_dead = is_dead[branches.from_bus] & is_dead[branches.to_bus]
    all_open = members.following(np.where(is_free, branches.movable_ends, 0).astype(np.uint8))
    divided = np.where((is_free & is_among_dead)[members.branch], all_open, state)

    at_the_edge = is_free & (is_dead[branches.from_bus] != is_dead[branches.to_bus])
    for tie in np.flatnonzero(at_the_edge).tolist():
        attempt = divided.copy()
        closing = [tie]
        while closing:
            attempt[members.of(closing[0])] = CLOSED
            is_live = energised(feeder.buses, branches, members.branch_states(attempt))
            if (is_live & is_wanted).any():
                yield attempt
                break
            leads_on = is_live[branches.from_bus] != is_live[branches.to_bus]
            closing = np.flatnonzero(is_free & is_among_dead & leads_on).tolist()


def _worst_breach(formulation: Formulation, flows: Flows, row: int) -> tuple[float, Obstacle]:
    if not flows.converged[row].all():
        return DIVERGED, Obstacle(limit="collapse", element=None)
    excess = excess_of(flows, formulation.ranking.tolerated)
    feeder = formulation.feeder
    worst = 0.0
    limit = "max_operations" if formulation.study.switching.max_operations is not None else "other"
    obstacle = Obstacle(limit=limit, element=None)
    limits = formulation.ranking.tolerated
    buses = feeder.buses.names
    for limit, beyond, allowed, names, scale in (
        ("v_min", excess.under_voltage_pu, limits.v_min_pu, buses, VOLTAGE_SCALE_PU),
        ("v_max", excess.over_voltage_pu, limits.v_max_pu, buses, VOLTAGE_SCALE_PU),
        ("loading", excess.overload, limits.loading, feeder.members.elements.names, 1.0),
    ):
        by_element = np.where(is_broken(beyond[row]), beyond[row], 0).max(axis=0)
        if by_element.max(initial=0) / scale > worst:
            at = int(by_element.argmax())
            worst = float(by_element[at]) / scale
            value = allowed[at] + (-by_element[at] if limit == "v_min" else by_element[at])
            obstacle = Obstacle(limit=limit, element=names[at], value=value, allowed=allowed[at])
    return worst, obstacle


def left_out_by_outage(formulation: Formulation) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The dead buses and the open branches that the feeder after the outage no longer has."""
    intact = formulation.intact
    feeder = formulation.feeder
    if not feeder.provenance.outages:
        return (), ()
    buses = tuple(name for name in intact.buses.names if name not in feeder.buses)
    elements = intact.members.elements
    is_open = (elements.state != CLOSED) | np.isin(elements.ids, feeder.provenance.outages)
    kept = feeder.members.elements
    return buses, tuple(name for name in elements.names_where(is_open) if name not in kept)


def _isolating(formulation: Formulation) -> tuple[str, ...]:
    """The switches and branches that are opened round a faulted section, if there is one."""
    provenance = formulation.feeder.provenance
    _, branches, switches = provenance.given
    if formulation.study.restoration.isolate != "section":
        return ()
    own_positions = provenance.positions[len(formulation.intact.provenance.positions) :]
    names = [switches.names[switches.index(each, "")] for each, _ in own_positions]
    return (*(branches.names[branches.index(each, "")] for each in provenance.outages), *names)


def notes_on_restoration(formulation: Formulation, flows: Flows) -> Iterator[Note]:
    feeder = formulation.feeder
    if not feeder.provenance.outages:
        return
    is_relaxed = formulation.ranking.tolerated is not formulation.limits
    if is_relaxed and formulation.shedding is not None and formulation.breaches(flows):
        yield TOLERATED_NOTE
    generating = generation_cut_off(formulation, flows)
    if generating:
        yield Note(
            f"The generation at these buses is cut off, and is not counted as load lost: "
            f"{join_names(generating)}.",
            "topology",
            Place(elements=generating),
        )


TOLERATED_NOTE = Note(
    "The network breaks some limits before any outage, and they still count as broken. Each may "
    "stay as far broken as it is, but load is shed where it would get worse. To allow more, set "
    "the limits.",
    "assumption",
    Place(key="limits"),
)


def generation_cut_off(formulation: Formulation, flows: Flows) -> tuple[str, ...]:
    """The dead buses that have generators of the network's own, or anything else but load."""
    feeder = formulation.feeder
    has_no_load = feeder.buses.needs_supply & ~formulation.load_kw.any(axis=0)
    generates = has_no_load | (feeder.buses.generation_kva != 0)
    return feeder.buses.names_where(generates & ~flows.energised[0].all(axis=0))
