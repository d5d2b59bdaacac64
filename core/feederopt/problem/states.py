"""Solving the states that a network passes through while it is switched."""

from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.network.elements import CLOSED
from feederopt.network.plan import Plan
from feederopt.problem.building import build_model
from feederopt.problem.encoding import encode_all
from feederopt.problem.evaluator import Evaluator
from feederopt.problem.feeder_problem import FeederProblem
from feederopt.problem.flows import solve_flows
from feederopt.problem.model import new_decision, new_workspace
from feederopt.problem.plans import as_given
from feederopt.problem.study import Study


class Strain(NamedTuple):
    """How a state fares. Figures are None where there are none."""

    excess: float
    """Over the limits, as in G; 0 if the state cannot be judged."""
    v_min: float | None = None
    max_loading: float | None = None


class States:
    """Radial states at the load of one period, with the plan's units running."""

    def __init__(self, problem: FeederProblem, plan: Plan, period: int) -> None:
        self._feeder, own = problem.feeder, problem.study
        self._study = Study(network=own.network, periods=(own.periods[period],), limits=own.limits)
        free, self._n_var = build_model(self._feeder, self._study)
        model = "shunt" if "shunt" in (plan.capacitor_model, own.capacitors.model) else "constant-q"
        alone = {"periods": (plan.periods[period % len(plan.periods)],), "capacitor_model": model}
        given = as_given(self._feeder, free, plan.model_copy(update=alone))
        start = given.start._replace(state=free.start.state, feed=free.start.feed)
        self._evaluator = Evaluator(free._replace(fleet=given.fleet, start=start))

    def strains(self, states: Array) -> list[Strain]:
        model, x = self._evaluator.model, np.empty((len(states), self._n_var))
        decisions = new_decision(model, len(states))
        decisions.state[:, 0] = states
        encode_all(model, decisions, x, new_workspace(model))
        flows = solve_flows(self._feeder, self._study, self._evaluator, x)
        # No vector stands for a state in which a transformer's switch has yet to move.
        is_reached = (flows.closed[:, 0] == (states == CLOSED)).all(axis=1)
        strains = []
        for row, excess in enumerate((np.maximum(flows.g, 0).sum(axis=1) * is_reached).tolist()):
            if is_reached[row] and flows.converged[row, 0]:
                loading = float(flows.loading[row].max()) if model.grid.has_ratings else None
                strains.append(Strain(excess, float(flows.v_pu[row].min()), loading))
            else:
                strains.append(Strain(excess))
        return strains
