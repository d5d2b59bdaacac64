"""The genes by which a plan leaves load without supply after an outage.

A vector's first genes give a tree that reaches every bus. Then each branch that may move has a gene
that can *cut* it: give it one of its open states, whatever the tree says. All beyond a cut is dead,
and what is dead is not switched.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.departures import dead_buses
from feederopt.engine.model import Decision, Model
from feederopt.flow.grid import movable_branches
from feederopt.network.elements import CLOSED
from feederopt.network.feeder import Feeder
from feederopt.network.topology import DisjointSet, energised
from feederopt.problem.member_options import Option, options_by_branch, resting_state

# A gene cuts in the top part of its range, which is so wide that a random vector has few cuts.
_CUTS_IN_A_RANDOM_VECTOR = 2
_MOST_SHARE_THAT_CUTS = 0.25


@dataclass(frozen=True, eq=False)
class Shedding:
    """The cuts that a problem offers, and their genes. There may be none."""

    feeder: Feeder
    model: Model
    options: list[list[Option]]
    """By branch: all the states that a plan may give its members."""
    cuts: dict[int, Array]
    """By branch: its options but that of all members closed, as rows of their states."""
    genes: Array
    """Their positions, by schedule and entry of `cuts`."""

    @property
    def _share_that_cuts(self) -> float:
        return min(_CUTS_IN_A_RANDOM_VECTOR / max(len(self.cuts), 1), _MOST_SHARE_THAT_CUTS)

    @functools.cached_property
    def _only_open_state(self) -> Array:
        """By member without charging: the one of its open states that stands for all. Else 0."""
        members = self.feeder.members
        state = np.zeros(len(members.branch), np.uint8)
        for branch, options in self.cuts.items():
            state[members.of(branch)] = options.max(axis=0)
        state[members.elements.draws_charging] = 0
        return state

    def apply(self, x: Array, decisions: Decision) -> Array:
        """The states by row, period and member. Units on dead buses are turned off in place."""
        members = self.feeder.members
        elements = members.elements
        resting = resting_state(self.feeder)
        # The tree may run through a failed branch, to reach what is beyond any supply.
        state = np.where(elements.can_close, members.following(decisions.state), resting)
        self._cut(x, decisions.state, state)
        state = np.where(
            (state != CLOSED) & (self._only_open_state != 0), self._only_open_state, state
        )

        is_dead = dead_buses(self.model.grid, decisions.feed, members.branch_states(state))
        turn_off_dead_units(decisions, is_dead)
        is_idle = is_dead[..., elements.from_bus] & is_dead[..., elements.to_bus]
        return np.where(is_idle, resting, state)

    def _cut(self, x: Array, tree_state: Array, state: Array) -> None:
        if not self.genes.size:
            return
        genes = np.clip(np.nan_to_num(x[:, self.genes]), 0, 1)
        genes = np.broadcast_to(genes, (*state.shape[:2], len(self.cuts)))
        depth = 1 - (1 - genes) / self._share_that_cuts  # from 0 to 1 where it cuts
        is_used = (depth > 0).any(axis=(0, 1))
        for number, (branch, options) in enumerate(self.cuts.items()):
            if not is_used[number]:
                continue
            option = np.clip((depth[..., number] * len(options)).astype(int), 0, len(options) - 1)
            chosen = options[option]
            # An option that leaves a parallel member closed would make a loop of a tie.
            is_radial = (tree_state[..., branch] == CLOSED) | (chosen != CLOSED).all(axis=-1)
            applies = (depth[..., number] > 0) & is_radial
            group = self.feeder.members.of(branch)
            state[..., group] = np.where(applies[..., None], chosen, state[..., group])

    def tree_for(self, state: Array) -> Array:
        """A tree that reaches every bus, and has all that some branch states leave live."""
        buses = self.feeder.buses
        branches = self.feeder.branches
        start = self.model.start.state[0]
        is_movable = movable_branches(self.model.grid)
        is_closed = state == CLOSED
        best_first = [
            ~is_movable & (start == CLOSED),
            is_movable & is_closed & energised(buses, branches, state)[branches.from_bus],
            is_movable & is_closed,
            is_movable,
        ]
        rank = np.select(best_first, range(len(best_first)), default=len(best_first))
        trees = DisjointSet(len(buses), joined=np.flatnonzero(buses.is_source))
        tree = np.where(is_closed, branches.movable_ends, state)
        for branch in np.argsort(rank, kind="stable").tolist():
            is_usable = rank[branch] < len(best_first)
            if is_usable and trees.join(branches.from_bus[branch], branches.to_bus[branch]):
                tree[branch] = CLOSED
        return tree

    def encode(self, member_state: Array, tree_state: Array, x: Array) -> None:
        """Set the cuts of a vector, for states by period and member, and its trees by period."""
        members = self.feeder.members
        x[self.genes] = 0
        for schedule, genes in enumerate(self.genes):
            wanted = member_state[schedule]
            differs = wanted != members.following(tree_state[schedule])
            differing = set(members.branch[differs].tolist())
            for gene, (branch, options) in zip(genes, self.cuts.items(), strict=True):
                if branch not in differing:
                    continue
                for option in np.flatnonzero((options == wanted[members.of(branch)]).all(axis=1)):
                    depth = (option + 0.5) / len(options)
                    x[gene] = 1 - (1 - depth) * self._share_that_cuts


def turn_off_dead_units(decisions: Decision, is_dead: Array) -> None:
    """Change a stack of decisions. `is_dead` is by candidate, period and bus."""
    decisions.size_kva[np.take_along_axis(is_dead, decisions.site[:, None, :], axis=2)] = 0


def make_shedding(
    feeder: Feeder, model: Model, is_locked: Array, schedule_count: int, first_gene: int
) -> Shedding:
    """With a gene for each branch in every schedule, if any. `is_locked` is by member."""
    all_options = options_by_branch(feeder, is_locked | (schedule_count == 0))
    cuts = {}
    for branch, options in enumerate(all_options):
        if len(options) > 1:
            cuts[branch] = np.array([option for option in options if any(option)], np.uint8)
    shape = (schedule_count, len(cuts))
    genes = first_gene + np.arange(math.prod(shape)).reshape(shape)
    return Shedding(feeder, model, all_options, cuts, genes)
