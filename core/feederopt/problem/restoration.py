"""How plans rank after an outage: by the limits, then the load lost, then the objective."""

import math
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.limits import CONVERGENCE, FLOW_LIMIT_COUNT, LIMIT_NAMES, V_MIN
from feederopt.engine.model import Model
from feederopt.network.feeder import Feeder
from feederopt.problem.breaches import flow_columns
from feederopt.problem.flows import Flows
from feederopt.problem.stated_limits import StatedLimits, is_broken
from feederopt.study.schema import Study

# An outage alone may worsen a broken limit a little, as when a cable's charging is lost.
MOST_WORSENING_PU = 0.005
MOST_WORSENING_OF_LOADING = 0.02

_BROKEN = 1.0  # what a broken limit adds in G, which is more than losing all the load
_LEAST_LOST_SHARE = 1e-9
_ONLY_AS_BEFORE = 1e-12  # G of a limit that is broken no further than in the intact network
_SHARE_DECIMALS = 12  # so that plans which lose as much have exactly the same violation


class Ranking(NamedTuple):
    """What turns the flows' own G into that of a restoration."""

    weight: Array
    """By period and bus: its share of the energy demanded, weighted by priority."""
    tolerated: StatedLimits
    """The limits that no load is shed for: where the intact network breaks one, its value there."""
    tolerated_own: Array
    """The same, as the G of each of the user's own limits."""

    def g_of(self, flows: Flows) -> Array:
        lost = (self.weight * ~flows.energised).sum(axis=(1, 2))
        lost = np.where(lost > 0, np.maximum(lost.round(_SHARE_DECIMALS), _LEAST_LOST_SHARE), 0)
        beyond = flows.g.copy()
        beyond[:, :FLOW_LIMIT_COUNT] = flow_columns(flows, self.tolerated)
        beyond[:, len(LIMIT_NAMES) :] -= self.tolerated_own

        as_before = np.where(lost > 0, 0, _ONLY_AS_BEFORE)[:, None]
        g = np.select([beyond > 0, flows.g > 0], [_BROKEN + beyond, as_before], flows.g)
        # A dead bus has no voltage, so its load counts in that column.
        g[:, V_MIN] = np.where(lost > 0, np.maximum(g[:, V_MIN], 0) + lost, g[:, V_MIN])
        return np.where(flows.g[:, CONVERGENCE, None] > 0, flows.g, g)


def priority_by_bus(feeder: Feeder, study: Study) -> Array:
    key = "restoration.priority"
    priority = np.ones(len(feeder.buses))
    for name, value in study.restoration.priority.items():
        feeder.provenance.given.buses.index(name, key, key=key)
        if name in feeder.buses:
            priority[feeder.buses.index(name, key)] = value
    return priority


def weights_of(feeder: Feeder, study: Study, load_kw: Array) -> Array:
    """`Ranking.weight`, from the load by period and bus."""
    hours = np.array([[period.hours] for period in study.periods])
    weighted_kwh = load_kw * hours * priority_by_bus(feeder, study)
    return weighted_kwh / (weighted_kwh.sum() or 1)


class Extremes(NamedTuple):
    """The worst values of one plan in any period. They are NaN where there is none."""

    lowest_pu: Array
    highest_pu: Array
    loading: Array
    """By member."""

    @classmethod
    def of(cls, flows: Flows, feeder: Feeder) -> "Extremes":
        """By the elements of `feeder`, which may be the flows' own after an outage."""
        v_pu = np.where(flows.energised[0], flows.v_pu[0], np.nan)
        bus = _positions(flows.feeder.buses.ids, feeder.buses.ids)
        member = _positions(flows.feeder.members.elements.ids, feeder.members.elements.ids)
        return cls(
            lowest_pu=np.append(np.fmin.reduce(v_pu), np.nan)[bus],
            highest_pu=np.append(np.fmax.reduce(v_pu), np.nan)[bus],
            loading=np.append(np.fmax.reduce(flows.members.loading[0]), np.nan)[member],
        )

    def break_any_of(self, limits: StatedLimits) -> bool:
        return any(is_broken(excess).any() for excess in self.excesses(limits))

    def excesses(self, limits: StatedLimits) -> tuple[Array, Array, Array]:
        return (
            limits.v_min_pu - self.lowest_pu,
            self.highest_pu - limits.v_max_pu,
            self.loading - limits.loading,
        )


def _positions(ids: tuple[str, ...], wanted: tuple[str, ...]) -> list[int]:
    """One beyond the end stands for an id that is not there."""
    position_of = {element: position for position, element in enumerate(ids)}
    return [position_of.get(element, len(ids)) for element in wanted]


def tolerated_limits(limits: StatedLimits, intact: Extremes, isolated: Extremes) -> StatedLimits:
    """Move each limit that `intact` breaks out to its value there.

    `isolated` is the network once the fault is cleared. Where that is worse, the limit moves a
    little further.
    """
    most_worsening = (MOST_WORSENING_PU, MOST_WORSENING_PU, MOST_WORSENING_OF_LOADING)
    room = []
    for before, after, most in zip(
        intact.excesses(limits), isolated.excesses(limits), most_worsening, strict=True
    ):
        excess = np.fmin(np.fmax(before, after), before + most)
        room.append(np.where(is_broken(before), excess, 0))
    return StatedLimits(
        limits.v_min_pu - room[0], limits.v_max_pu + room[1], limits.loading + room[2]
    )


def loss_per_operation_kwh(model: Model) -> float:
    """A power of ten above any loss, so that F reads as operations, a point, and the loss."""
    demand_kva = np.abs(model.demand_kva).sum(axis=1) + np.abs(model.load_kva)
    idle_kva = np.abs(model.grid.end_shunt).sum() + np.abs(model.grid.bus["shunt"]).sum()
    return 10.0 ** math.ceil(math.log10(max(float((demand_kva + idle_kva) @ model.hours), 1)))
