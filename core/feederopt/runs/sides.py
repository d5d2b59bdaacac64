"""The network before and after a plan, solved in full."""

from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.network.elements import base_a
from feederopt.network.feeder import Feeder
from feederopt.network.plan import Plan
from feederopt.problem.feeder_problem import FeederProblem
from feederopt.problem.flows import Flows
from feederopt.problem.model import Bounds
from feederopt.problem.plans import present_plan


class Side(NamedTuple):
    """After an outage the two sides differ in their elements, which match by name."""

    flows: Flows
    bounds: Bounds

    @property
    def feeder(self) -> Feeder:
        return self.flows.feeder

    @property
    def current_a(self) -> Array:
        """By period and branch, at the from end."""
        feeder = self.feeder
        return self.flows.current_pu[0] * base_a(feeder.buses.kv[feeder.branches.from_bus])


def solve_sides(problem: FeederProblem, plan: Plan) -> tuple[Side, Side]:
    before = problem._before
    return (
        Side(before.flows(present_plan(before.feeder)), before.model.bounds),
        Side(problem.flows(plan), problem.model.bounds),
    )


def matched(values: Array, names: tuple[str, ...], wanted: tuple[str, ...]) -> Array:
    """Columns by `names` as columns by `wanted`, with NaN for those that are missing."""
    position = {name: at for at, name in enumerate(names)}
    padded = np.column_stack([values, np.full(len(values), np.nan)])
    return padded[:, [position.get(name, -1) for name in wanted]]
