"""Comparing a sweep's answer with pandapower's Newton-Raphson."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from feederopt.arrays import Array

VOLTAGE_TOLERANCE_PU = 1e-6
LOSS_TOLERANCE_KW = 1e-3
# Branches of almost no impedance put a floor of round-off under Newton's mismatch.
_MISMATCHES_MVA = (1e-9, 1e-7, 1e-6, 1e-5)


class Difference(NamedTuple):
    voltage_pu: float
    loss_kw: float


def newton_raphson(net: Any) -> bool:
    """Run pandapower on `net`, and say whether it converged."""
    import pandapower

    for tolerance_mva in _MISMATCHES_MVA:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                # pandapower's own kernels take longer to compile than one flow takes without them.
                pandapower.runpp(net, numba=False, tolerance_mva=tolerance_mva, max_iteration=30)
        except pandapower.LoadflowNotConverged:
            continue
        except (FloatingPointError, UserWarning):  # how it refuses data, such as a zero impedance
            return False
        return True
    return False


def difference(net: Any, buses: list[int], v_pu: Array, loss_kw: float) -> Difference | None:
    """How far pandapower's flow of `net` is from ours at `buses`; None if it finds no solution."""
    _hold_dependent_loads(net, dict(zip(buses, v_pu.tolist(), strict=True)))
    if not newton_raphson(net):
        return None
    their_loss_kw = 1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())
    their_v_pu = net.res_bus.vm_pu.loc[buses].to_numpy()
    if np.isnan(their_v_pu).any():
        return None
    return Difference(float(np.abs(their_v_pu - v_pu).max()), float(abs(their_loss_kw - loss_kw)))


def _hold_dependent_loads(net: Any, v_pu: dict[int, float]) -> None:
    """Fix voltage-dependent loads at what they draw at our voltages.

    pandapower applies a bus's mean shares to its net power, generation included, which is wrong. If
    it finds our voltages again from the fixed loads, they solve the true equations.
    """
    v = net.load.bus.map(v_pu).fillna(1.0)
    for column, axis in (("p_mw", "p"), ("q_mvar", "q")):
        shares = [f"const_{kind}_{axis}_percent" for kind in "iz"]
        by_current, by_impedance = (
            net.load.reindex(columns=shares).fillna(0).to_numpy(float).T / 100
        )
        net.load[column] *= 1 + by_current * (v - 1) + by_impedance * (v**2 - 1)
        net.load[shares] = 0.0
