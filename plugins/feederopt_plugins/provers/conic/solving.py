"""Assembling the program, running SCIP on it, and reading its answers."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, quicksum

from feederopt import Array, Candidates, FeederProblem, Proof
from feederopt.kernels import Decision, Model, encode_all, new_decision, new_workspace

from .branch_flow import BranchFlow
from .circuits import circuits_of
from .cones import Cones
from .layout import lay_out
from .trees import Tree, limit_operations
from .units import Units

# Only plans that beat the best known by this share are sought, so finding none proves this gap.
_GAP = 1e-4
_OBJECTIVE_SIZE = 1000.0
_MOST_SOLUTIONS = 20


def branch_and_bound(
    problem: FeederProblem, best: Candidates, go_on: Callable[[float], bool], seconds: float
) -> Proof:
    deadline = time.perf_counter() + seconds
    (model, spares), nothing = _model_and_spares(problem, best.x), np.zeros((0, problem.n_var))
    sources, bounds = model.grid.sources, model.bounds
    set_points = model.source_v_pu
    if ((set_points < bounds.v_min_pu[sources]) | (set_points > bounds.v_max_pu[sources])).any():
        return Proof(math.inf, nothing)

    cutoff_kwh = math.inf if best.cv else float(best.f) - _GAP * abs(float(best.f))
    scip, layout = _new_solver(), lay_out(model, circuits_of(model, spares))
    trees = [
        Tree(scip, model, layout)
        for _ in range(max(model.tree_count, len(problem.spares.genes), 1))
    ]
    limit_operations(scip, model, layout, trees)
    drawn_kwh = layout.base_kva * model.hours.sum()
    typical_kwh = max(0.1 * drawn_kwh if best.cv else abs(cutoff_kwh), 1e-6 * drawn_kwh)
    cones = Cones()
    units, losses = Units(scip, model, layout.base_kva), []
    for period, hours in enumerate(model.hours.tolist()):
        if not go_on(-math.inf):
            return Proof(-math.inf, nothing)
        tree = trees[period % len(trees)]
        flow = BranchFlow(scip, model, layout, tree, units, period, cutoff_kwh, cones, typical_kwh)
        losses.append(hours * layout.base_kva * flow.loss)
    cones.include_in(scip)
    per_kwh = _OBJECTIVE_SIZE / typical_kwh
    scip.setObjective(per_kwh * quicksum(losses))
    if cutoff_kwh < math.inf:
        scip.setObjlimit(per_kwh * cutoff_kwh)

    def lower_kwh() -> float:
        bound = scip.getDualbound()
        is_infinite = scip.isInfinity(abs(bound))
        return min(math.copysign(math.inf, bound) if is_infinite else bound / per_kwh, cutoff_kwh)

    reported = [-math.inf]

    def report() -> bool:
        reported[0] = lower_kwh()
        return go_on(reported[0])

    watcher = _Watcher(report)
    scip.includeEventhdlr(watcher, "watcher", "reports the bound, and stops when told to")
    scip.setParam("limits/time", min(max(deadline - time.perf_counter(), 0), 1e20))
    try:
        scip.optimize()
        # Under a cutoff, "infeasible" says only that nothing better exists.
        lower = cutoff_kwh if scip.getStatus() == "infeasible" else lower_kwh()
    except Exception as error:  # pyscipopt raises no narrower kind
        if "LP solver" not in str(error):
            raise
        lower = reported[0]  # it gave up on numerical grounds; what it had shown until then holds
    if watcher.error:
        raise watcher.error
    met = (_vector(problem, trees, units, s) for s in scip.getSols()[:_MOST_SOLUTIONS])
    return Proof(lower, np.vstack([nothing, *met]))


def _model_and_spares(problem: FeederProblem, x: Array) -> tuple[Model, Any]:
    """Where no switch can move, whatever is dead stays so, and one model serves for every plan."""
    model, spares = problem.model, problem.spares
    if model.tree_count or spares.genes.size or not spares.offered:
        return model, spares
    held = spares.model_for(x)
    assert held is not None
    return held._replace(start=model.start), None


def _new_solver() -> Any:
    scip = pyscipopt.Model()
    scip.hideOutput()
    # A good plan is known already, so all effort goes to the bound. General cuts make the LP dense,
    # and strong branching costs more LP iterations than it saves.
    scip.setHeuristics(SCIP_PARAMSETTING.OFF)
    scip.setSeparating(SCIP_PARAMSETTING.OFF)
    scip.setParams({"branching/pscost/priority": 100_000, "presolving/maxrestarts": 0})
    # SCIP cannot see the cones, so it must not take the rest for the whole problem.
    scip.setParams({"misc/usesymmetry": 0, "constraints/components/maxprerounds": 0})
    scip.setParams({"misc/catchctrlc": False, "timing/clocktype": 2})
    return scip


class _Watcher(pyscipopt.Eventhdlr):
    _EVENTS = (SCIP_EVENTTYPE.NODESOLVED, SCIP_EVENTTYPE.LPEVENT, SCIP_EVENTTYPE.ROWADDEDLP)

    def __init__(self, go_on: Callable[[], bool]) -> None:
        self._go_on = go_on
        self.error: BaseException | None = None

    def eventinitsol(self) -> None:
        for event in self._EVENTS:
            self.model.catchEvent(event, self)

    def eventexec(self, event: Any) -> None:
        try:
            is_done = not self._go_on()
        except BaseException as error:  # it cannot pass through SCIP, and is raised afterwards
            self.error, is_done = error, True
        if is_done:
            self.model.interruptSolve()


def _vector(problem: FeederProblem, trees: list[Tree], units: Units, solution: Any) -> Array:
    """The vector of a solution. If that has an island, a radial state near it."""
    model: Model = problem.model
    stack, x = new_decision(model, 1), np.empty((1, problem.n_var))
    decision = Decision(*(part[0] for part in stack))
    chosen = [trees[period % len(trees)].read(solution) for period in range(len(model.hours))]
    decision.state[:] = [[way.state for way in ways] for ways in chosen]
    units.read(solution, decision)
    encode_all(model, stack, x, new_workspace(model))
    for genes, ways in zip(problem.spares.genes, chosen, strict=False):
        for number, spare in enumerate(problem.spares.offered):
            x[0, genes[number]] = problem.spares.gene_value(number, ways[spare.branch].option)
    return x
