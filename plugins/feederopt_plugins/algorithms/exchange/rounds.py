"""The compiled path: rounds of annealing on the problem's own model."""

import math
from dataclasses import dataclass

import numpy as np

from feederopt import Array
from feederopt.kernels import ABSENT, NO_GENE, Decision, Model, encode_all

from .annealing import ANNEAL, JUDGE, POLISH, REFRESH, run
from .effort import decisions, round_evaluations
from .regions import new_region, rearrange
from .walker import BEST, CURRENT, MOST_REGION_TIES, Walker, new_walker

# Temperatures are relative changes of the loss, times the number of decisions.
_HOT, _WARM, _COLD = 1.0, 0.1, 0.004
_REGION_HEAT, _SEEKING_HEAT = 0.02, 20.0
_TRAPPED = 1e-4  # an excess that is more than what sizing leaves
_QUENCH, _QUENCH_WEIGHT, _QUENCH_PER_TIE = 1e-9, 1e3, 100
_LEVELS = 30  # temperatures in a round
_KICKS_PER_ROUND, _KICK_LENGTH = 8, 0.1
_LEAST_REGION_TIES, _REGION_PASSES = 6, 40
_ESTIMATES_PER_EVALUATION = 20  # which take about as long, and are charged as one


@dataclass
class _Round:
    length: int
    hot: float
    weight: float
    """Of the limits against the loss, at the start. It grows as the temperature falls."""
    began_at: float
    by_regions: bool = False
    spent: int = 0


