"""Notes on what a plan does that its reader may not expect, and on how to read its figures."""

from collections.abc import Iterator, Sequence

import numpy as np

from feederopt.errors import join_names
from feederopt.network.elements import CLOSED
from feederopt.notes import Note
from feederopt.places import Place
from feederopt.problem.feeder_problem import FeederProblem, formulation_of, has_default_scoring
from feederopt.problem.flows import Flows
from feederopt.results.records import Device, SwitchOperation
from feederopt.results.scope import fixed_switches, short_list


def notes_on_spares(flows: Flows) -> Iterator[Note]:
    """On buses that the plan leaves dead, and on parallel lines that it switches apart."""
    feeder = flows.feeder
    goes_dead = feeder.is_energised & ~flows.energised[0].all(axis=0)
    buses = tuple(feeder.buses.names[bus] for bus in np.flatnonzero(goes_dead))
    if buses and not feeder.provenance.outages:
        yield Note(
            f"The plan takes supply from these buses, which have no load: {join_names(buses)}. "
            "To keep one supplied, give it a load or lock its branch.",
            "topology",
            Place(elements=buses),
        )

    members = feeder.members
    is_open_alone = (flows.members.state[0] != CLOSED) & flows.closed[0][:, members.branch]
    opened = np.flatnonzero(is_open_alone.any(axis=0))
    lines = tuple(members.elements.names[member] for member in opened)
    if lines:
        yield Note(
            f"The plan opens {join_names(lines)}, and leaves closed what is in parallel with it.",
            "topology",
            Place(elements=lines),
        )


def notes_on_fixed_switches(problem: FeederProblem, flows: Flows) -> Iterator[Note]:
    """Where the best plan found breaks a limit: the switches that no search could have moved."""
    fixed = fixed_switches(problem.feeder)
    if fixed and formulation_of(problem).breaches(flows):
        yield Note(
            f"No plan switches {short_list(fixed)}. If that could help, set those switches in the "
            "network.",
            "search",
            Place(elements=fixed),
        )


def notes_on_steps(problem: FeederProblem, operations: Sequence[SwitchOperation]) -> Iterator[Note]:
    """On the user's own limits, if the network passes through other states on its way."""
    names = problem.study.own_limits
    if names and len({operation.step for operation in operations}) > 1:
        yield Note(
            f"Only the plan itself is held to {join_names(names)}, and not the steps on the way.",
            "switching",
            Place(key="own_limits"),
        )


def caveats(problem: FeederProblem, devices: Sequence[Device]) -> Iterator[Note]:
    """On installed units, which are off in the base case, and on a subclass's own score."""
    with_installed = [
        control for control in formulation_of(problem).controls.units if control.installed
    ]
    if with_installed:
        place = Place(key=f"{with_installed[0].name}.installed")
        if any(device.installed for device in devices):
            yield Note("Before is the network with the installed units off.", "plan", place)
        else:
            yield Note("The installed units are off here; solve dispatches them.", "plan", place)
    if not has_default_scoring(problem):
        name = type(problem).__name__
        yield Note(f"The objective and the limits are those of the class {name}.", "plan")
