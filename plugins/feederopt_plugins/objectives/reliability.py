"""Reliability objectives. Equation numbers are those of Biswal et al. (2021)."""

import numpy as np

from feederopt import Array, Flows, Objective, Study

HOURS_A_YEAR = 8760


class EnergyNotSupplied(Objective):
    """Energy not supplied in a year: what each branch carries while it is under repair (Biswal et
    al., 2021)."""

    unit = "kWh/year"

    def __init__(self, study: Study, base: Flows) -> None:
        super().__init__(study, base)
        data, branches = study.reliability, base.feeder.branches
        rates = np.full(len(branches), data.failure_rate)
        given = data.failure_rates
        for branch in {branches.index(name, "reliability.failure_rates") for name in given}:
            common = given.get(branches.names[branch], data.failure_rate)
            # Parallel members are taken to carry equal shares.
            own = [
                given.get(name, given.get(id_, common)) for name, id_ in branches.members[branch]
            ]
            rates[branch] = np.mean(own)
        self._hours_out = data.load_factor * data.repair_hours * rates

    def measure(self, flows: Flows) -> Array:
        return (flows.current_pu * flows.closed * self._hours_out).sum(axis=2)  # (12)


class ReliabilityIndex(Objective):
    """The share of a year's demand that is supplied (Biswal et al., 2021); maximised."""

    sense = "max"

    def __init__(self, study: Study, base: Flows) -> None:
        super().__init__(study, base)
        self._not_supplied = EnergyNotSupplied(study, base)

    def measure(self, flows: Flows) -> Array:
        demand_kwh = HOURS_A_YEAR * np.average(flows.load_kva.real, weights=flows.hours)
        return 1 - self._not_supplied.measure(flows) / (demand_kwh or 1)  # (11)
