"""The variables of generators and capacitors: one possible unit at each candidate bus."""

import math
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import quicksum

from feederopt.kernels import ABSENT, CAPACITOR, GENERATOR, Decision, Model, kvar_per_kw


class Site(NamedTuple):
    kind: int
    bus: int
    is_built: Any
    sizes: list[tuple[Any, Any]]
    """By period: active and reactive."""


class Units:
    def __init__(self, scip: Any, model: Model, base_kva: float) -> None:
        self._scip, self._model, self._base_kva = scip, model, base_kva
        self.sites: list[Site] = []
        self.most = np.zeros((2, 2))
        """By kind: the most active and reactive size that its units can have together."""
        fleet, is_new = model.fleet, model.start.site == ABSENT
        for kind in (GENERATOR, CAPACITOR):
            is_of_kind, first = fleet.unit["kind"] == kind, len(self.sites)
            for number in np.flatnonzero(is_of_kind & ~is_new):
                self._add_site(fleet.unit[number], int(model.start.site[number]), 1)
            if len(new := fleet.unit[is_of_kind & is_new]):
                buses = fleet.sites[kind, : fleet.site_count[kind]].tolist()
                built = [scip.addVar(vtype="B") for _ in buses]
                scip.addCons(quicksum(built) <= len(new))
                for bus, is_built in zip(buses, built, strict=True):
                    self._add_site(new[0], bus, is_built)
            for unit in fleet.unit[is_of_kind]:
                shape = (
                    (1, kvar_per_kw(unit["least_power_factor"])) if kind == GENERATOR else (0, 1)
                )
                self.most[kind] += np.multiply(shape, unit["high"] / base_kva)
            for period, cap in enumerate(fleet.cap[:, kind].tolist()):
                if cap < math.inf and is_of_kind.any():
                    total = quicksum(site.sizes[period][kind] for site in self.sites[first:])
                    scip.addCons(float(fleet.share[period, kind]) * total <= cap / base_kva)

    def _add_site(self, unit: Any, bus: int, is_built: Any) -> None:
        periods = len(self._model.hours)
        # A least size binds only the period of highest output, so with several it is left out.
        has_floor = unit["one_size"] or periods == 1
        count = 1 if unit["one_size"] else periods
        sizes = [self._add_size(unit, is_built, has_floor) for _ in range(count)]
        self.sites.append(Site(int(unit["kind"]), bus, is_built, sizes * (periods // count)))

    def _add_size(self, unit: Any, is_built: Any, has_floor: bool) -> tuple[Any, Any]:
        scip, high = self._scip, float(unit["high"]) / self._base_kva
        size = scip.addVar(ub=high)
        scip.addCons(size <= high * is_built)
        if has_floor and unit["low"]:
            scip.addCons(size >= float(unit["low"]) / self._base_kva * is_built)
        if unit["kind"] == CAPACITOR:
            if unit["levels"]:
                scip.addCons(size == self._stepped(int(unit["levels"]), is_built))
            return 0, size
        least, most = (float(kvar_per_kw(unit[f"{end}_power_factor"])) for end in ("most", "least"))
        if least == most:
            return size, least * size
        reactive = scip.addVar(ub=most * high)
        scip.addCons(reactive >= least * size)
        scip.addCons(reactive <= most * size)
        return size, reactive

    def _stepped(self, count: int, is_built: Any) -> Any:
        levels = self._model.fleet.levels_kvar[:count] / self._base_kva
        if np.allclose(np.diff(levels), levels[1], rtol=1e-9, atol=0):
            return float(levels[1]) * self._scip.addVar(vtype="I", ub=count - 1)
        picks = {level: self._scip.addVar(vtype="B") for level in levels[1:].tolist()}
        self._scip.addCons(quicksum(picks.values()) <= is_built)
        return quicksum(level * is_picked for level, is_picked in picks.items())

    def read(self, solution: Any, decision: Decision) -> None:
        """Write a solution's sites and sizes into a decision that starts as the model's own."""

        def value(term: Any) -> float:
            return term if isinstance(term, int) else solution[term]

        kinds = self._model.fleet.unit["kind"]
        for site in (site for site in self.sites if value(site.is_built) > 0.5):
            own = np.flatnonzero((kinds == site.kind) & (decision.site == site.bus))
            number = [*own, *np.flatnonzero((kinds == site.kind) & (decision.site == ABSENT))][0]
            sizes = np.array([complex(value(p), value(q)) for p, q in site.sizes]) * self._base_kva
            # A step is rounded down, and the solver's tolerance may leave it just short.
            nudge_kvar = 1e-5j * self._base_kva * bool(self._model.fleet.unit["levels"][number])
            decision.site[number], decision.size_kva[:, number] = site.bus, sizes + nudge_kvar
