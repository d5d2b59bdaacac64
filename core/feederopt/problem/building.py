"""From a feeder and a study to the Model that kernels take."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.model import NO_GENE, Decision, Fleet, Model, OperatingLimits
from feederopt.flow.chains import make_chains
from feederopt.flow.grid import STATE_COUNT, feeding_arcs, make_grid, movable_branches
from feederopt.network.feeder import Feeder
from feederopt.network.topology import spanning_state
from feederopt.problem.controls.roster import EVERYTHING, Controls
from feederopt.problem.controls.switching import locked_members
from feederopt.problem.controls.unit_layout import lay_out_fleet
from feederopt.problem.demand import demand_of
from feederopt.problem.shedding import Shedding, make_shedding
from feederopt.problem.spare_options import find_spares, idle_buses
from feederopt.problem.spares import Spares, ties_of
from feederopt.problem.stated_limits import SEARCH_TOLERANCE, StatedLimits, limits_of
from feederopt.study.schema import Study


class Choices(NamedTuple):
    """Which of a study's decisions get genes."""

    free: Collection[str] = EVERYTHING
    """The names of the controls that do."""
    held: Decision | None = None
    """What the others keep to; by default, the network as it is."""
    with_spares: bool = False
    """Whether all that could be taken out of service gets genes too."""
    growth: Mapping[str, float] = {}
    """By control: what its default size is multiplied by."""


class Built(NamedTuple):
    model: Model
    spares: Spares
    shedding: Shedding | None
    """None unless a plan may leave load without supply. There are then no spares."""
    gene_count: int
    """The trees' genes come first, then the units', and then the spares' or the cuts'."""


def build_model(feeder: Feeder, study: Study, choices: Choices | None = None) -> Built:
    choices = choices or Choices()
    controls = Controls.of(feeder, study)
    limits = limits_of(feeder, study.limits)
    is_locked = locked_members(feeder, study)
    is_locked_branch = np.isin(np.arange(len(feeder.branches)), feeder.members.branch[is_locked])
    grid = make_grid(feeder, is_locked_branch, limits.loading + SEARCH_TOLERANCE)

    states, feeds = _starting_trees(feeder, len(study.periods), choices.held)
    ties = ties_of(grid, states)
    schedule_count = 0
    if controls.switching.name in choices.free:
        schedule_count = controls.switching.schedule_count
    tree_count = schedule_count if ties.size else 0

    demand = demand_of(feeder, study.periods)
    fleet, site, gene_count = lay_out_fleet(
        controls, demand.total_load_kva, tree_count * ties.shape[1], choices.free, choices.growth
    )
    model = Model(
        grid=grid,
        chains=make_chains(grid, states, feeds, is_switched=tree_count > 0),
        fleet=fleet,
        bounds=_operating_limits(feeder, study, limits),
        demand_kva=demand.constant_kva,
        dependent_kva=demand.dependent_kva,
        source_v_pu=demand.source_v_pu,
        load_kva=demand.total_load_kva,
        hours=np.array([period.hours for period in study.periods]),
        start=Decision(states, feeds, *_starting_units(fleet, site, choices.held)),
        ties=ties,
        tree_count=tree_count,
    )

    if may_shed(study) or not feeder.is_within_reach.all():
        cut_schedules = schedule_count if may_shed(study) else 0
        shedding = make_shedding(feeder, model, is_locked, cut_schedules, gene_count)
        no_spares = Spares((), ~feeder.is_energised, np.zeros((0, 0), int), feeder, model)
        return Built(model, no_spares, shedding, gene_count + shedding.genes.size)
    if not choices.with_spares:
        schedule_count = 0
    spares = _spares(feeder, model, limits, is_locked, schedule_count, gene_count)
    return Built(model, spares, None, gene_count + spares.genes.size)


def may_shed(study: Study) -> bool:
    """Whether a study's plans may shed load that switching could reach."""
    is_one_search = not (study.stages or study.pareto)
    return bool(study.switching.outages) and study.restoration.shed and is_one_search


def _starting_trees(
    feeder: Feeder, period_count: int, held: Decision | None
) -> tuple[Array, Array]:
    """The branch states and the feeding arcs, by period."""
    if held is not None:
        return held.state.copy(), held.feed.copy()
    state = spanning_state(feeder.buses, feeder.branches, feeder.branches.state)
    feed = feeding_arcs(feeder, state)
    return np.tile(state, (period_count, 1)), np.tile(feed, (period_count, 1))


def _starting_units(fleet: Fleet, site: Array, held: Decision | None) -> tuple[Array, Array]:
    """The sites, and the sizes by period. A unit is off unless it is held."""
    size_kva = np.zeros((len(fleet.share), len(site)), complex)
    if held is None:
        return site, size_kva
    is_held = fleet.unit["size_gene"] == NO_GENE
    size_kva[:, is_held] = held.size_kva[:, is_held]
    return np.where(is_held, held.site, site), size_kva


def _spares(
    feeder: Feeder,
    model: Model,
    limits: StatedLimits,
    is_locked: Array,
    schedule_count: int,
    first_gene: int,
) -> Spares:
    """The spares, with a gene for each in every schedule. There may be no schedules."""
    if schedule_count:
        may_be_dead = idle_buses(feeder, limits, is_fixed=~movable_branches(model.grid))
    else:
        may_be_dead = ~feeder.is_energised
    offered = find_spares(
        feeder,
        is_locked,
        may_be_dead,
        with_all=schedule_count > 0,
        is_scheduled=schedule_count > 1 and model.bounds.operations < math.inf,
    )
    shape = (schedule_count, len(offered)) if offered else (0, 0)
    genes = first_gene + np.arange(math.prod(shape)).reshape(shape)
    return Spares(offered, may_be_dead, genes, feeder, model)


def _operating_limits(feeder: Feeder, study: Study, limits: StatedLimits) -> OperatingLimits:
    members = feeder.members
    branch_count = len(feeder.branches)
    loading = np.full(branch_count, np.inf)
    np.minimum.at(loading, members.branch, limits.loading)
    open_switches = np.zeros((branch_count, STATE_COUNT), np.int32)
    for state in range(STATE_COUNT):
        member_state = members.following(np.full(branch_count, state, np.uint8))
        by_member = members.open_switches[np.arange(len(member_state)), member_state]
        open_switches[:, state] = np.bincount(members.branch, by_member, branch_count)
    most_operations = study.switching.max_operations
    return OperatingLimits(
        v_min_pu=np.maximum(limits.v_min_pu - SEARCH_TOLERANCE, 0),
        v_max_pu=limits.v_max_pu + SEARCH_TOLERANCE,
        loading=loading + SEARCH_TOLERANCE,
        operations=math.inf if most_operations is None else float(most_operations),
        present=feeder.branches.input_state.copy(),
        open_switches=open_switches,
    )
