"""One period's flow: the branch-flow model (Baran and Wu, 1989), with P² + Q² = l·w relaxed to a
cone (Farivar and Low, 2013).

Each arc has its own P, Q, squared current l and copy w of its tail's squared voltage, all zero
unless it feeds its head. Every constraint here holds for every feasible plan.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import quicksum

from feederopt.kernels import CAPACITOR, Model

from .circuits import Way
from .cones import Cones
from .layout import Layout, with_twigs
from .ranges import ranges_of
from .trees import Tree
from .units import Units

_OVERLOAD_WEIGHT = 1e-3  # a hidden current matters to a rating too, where it costs no loss


class ArcFlow(NamedTuple):
    sent: tuple[Any, Any]
    received: tuple[Any, Any]
    tail_v: Any
    head_v: Any


class BranchFlow:
    def __init__(
        self,
        scip: Any,
        model: Model,
        layout: Layout,
        tree: Tree,
        units: Units,
        period: int,
        cutoff_kwh: float,
        cones: Cones,
        typical_kwh: float,
    ) -> None:
        self._cones, self._per_loss = cones, model.hours[period] * layout.base_kva / typical_kwh
        self._scip, self._model, self._layout, self._tree = scip, model, layout, tree
        self._period, self._base_kva = period, layout.base_kva
        self._ranges = ranges_of(model, layout, period, units.most, cutoff_kwh)
        self._low, self._high = self._ranges.v_low.tolist(), self._ranges.v_high.tolist()
        self._circuits = layout.circuits
        self._tail, self._head = (self._circuits.arc[end].tolist() for end in ("tail", "head"))
        self._v = [self._add_voltage(bus) for bus in range(len(self._low))]
        self._losses: list[Any] = []
        self._supply = self._add_supply(units)
        self._supply_with_twigs = [with_twigs(layout, s) for s in self._supply]
        self._arcs = {arc: self._add_arc(arc, feeds) for arc, feeds in tree.feeds.items()}
        for bus in range(len(self._v)):
            self._add_bus(bus)
        self._follow_chains()
        self.loss = quicksum(self._losses)

    def _add_voltage(self, bus: int) -> Any:
        """Squared, and 0 where the bus is dead."""
        if bus in self._tree.is_live:
            return self._new_copy(self._tree.is_live[bus], bus)
        return self._scip.addVar(lb=self._low[bus], ub=self._high[bus])

    def _times_v(self, product: Any, share: Any, bus: int) -> None:
        """Make `product` equal share · v wherever `share` is 0 or 1 (McCormick, 1976)."""
        low, high, rest = self._low[bus], self._high[bus], self._v[bus] - product
        rest_share = self._tree.is_live.get(bus, 1) - share
        self._scip.addCons(rest >= low * rest_share)
        if not self._ranges.only_draws:
            self._scip.addCons(rest <= high * rest_share)

    def _new_copy(self, share: Any, bus: int) -> Any:
        copy = self._scip.addVar(ub=self._high[bus])
        if not self._ranges.only_draws:
            self._scip.addCons(copy >= self._low[bus] * share)
        self._scip.addCons(copy <= self._high[bus] * share)
        return copy

    def _add_supply(self, units: Units) -> Any:
        """By axis and bus: what the study's units give."""
        supply, fleet = np.zeros((2, len(self._v)), object), self._model.fleet
        for site in units.sites:
            p, q = site.sizes[self._period]
            if site.kind == CAPACITOR and fleet.shunt_capacitors:  # size · v, to within v's range
                size, q = q, self._scip.addVar()
                self._scip.addCons(q >= self._low[site.bus] * size)
                self._scip.addCons(q <= self._high[site.bus] * size)
            for axis, size in enumerate((p, q)):
                output = float(fleet.share[self._period, site.kind]) * size
                supply[axis, site.bus] = supply[axis, site.bus] + output
        return supply

    def _add_arc(self, number: int, feeds: Any) -> ArcFlow:
        scip, arc, ranges = self._scip, self._circuits.arc[number], self._ranges
        tail, head, gain = self._tail[number], self._head[number], float(arc["gain"])
        z, is_certain = complex(arc["z"]) * self._base_kva, isinstance(feeds, int)
        most_current = float(ranges.most_current[number])
        most_power = most_current * gain * math.sqrt(self._high[tail])
        p, q = (scip.addVar(lb=-most_power, ub=most_power) for _ in range(2))
        current = scip.addVar(ub=most_current**2)
        w = self._v[tail] if is_certain else self._new_copy(feeds, tail)
        ratings = self._circuits.closed[number >> 1].ratings[number & 1]
        per_rating = max((abs(share) for share, _ in ratings), default=0) * self._base_kva
        weight = abs(z) * self._per_loss + _OVERLOAD_WEIGHT * per_rating**2
        steepest = most_current / (gain * math.sqrt(self._low[tail]))
        self._cones.add([p, q, current, w], gain, weight, steepest)
        head_v = gain**2 * w - 2 * (z.real * p + z.imag * q) + abs(z) ** 2 * current
        flow = ArcFlow((p, q), (p - z.real * current, q - z.imag * current), w, head_v)
        self._losses.append(float(arc["lossy"]) * z.real * current)
        if not is_certain:
            if not ranges.only_draws:
                scip.addCons(current <= most_current**2 * feeds)
                scip.addCons(head_v <= self._high[head] * feeds)
                scip.addCons(head_v >= self._low[head] * feeds)
            for axis, power in enumerate((p, q)):
                least = float(ranges.least_draw[axis, head] + ranges.least_beyond[axis])
                scip.addCons(power <= most_power * feeds)
                if least >= 0:
                    scip.chgVarLb(power, 0.0)
                if least != 0:
                    scip.addCons(power >= max(least, -most_power) * feeds)
        self._limit_loading(number, flow, current, feeds)
        return flow

    def _limit_loading(self, number: int, flow: ArcFlow, current: Any, feeds: Any) -> None:
        """At each end, |aI + bV|² = |a|² |I|² + |b|² v + 2 Re(conj(a) b S), which is linear."""
        limit = float(self._model.bounds.loading[self._circuits.branch[number]])
        ratings = self._circuits.closed[number >> 1].ratings
        gain = float(self._circuits.arc["gain"][number])
        for end, series, v, sign, (p, q) in (
            (number & 1, gain**2 * current, flow.tail_v, 2, flow.sent),
            (~number & 1, current, flow.head_v, -2, flow.received),
        ):
            for a, b in ratings[end]:
                if not a:  # an open member beside closed ones
                    self._scip.addCons(v <= (limit / abs(b)) ** 2 * feeds)
                    continue
                y = b / a / self._base_kva
                total = series + abs(y) ** 2 * v + sign * (y.real * p - y.imag * q)
                self._scip.addCons(total <= (limit / abs(a) / self._base_kva) ** 2 * feeds)

    def _add_bus(self, bus: int) -> None:
        model, scip, v = self._model, self._scip, self._v[bus]
        own = model.grid.bus[bus]
        leaving = model.grid.leaving[own["first_arc"] : own["end_arc"]].tolist()
        draws = [term for arc in leaving for term in self._add_end(arc, bus)]
        self._losses += [kva.real / self._base_kva * term for kva, term in draws if kva.real]
        if bus in model.grid.sources:
            return
        draws += [
            (complex(model.demand_kva[self._period, bus]), 1),
            (complex(own["shunt"]).conjugate(), v),
        ]
        if len(model.dependent_kva):
            by_current, by_impedance = model.dependent_kva[self._period, bus].tolist()
            draws += [(by_impedance, v), (by_current, self._root_of_v(bus) if by_current else 0)]
        closings = self._circuits.closings
        leaving = [2 * pair + (arc & 1) for arc in leaving for pair in closings[arc >> 1]]
        into = [self._arcs[arc ^ 1] for arc in leaving if arc ^ 1 in self._arcs]
        onward = [self._arcs[arc] for arc in leaving if arc in self._arcs]
        scip.addCons(v == quicksum(flow.head_v for flow in into))
        for axis in range(2):
            drawn = quicksum((kva.real, kva.imag)[axis] / self._base_kva * t for kva, t in draws)
            net = quicksum(f.received[axis] for f in into) - quicksum(f.sent[axis] for f in onward)
            scip.addCons(net + self._supply[axis, bus] == drawn)

    def _add_end(self, arc: int, bus: int) -> list[tuple[complex, Any]]:
        """Tie a branch's copies of a voltage to it. Returns its shunt's draw, as kVA by term."""
        feeds, branch, end = self._tree.feeds, arc >> 1, arc & 1
        present = self._circuits.present[branch]
        present_kva = present.shunt[end].conjugate()
        draws = [(present_kva, self._v[bus])]
        if isinstance(feeds.get(arc), int) or isinstance(feeds.get(arc ^ 1), int):
            return draws
        cases: list[tuple[Way, Any, Any]] = []
        for pair in self._circuits.closings[branch]:
            way, leaving = self._circuits.closed[pair], 2 * pair + end
            if leaving in feeds:
                cases.append((way, feeds[leaving], self._arcs[leaving].tail_v))
            if leaving ^ 1 in feeds:
                cases.append((way, feeds[leaving ^ 1], self._arcs[leaving ^ 1].head_v))
        energises = self._tree.energises.get(arc, [])
        for way, is_chosen in zip(self._circuits.ways[branch], energises, strict=True):
            if way.shunt[end] != present.shunt[end] or self._most_v(way, arc) < self._high[bus]:
                cases.append((way, is_chosen, self._new_copy(is_chosen, bus)))
                if (most_v := self._most_v(way, arc)) < self._high[bus]:
                    self._scip.addCons(cases[-1][2] <= most_v * is_chosen)
        if not self._circuits.can_feed[arc] and not energises:
            self._scip.addCons(self._v[bus] <= min(self._most_v(present, arc), self._high[bus]))
        for way, _, v in cases:
            if way.shunt[end] != present.shunt[end]:
                draws.append((way.shunt[end].conjugate() - present_kva, v))
        if cases:  # they exclude one another, so their sum can be bounded, which is tighter
            self._times_v(quicksum(c[2] for c in cases), quicksum(c[1] for c in cases), bus)
        return draws

    def _most_v(self, way: Way, arc: int) -> float:
        """The squared voltage at which an open branch's charging current reaches its limit."""
        limit = float(self._model.bounds.loading[arc >> 1])
        return min(((limit / abs(b)) ** 2 for _, b in way.ratings[arc & 1] if b), default=math.inf)

    def _root_of_v(self, bus: int) -> Any:
        """The voltage itself lies between a chord and a tangent of the square root."""
        low, high, v = math.sqrt(self._low[bus]), math.sqrt(self._high[bus]), self._v[bus]
        root = self._scip.addVar(lb=low, ub=high)
        self._scip.addCons((low + high) * root >= v + low * high)
        for at in np.linspace(low, high, 5).tolist():
            self._scip.addCons(2 * at * root <= v + at**2)
        return root

    def _follow_chains(self) -> None:
        """At a bus with two branches besides its twigs, power is conserved in each direction."""
        for bus, arriving in self._layout.arriving.items():
            if len(arriving) != 2:
                continue
            for arc, other in (arriving, arriving[::-1]):
                onward = self._arcs.get(other ^ 1)
                for axis, least in enumerate(self._ranges.least_draw[:, bus].tolist()):
                    if least > -math.inf:
                        kept = self._arcs[arc].received[axis] - (onward.sent[axis] if onward else 0)
                        supply = self._supply_with_twigs[axis][bus]
                        self._scip.addCons(kept + supply >= least * self._tree.feeds[arc])
