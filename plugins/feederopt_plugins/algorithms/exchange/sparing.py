"""The last part of a search: what to take out of service, which the annealer cannot decide.

Where all switching plans are few, each is tried. Otherwise spares are changed one at a time from
the best plan, then those that gained are changed together, and then some at random with the tree.
"""

import numpy as np

from feederopt import Array, Candidates, FeederProblem
from feederopt.kernels import ABSENT, CLOSED, NO_GENE, Model

from ...provers.switching_plans import count_plans, plans

_MOST_ENUMERATED_BUS_FLOWS, _MOST_ENUMERATED = 400_000, 20_000
_KICKED_BUS_FLOWS, _MOST_KICKS = 40_000, 3000
_PASSES = 3  # over all single changes, that the budget allows for
_ROWS = 256  # in a generation, so that progress and Ctrl-C are prompt


def annealing_model(problem: FeederProblem, start_x: Array) -> Model:
    """The model nearest to the truth for trees on which what is dead at present stays dead."""
    model = problem.model
    held = problem.spares.model_for(start_x) if problem.spares.offered else None
    if held is None:
        return model
    # A dead bus hangs on the tree by a branch that is really open. That takes no operation, until
    # a tie at the dead bus closes and so puts it to use.
    present, open_switches = model.bounds.present.copy(), model.bounds.open_switches.copy()
    tail, feed = model.grid.arc["tail"], model.start.feed[0]
    is_hanging = np.zeros(len(present), bool)
    is_hanging[[spare.branch for spare in problem.spares.offered if spare.start >= 0]] = True
    is_hanging &= model.start.state[0] == CLOSED
    for tie in model.ties[0]:
        for bus in tail[2 * tie : 2 * tie + 2]:
            while feed[bus] >= 0:
                branch, bus = feed[bus] >> 1, tail[feed[bus]]
                if is_hanging[branch]:
                    open_switches[tie, present[tie]] += open_switches[branch, present[branch]]
    present[is_hanging] = CLOSED
    bounds = model.bounds._replace(present=present, open_switches=open_switches)
    return model._replace(grid=held.grid, bounds=bounds)


class Sparing:
    """Proposals that the problem itself scores."""

    def __init__(self, problem: FeederProblem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._queue = np.zeros((0, problem.n_var))
        self._kicks_left = self._most_kicks(problem)
        self._has_begun = self._is_complete = False
        self._origin: Candidates | None = None
        """The plan whose single changes were last tried."""
        self._gains: list[tuple[float, float, Array]] = []

    @staticmethod
    def _most_kicks(problem: FeederProblem) -> int:
        return min(_KICKED_BUS_FLOWS // int(problem.model.demand_kva.size), _MOST_KICKS)

    @staticmethod
    def _plan_count(problem: FeederProblem) -> float:
        """Infinite if they are too many to try."""
        most = min(_MOST_ENUMERATED_BUS_FLOWS / problem.model.demand_kva.size, _MOST_ENUMERATED)
        count = count_plans(problem, most)
        return count if count <= most else np.inf

    @classmethod
    def evaluations(cls, problem: FeederProblem) -> int:
        """What it may need."""
        spares = problem.spares
        if not spares.offered:
            return 0
        if (count := cls._plan_count(problem)) < np.inf:
            return int(count) * (2 if len(problem.model.fleet.unit) else 1)
        options = sum(len(spare.branch_states) for spare in spares.offered) * len(spares.genes)
        return _PASSES * options + cls._most_kicks(problem)

    def propose(self, best: Candidates, remaining: float) -> Array | None:
        """None once it has nothing left to try."""
        if not len(self._queue) and not self._is_complete:
            self._queue = self._next_trials(best, remaining)
        rows, self._queue = self._queue[:_ROWS], self._queue[_ROWS:]
        return rows if len(rows) else None

    def note(self, scored: Candidates) -> None:
        """Remember the single changes that gained."""
        origin = self._origin
        if origin is None:
            return
        for cv, f, x in zip(scored.cv.tolist(), scored.f.tolist(), scored.x, strict=True):
            if (cv, f) < (origin.cv, origin.f) and np.count_nonzero(x != origin.x) == 1:
                self._gains.append((cv, f, x.copy()))

    def _next_trials(self, best: Candidates, remaining: float) -> Array:
        if not self._has_begun:
            self._has_begun = True
            starts = [best.x, *self._with_idle_units_off(best.x)]
            if len(starts) * self._plan_count(self._problem) <= remaining:
                self._is_complete = True
                return np.vstack([block for x in starts for block in plans(self._problem, x)])
            if len(starts) > 1:
                return np.vstack([starts[1], self._single_changes(starts[1])])
        if len(self._gains) > 1:
            return self._combined_gains()
        self._gains = []
        if self._origin is None or (self._origin.x != best.x).any():
            self._origin = best.copy()
            if len(changes := self._single_changes(best.x)):
                return changes
        return self._kicks(best.x)

    def _with_idle_units_off(self, x: Array) -> list[Array]:
        """A unit that runs keeps its bus supplied, so some plans need it off. Empty if none."""
        problem, off = self._problem, x.copy()
        fleet = problem.model.fleet
        if not len(fleet.unit):
            return []
        for unit, bus in zip(fleet.unit, problem.flows(x).unit_bus[0], strict=True):
            if bus != ABSENT and problem.spares.may_be_dead[bus] and unit["size_gene"] != NO_GENE:
                sizes = 1 if unit["one_size"] else len(problem.model.hours)
                off[unit["size_gene"] : unit["size_gene"] + sizes] = 0
        return [off] if (off != x).any() else []

    def _single_changes(self, x: Array) -> Array:
        genes, changes = self._problem.spares.genes.ravel(), [np.zeros((0, len(x)))]
        for gene, options in zip(genes, self._problem.spares.options(x[None]), strict=True):
            values = (np.flatnonzero(options[0]) + 0.5) / options.shape[1]
            if len(values) > 1:
                values = values[~np.isclose(values, x[gene])]
                changes.append(np.where(np.arange(len(x)) == gene, values[:, None], x))
        return np.vstack(changes)

    def _combined_gains(self) -> Array:
        """The best two together, the best three, and so on."""
        assert self._origin is not None
        origin_x, combined = self._origin.x, [self._origin.x]
        for _, _, x in sorted(self._gains, key=lambda gain: gain[:2]):
            is_new = (x != origin_x) & (combined[-1] == origin_x)
            combined.append(np.where(is_new, x, combined[-1]))
        self._gains = []
        return np.array(combined[2:])

    def _kicks(self, best_x: Array) -> Array:
        rng, spares, model = self._rng, self._problem.spares, self._problem.model
        count = min(self._kicks_left, _ROWS // 2)
        self._kicks_left -= count
        x = np.tile(best_x, (count, 1))
        tree_genes = model.tree_count * model.ties.shape[1]
        for share in (1.0, 0.4) if tree_genes else ():
            rows = np.flatnonzero(rng.random(count) < share)
            x[rows, rng.integers(tree_genes, size=len(rows))] = rng.random(len(rows))
        genes = spares.genes.ravel()
        is_changed = rng.random((count, len(genes))) < min(3 / max(len(genes), 1), 0.5)
        x[:, genes] = np.where(is_changed, rng.random(is_changed.shape), x[:, genes])
        return x
