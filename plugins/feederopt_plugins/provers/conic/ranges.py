"""Ranges that every feasible flow of one period keeps to. The tighter, the better the bound.

Powers are in the layout's base, and voltages are squared.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from feederopt import Array
from feederopt.kernels import CAPACITOR, Model

from .layout import Layout, with_twigs


class Ranges(NamedTuple):
    v_low: Array
    v_high: Array
    least_draw: Array
    """By axis (P, Q) and bus: what it and its twigs draw at least, the study's units aside."""
    least_beyond: Array
    """By axis: the least that any other buses can add to that, with the units. At most 0."""
    most_current: Array
    """By arc: in its impedance."""
    only_draws: bool
    """Whether power only flows outwards, at constant demand. Then a low voltage or a high current
    never helps, and the program can do without the constraints that rule those out."""


def ranges_of(
    model: Model, layout: Layout, period: int, most_sizes: Array, cutoff_kwh: float
) -> Ranges:
    grid, arc, base_kva = model.grid, layout.circuits.arc, layout.base_kva
    shunts = [np.array(each) for each in layout.circuits.shunts()]

    def by_bus(of_an_end: Callable[[Array], float]) -> Array:
        return np.bincount(grid.arc["tail"], list(map(of_an_end, shunts)), len(grid.bus))

    low, high = model.bounds.v_min_pu.copy(), model.bounds.v_max_pu.copy()
    low[grid.sources] = high[grid.sources] = model.source_v_pu[period]
    by_current, by_impedance = (
        model.dependent_kva[period].T if len(model.dependent_kva) else np.zeros((2, len(low)))
    )
    by_impedance = by_impedance + grid.bus["shunt"].conj()
    supply = most_sizes * model.fleet.share[period, :, None]
    supply[CAPACITOR] *= max(high.max(), 1) ** 2 if model.fleet.shunt_capacitors else 1

    own_draw = np.zeros((2, len(low)))
    least_at_ends = by_bus(lambda y: y.real.min()), by_bus(lambda y: -y.imag.max())
    for axis, (part, at_ends) in enumerate(zip((np.real, np.imag), least_at_ends, strict=True)):
        own_draw[axis] = part(model.demand_kva[period])
        for size, power in ((part(by_current), 1), (part(by_impedance) + at_ends, 2)):
            own_draw[axis] += np.minimum(size * low**power, size * high**power)
    own_draw[:, grid.sources] = 0.0
    if (arc["z"].imag < 0).any():  # a series capacitor gives out reactive power
        own_draw[1] = -math.inf
    least_draw = np.array([with_twigs(layout, draw / base_kva) for draw in own_draw])
    least_beyond = np.minimum(own_draw / base_kva, 0).sum(axis=1) - supply.sum(axis=0)
    only_falls = not least_beyond.any() and (arc["gain"] == 1).all()
    if only_falls:
        high = np.clip(model.source_v_pu[period].max(), low, high)

    # Kirchhoff: no branch carries more than all buses draw.
    admittance = np.abs(by_impedance) + by_bus(lambda y: np.abs(y).max())
    drawn = np.abs(model.demand_kva[period]) / low + np.abs(by_current) + admittance * high
    total = drawn.sum() / base_kva + np.hypot(*supply.T).sum() / low.min()
    most_current = np.full(len(arc), total * np.prod(np.maximum(arc["gain"], 1)))
    # No branch loses more than the plan to beat, if nothing else can make up for it.
    gain_kw = -(by_bus(lambda y: min(y.real.min(), 0)) * high**2).sum()
    most_loss_kw = max(cutoff_kwh + gain_kw * model.hours.sum(), 0) / model.hours[period]
    resistance = arc["z"].real * arc["lossy"]
    is_lossy = resistance > 0
    by_loss = np.sqrt(most_loss_kw / resistance[is_lossy]) / base_kva
    most_current[is_lossy] = np.minimum(most_current[is_lossy], by_loss)
    is_capped = (np.delete(high, grid.sources) < model.source_v_pu[period].max()).any()
    only_draws = only_falls and not (is_capped or admittance.any() or by_current.any())
    only_draws = only_draws and not layout.circuits.may_be_dead
    return Ranges(low**2, high**2, least_draw, least_beyond, most_current, bool(only_draws))
