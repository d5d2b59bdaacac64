"""Reliability objectives. Equation numbers are those of Biswal et al. (2021)."""

import numpy as np

from feederopt import Array, Feeder, Flows, Objective, Reliability, Study

HOURS_A_YEAR = 8760


def _hours_out(data: Reliability, feeder: Feeder) -> Array:
    """By branch: its hours under repair in a year. A study may name a branch, or its members."""
    branches = feeder.branches
    hours = np.full(len(branches), data.failure_rate * data.repair_hours)
    for field in ("failure_rates", "repair_times"):
        key = f"reliability.{field}"
        for given_name in getattr(data, field):
            branch = branches.index(given_name, key, key=key)
            by_member = []
            for label in branches.member_labels[branch]:
                rate, repair_hours = data.of(*label, branches.names[branch])
                by_member.append(rate * repair_hours)
            hours[branch] = np.mean(by_member)  # Parallel members are taken to carry equal shares.
    return hours


class EnergyNotSupplied(Objective):
    """Energy not supplied in a year: what each branch carries while it is under repair (Biswal et
    al., 2021)."""

    unit = "kWh/year"

    def __init__(self, study: Study, base: Flows) -> None:
        super().__init__(study, base)
        data = study.reliability
        self._hours_out = data.load_factor * _hours_out(data, base.feeder)

    def measure(self, flows: Flows) -> Array:
        carried = np.where(flows.closed, flows.current_pu, 0.0)
        return (carried * self._hours_out).sum(axis=2)  # (12)


class ReliabilityIndex(Objective):
    """The share of a year's demand that is supplied (Biswal et al., 2021); maximised."""

    sense = "max"

    def __init__(self, study: Study, base: Flows) -> None:
        super().__init__(study, base)
        self._not_supplied = EnergyNotSupplied(study, base)

    def measure(self, flows: Flows) -> Array:
        demand_kwh = HOURS_A_YEAR * np.average(flows.load_kva.real, weights=flows.hours)
        return 1 - self._not_supplied.measure(flows) / (demand_kwh or 1)  # (11)
