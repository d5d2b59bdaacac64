"""From a feeder and a study to the Model that kernels take."""

import math
from collections.abc import Collection
from typing import get_args

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import InputError, listed
from feederopt.flow.chains import make_chains
from feederopt.flow.grid import feeding_arcs, make_grid
from feederopt.network.elements import CLOSED, ISOLATED, Network
from feederopt.network.feeder import Feeder
from feederopt.problem.demand import demand_of
from feederopt.problem.fleet import lay_out_fleet
from feederopt.problem.model import NO_GENE, Bounds, Decision, Model
from feederopt.problem.study import Kind, Study

DEFAULT_V_MIN_PU, DEFAULT_V_MAX_PU, DEFAULT_LOADING = 0.9, 1.1, 1.0
EVERYTHING = get_args(Kind)


def build_model(
    feeder: Feeder, study: Study, free: Collection[str] = EVERYTHING, held: Decision | None = None
) -> tuple[Model, int]:
    """The model, and the number of genes in its vectors.

    What is not `free` stays as in `held`, or else as it is at present.
    """
    periods, state = len(study.periods), feeder.branches.state
    grid = make_grid(feeder, locked_branches(feeder, study))
    states = np.tile(state, (periods, 1)) if held is None else held.state
    feeds = np.tile(feeding_arcs(feeder, state), (periods, 1)) if held is None else held.feed
    ties = np.nonzero((states != CLOSED) & (grid.arc["ways"][0::2] > 0))[1].reshape(periods, -1)
    tree_count = {"fixed": 0, "shared": 1, "per-period": periods}[study.switching.mode]
    tree_count = tree_count if ties.size and "switching" in free else 0

    demand = demand_of(feeder, study.periods)
    fleet, site, gene_count = lay_out_fleet(
        feeder, study, demand.total_load_kva, tree_count * ties.shape[1], free
    )
    size_kva = np.zeros((periods, len(site)), complex)
    if held is not None:
        is_held = fleet.unit["size_gene"] == NO_GENE
        site[is_held], size_kva[:, is_held] = held.site[is_held], held.size_kva[:, is_held]
    start = Decision(states.copy(), feeds.copy(), site, size_kva)
    model = Model(
        grid=grid,
        chains=make_chains(grid, start.state, start.feed, is_switched=tree_count > 0),
        fleet=fleet,
        bounds=_bounds(feeder, study),
        demand_kva=demand.constant_kva,
        dependent_kva=demand.dependent_kva,
        source_v_pu=demand.source_v_pu,
        load_kva=demand.total_load_kva,
        hours=np.array([period.hours for period in study.periods]),
        start=start,
        ties=ties.astype(np.int32),
        tree_count=tree_count,
    )
    return model, gene_count


def locked_branches(feeder: Feeder, study: Study) -> Array:
    """By branch: whether the study locks it, by its own name or by one of its switches."""
    locked = np.zeros(len(feeder.branches), bool)
    network = Network(feeder.buses, feeder.branches, feeder.switches)
    for name in study.switching.locked:
        locked[network.branch_index(name, "switching.locked")] = True
    return locked


def _bounds(feeder: Feeder, study: Study) -> Bounds:
    def limit(given: float | None, own: Array, default: float) -> Array:
        return np.nan_to_num(own, nan=default) if given is None else np.full(len(own), given)

    v_min_pu = limit(study.limits.v_min, feeder.buses.v_min_pu, DEFAULT_V_MIN_PU)
    v_max_pu = limit(study.limits.v_max, feeder.buses.v_max_pu, DEFAULT_V_MAX_PU)
    if (crossed := np.flatnonzero(v_min_pu > v_max_pu)).size:
        names = listed(feeder.buses.names[bus] for bus in crossed)
        raise InputError(f"limits: v_min is above v_max at bus {names}. Set both.")

    open_switches = np.ones((len(feeder.branches), ISOLATED + 1), np.int32)
    for branch in set(feeder.switches.branch.tolist()):
        open_switches[branch] = [
            len(feeder.switches.opened(branch, s)) for s in range(ISOLATED + 1)
        ]
    open_switches[:, CLOSED] = 0
    most_operations = study.switching.max_operations
    return Bounds(
        v_min_pu=v_min_pu,
        v_max_pu=v_max_pu,
        loading=limit(study.limits.loading, feeder.branches.max_loading, DEFAULT_LOADING),
        operations=math.inf if most_operations is None else float(most_operations),
        present=feeder.branches.arrived.copy(),
        open_switches=open_switches,
    )
