"""The indices of reliability: who loses supply in each outage, and for how long.

A bus that stays dead waits for the repair. One that the fault or its protection interrupts, and
that is supplied again, waits for the switching.
"""

from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import InputError
from feederopt.network.elements import CLOSED, OPEN_AT_FROM
from feederopt.network.feeder import Feeder, given_members
from feederopt.network.topology import grow_forest
from feederopt.places import Place
from feederopt.problem.formulation import Formulation
from feederopt.screening.contingency_records import ReliabilityIndices
from feederopt.screening.outage_cases import Restoring
from feederopt.study.economics import Reliability
from feederopt.text import counted


class Interruptions(NamedTuple):
    """What one outage adds in a year."""

    energy_kwh: float
    customers: float
    customer_hours: float


def require_known_names(feeder: Feeder, data: Reliability) -> None:
    for field in ("failure_rates", "repair_times"):
        for name in getattr(data, field):
            given_members(feeder, name, f"reliability.{field}")
    key = "reliability.customers"
    for name in data.customers:
        feeder.provenance.given.buses.index(name, key, key=key)
    if data.customers and not any(data.customers.values()):
        raise InputError(f"{key}: give at least one customer.", place=Place(key=key))


class Exposure:
    """The loads, the customers and the feeders of one case."""

    def __init__(self, healthy: Formulation, data: Reliability, all_hours: float) -> None:
        """`all_hours` are those of the whole study, of which the case may have a part."""
        feeder = healthy.feeder
        self._feeder = feeder
        self._data = data
        hours = healthy.model.hours
        self._mean_kw = data.load_factor * (hours @ healthy.load_kw) / all_hours
        self._customers = np.zeros(len(feeder.buses))
        for name, count in data.customers.items():
            if name in feeder.buses:
                self._customers[feeder.buses.index(name, "")] += count * hours.sum() / all_hours
        self._forest = grow_forest(feeder.buses, feeder.branches, feeder.branches.state)
        self._own_data = _by_member_id(feeder, data)

    def of(self, member_id: str, restoring: Restoring) -> Interruptions:
        rate, repair_hours = self._own_data.of(member_id)
        is_interrupted = restoring.is_cut_off | restoring.stays_dead
        if self._data.protection == "feeder" and member_id in self._feeder.members.elements:
            is_interrupted |= self._tripped(self._feeder.members.elements.index(member_id, ""))
        switching_hours = min(self._data.switching_hours, repair_hours)
        hours = np.where(restoring.stays_dead, repair_hours, switching_hours * is_interrupted)
        return Interruptions(
            energy_kwh=rate * float(self._mean_kw @ hours),
            customers=rate * float(self._customers @ (hours > 0)),
            customer_hours=rate * float(self._customers @ hours),
        )

    def _tripped(self, member: int) -> Array:
        """By bus: whether it is on the feeder whose breaker clears a fault on a line.

        A feeder begins with the line that leaves a source, or the busbar behind a transformer.
        Transformers, and lines in parallel, are taken to have protection of their own.
        """
        feeder = self._feeder
        elements = feeder.members.elements
        forest = self._forest
        branch = feeder.members.branch[member]
        is_tripped = np.zeros(len(feeder.buses), bool)
        if elements.is_transformer[member] or branch in feeder.members.groups:
            return is_tripped
        ends = (int(elements.from_bus[member]), int(elements.to_bus[member]))
        if elements.state[member] == CLOSED:
            bus = ends[0] if forest.feeding_branch[ends[0]] == branch else ends[1]
        elif elements.state[member] == OPEN_AT_FROM:
            bus = ends[1]
        elif elements.state[member] & OPEN_AT_FROM:
            return is_tripped
        else:
            bus = ends[0]

        head = None
        while (
            forest.parent[bus] >= 0
            and not feeder.branches.is_transformer[forest.feeding_branch[bus]]
        ):
            if not feeder.branches.is_coupler[forest.feeding_branch[bus]]:
                head = bus
            bus = forest.parent[bus]
        for bus in forest.order:
            is_tripped[bus] = bus == head or (
                forest.parent[bus] >= 0 and is_tripped[forest.parent[bus]]
            )
        return is_tripped


def _by_member_id(feeder: Feeder, data: Reliability) -> Reliability:
    """The same data under the ids of single lines. A name of several gives way to one's own."""
    ids = feeder.provenance.given.branches.ids
    update = {}
    for field in ("failure_rates", "repair_times"):
        named = [
            (given_members(feeder, name, field), value)
            for name, value in getattr(data, field).items()
        ]
        named.sort(key=lambda each: -len(each[0]))
        update[field] = {ids[member]: value for members, value in named for member in members}
    return data.model_copy(update=update)


def indices_of(
    data: Reliability, by_outage: list[Interruptions], is_all: bool
) -> ReliabilityIndices:
    total = Interruptions(*np.sum([Interruptions(0, 0, 0), *by_outage], axis=0).tolist())
    customer_count = sum(data.customers.values())
    return ReliabilityIndices(
        energy_not_supplied_kwh=total.energy_kwh,
        saifi=total.customers / customer_count if customer_count else None,
        saidi_hours=total.customer_hours / customer_count if customer_count else None,
        assumptions=_assumptions(data, len(by_outage), is_all),
    )


def _assumptions(data: Reliability, outage_count: int, is_all: bool) -> str:
    def figure(key: str, unit: str, exceptions: int = 0) -> str:
        text = f"{getattr(data, key):g} {unit}"
        if key not in data.model_fields_set:
            text += " (the default)"
        if exceptions:
            text += f", but for {exceptions:,} named"
        return text

    parts = [
        figure("failure_rate", "failures a year for each branch", len(data.failure_rates)),
        figure("repair_hours", "h to repair", len(data.repair_times)),
        figure("switching_hours", "h to switch"),
    ]
    trips = "its whole feeder" if data.protection == "feeder" else "only what lies beyond it"
    text = f"That is with {'; '.join(parts)}. A fault trips {trips}."
    if not is_all:
        text += f" It covers only the {counted(outage_count, 'outage')} listed."
    return text
