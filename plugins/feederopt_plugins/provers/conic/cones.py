"""The cones P² + Q² <= gain² l w, as tangent planes that SCIP is given when it needs them.

SCIP's own handler cuts every cone to one tolerance and doubles the program's size to do it. Here a
cone gets a plane only where the loss that it hides matters. Fewer planes only loosen the bound.
"""

from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_RESULT as RESULT

from feederopt import Array

# Shares of the objective that all cones together may hide: in a plan, and on the way to one.
_IN_A_PLAN, _ON_THE_WAY = 1e-5, 3e-3
_LEAST_W = 1e-6


class Cones(pyscipopt.Conshdlr):
    def __init__(self) -> None:
        self._variables: list[Any] = []
        self._constants: list[tuple[float, float, float]] = []

    def add(self, variables: list[Any], gain: float, weight: float, steepest: float) -> None:
        """The variables are P, Q, l and w. `weight` is what a unit of l costs, as a share of the
        objective. No true flow has P or Q above `steepest` times gain² w."""
        self._variables += variables
        self._constants.append((gain**2, weight, steepest))

    def include_in(self, scip: Any) -> None:
        self._gain_squared, self._weight, self._steepest = np.reshape(self._constants, (-1, 3)).T
        scip.includeConshdlr(
            self,
            "cones",
            "tangent planes",
            enfopriority=-1,
            chckpriority=-1,
            sepafreq=1,
            needscons=False,
        )

    def _hidden(self, values: list[float]) -> tuple[Array, Array, Array]:
        """By cone: the share of the objective that it hides, and P / w and Q / w."""
        p, q, current, w = np.reshape(values, (-1, 4)).T
        w = self._gain_squared * w
        slopes = np.array([p, q]) / np.maximum(w, _LEAST_W)
        by_p, by_q = np.clip(slopes, -self._steepest, self._steepest)  # steeper ones upset the LP
        shortfall = 2 * (by_p * p + by_q * q) - (by_p**2 + by_q**2) * w - current
        # What the LP's own tolerance lets through cannot be cut off.
        return self._weight * np.where(shortfall > 2e-6, shortfall, 0), by_p, by_q

    def _cut(self, tolerance: float) -> bool:
        """Add planes, unless the LP's solution is within the tolerance."""
        scip = self.model
        hidden, by_p, by_q = self._hidden([v.getLPSol() for v in self._transformed])
        if hidden.sum() <= tolerance:
            return False
        for at in np.flatnonzero(hidden >= hidden.mean() / 2).tolist():
            by_w = -(by_p[at] ** 2 + by_q[at] ** 2) * self._gain_squared[at]
            row = scip.createEmptyRowUnspec(lhs=None, rhs=0.0, local=False)
            factors = (2 * by_p[at], 2 * by_q[at], -1.0, by_w)
            for variable, factor in zip(
                self._transformed[4 * at : 4 * at + 4], factors, strict=True
            ):
                scip.addVarToRow(row, variable, factor)
            scip.addCut(row, forcecut=True)
            scip.addPoolCut(row)
            scip.releaseRow(row)
        return True

    def consinitsol(self, constraints: Any) -> None:
        self._transformed = [self.model.getTransformedVar(v) for v in self._variables]

    def conssepalp(self, constraints: Any, nusefulconss: int) -> dict[str, Any]:
        return {"result": RESULT.SEPARATED if self._cut(_ON_THE_WAY) else RESULT.DIDNOTFIND}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return {"result": RESULT.SEPARATED if self._cut(_IN_A_PLAN) else RESULT.FEASIBLE}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        """SCIP comes here when an LP has failed it. Branching then gives it another."""
        can_branch = self.model.getPseudoBranchCands()[1]
        return {"result": RESULT.INFEASIBLE if can_branch else RESULT.SOLVELP}

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        hidden = self._hidden([self.model.getSolVal(solution, v) for v in self._variables])[0]
        return {"result": RESULT.FEASIBLE if hidden.sum() <= 2 * _IN_A_PLAN else RESULT.INFEASIBLE}

    def conslock(self, constraint: Any, locktype: Any, positive: int, negative: int) -> None:
        for variable in self._variables:
            self.model.addVarLocksType(
                self.model.getTransformedVar(variable),
                locktype,
                positive + negative,
                positive + negative,
            )