class Rounds:
    """Anneals again and again from hot. Between, it moves a unit of the best plan and re-settles.

    A large unit pays off on another feeder only once the switching has followed it, which a single
    move never shows. With many ties, every other round improves the best plan region by region,
    since no one round gets all regions right at once. A plan of very low loss can hold every round
    just outside the limits, so once one has frozen there, every other round seeks the limits first.
    """

    def __init__(self, model: Model, rng: np.random.Generator, start_x: Array) -> None:
        """`start_x` gives `best_x` those genes that the model does not decide."""
        self._model, self._rng = model, rng
        self._walker, self._polisher = new_walker(self._model, rng), new_walker(self._model, rng)
        self._movable = np.flatnonzero(self._model.fleet.unit["site_gene"] != NO_GENE)
        self._round: _Round | None = None
        self._count = self._whole_rounds = 0
        self._trap_excess = 0.0
        """Of the last round that froze outside the limits."""
        self._is_seeking = False
        self._quench: int | None = None
        """The evaluations that are kept for a last, greedy round."""
        self._polished_score: tuple[float, float] | None = None
        self.best_x = np.array(start_x, float, ndmin=2)
        self._encode(self._model.start)
        run(self._model, self._walker, REFRESH, 0.0, 0.0, 0)  # compiles before the clock starts
        self._region = new_region(self._model) if _suits_regions(self._model) else None
        self._regions_are_next = self._region is not None
        if self._region:
            rearrange(self._model, self._walker, self._region, 0, 0, 0.0)

    def advance(self, allowance: int, remaining: float, progress: float) -> int:
        """Search for about `allowance` evaluations, and update `best_x`. Returns what it spent."""
        reserve = int(min(remaining / 10, 30))  # for the polish
        spent = 0
        while spent < min(allowance, remaining - reserve):
            left = remaining - reserve - spent
            if self._round is None:
                self._round = self._begin(left, progress)
                spent += run(self._model, self._walker, REFRESH, 0.0, 0.0, int(min(left, 4)))
                continue
            spent += self._anneal(self._round, int(min(allowance - spent, left)), progress)
        return spent + self._polish(int(min(remaining - spent, 1000)))

    def _begin(self, remaining: float, progress: float) -> _Round:
        walker, length = self._walker, round_evaluations(self._model)
        if self._quench is None:
            self._quench = int(min(_quench_evaluations(self._model), remaining / 10))
        if remaining <= self._quench:
            _load(walker, walker.best)
            return _Round(int(remaining), _QUENCH, _QUENCH_WEIGHT, progress)
        remaining -= self._quench
        is_turn = self._count % (_KICKS_PER_ROUND + 1) == 0 or not len(self._movable)
        if self._regions_are_next and is_turn:
            self._regions_are_next = False
            if self._count:
                _load(walker, walker.best)
            return _Round(int(min(length, remaining)), _REGION_HEAT, 1.0, progress, by_regions=True)
        self._regions_are_next = self._region is not None
        is_kick = len(self._movable) and self._count % (_KICKS_PER_ROUND + 1)
        self._count += 1
        weight = 0.1 * 10 ** self._rng.uniform(-1, 1)
        if walker.score[BEST]["excess"] > 0 and self._count > 1:
            weight *= 10 ** self._rng.uniform(0, 2)
        if is_kick:
            _load(walker, walker.best)
            self._relocate(walker.trial, self._rng.choice(self._movable))
            return _Round(
                math.ceil(min(_KICK_LENGTH * length, remaining)), _WARM, 10 * weight, progress
            )
        length = int(remaining if remaining < 1.5 * length else length)
        self._whole_rounds += 1
        self._is_seeking = (
            self._whole_rounds > 2 and bool(self._trap_excess) and not self._is_seeking
        )
        if self._is_seeking:
            # So hot that the loss counts for nothing at first, and the limits alone steer it.
            hot = _SEEKING_HEAT * 10 ** self._rng.uniform(-0.5, 0.5)
            excess = self._trap_excess * 10 ** self._rng.uniform(0, 2)
            return _Round(length, hot, hot / decisions(self._model, trees=1) / excess, progress)
        return _Round(length, _HOT * 2 ** self._rng.uniform(-1, 1), weight, progress)

    def _relocate(self, decision: Decision, number: int) -> None:
        fleet = self._model.fleet
        kind = fleet.unit["kind"][number]
        bus = self._rng.choice(fleet.sites[kind, : fleet.site_count[kind]])
        is_taken = bus in decision.site[fleet.unit["kind"] == kind]
        if decision.site[number] != ABSENT and fleet.site_rank[kind, bus] >= 0 and not is_taken:
            decision.site[number] = bus

    def _anneal(self, this: _Round, allowance: int, progress: float) -> int:
        # A budget of time or generations can end first, and the round should be cold by then.
        cooled = max(this.spent / this.length, (progress - this.began_at) / (1 - this.began_at))
        hot, cold = this.hot / decisions(self._model, trees=1), _COLD / decisions(self._model)
        temperature = hot * min(cold / hot, 1) ** cooled
        steps = min(math.ceil(this.length / _LEVELS), allowance)
        weight = this.weight * hot / temperature
        spent = self._rearrange(temperature, weight, steps // 2) if this.by_regions else 0
        spent += run(self._model, self._walker, ANNEAL, temperature, weight, steps - spent)
        this.spent += spent
        if this.spent >= this.length:
            current = self._walker.score[CURRENT]
            if current["excess"] > _TRAPPED and not current["diverged"]:
                self._trap_excess = float(current["excess"])
            self._round = None
        return spent

    def _rearrange(self, temperature: float, weight: float, allowance: int) -> int:
        model, walker, spent = self._model, self._walker, 0
        most = min(MOST_REGION_TIES, model.ties.shape[1])
        while self._region and not walker.score[CURRENT]["diverged"]:
            size_draw, heat_draw = self._rng.random(2)
            size = round(_LEAST_REGION_TIES * (most / _LEAST_REGION_TIES) ** size_draw)
            charge = size * _REGION_PASSES // _ESTIMATES_PER_EVALUATION
            if spent + charge >= allowance:
                break
            heat = _HOT * 4**-heat_draw / model.ties.shape[1]
            spent += charge
            if rearrange(model, walker, self._region, size, _REGION_PASSES, heat):
                spent += run(model, walker, JUDGE, temperature, weight, allowance - spent)
        return spent

    def _polish(self, allowance: int) -> int:
        score = self._walker.score[BEST][["excess", "energy_kwh"]].item()
        if score == self._polished_score or math.isinf(score[0]):
            return 0
        self._polished_score = score
        _load(self._polisher, self._walker.best)
        spent = run(self._model, self._polisher, POLISH, 0.0, 1e6, allowance)
        is_better = spent and self._polisher.score[CURRENT]["excess"] <= score[0] * (1 + 1e-4)
        self._encode(self._polisher.current if is_better else self._walker.best)
        return spent

    def _encode(self, decision: Decision) -> None:
        stack = Decision(*(part[None] for part in decision))
        encode_all(self._model, stack, self.best_x, self._walker.work)


def _quench_evaluations(model: Model) -> int:
    """Which end of a cable is open can matter less than the coldest temperature tells apart."""
    if not model.grid.has_end_shunts:
        return 0
    return _QUENCH_PER_TIE * model.tree_count * int(model.ties.shape[1])


def _suits_regions(model: Model) -> bool:
    is_capped = model.bounds.operations < math.inf  # which a large move would nearly always break
    return model.tree_count > 0 and model.ties.shape[1] >= 2 * _LEAST_REGION_TIES and not is_capped


def _load(walker: Walker, decision: Decision) -> None:
    """Put a decision into a walker's trial, for REFRESH or POLISH to take up."""
    for part, value in zip(walker.trial, decision, strict=True):
        part[...] = value
