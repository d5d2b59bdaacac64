"""Objectives in money. The periods stand for a year, in proportion to their hours."""

from collections.abc import Mapping

import numpy as np

from feederopt import Array, Economics, FeederProblem, Flows, InputError, Objective, Study

from .reliability import HOURS_A_YEAR, EnergyNotSupplied

_SIZE_ROUND_OFF = 1e-9


def _prices(study: Study, objective: str, key: str) -> Economics:
    """The study's prices, which must include the one that an objective cannot do without."""
    if study.economics is None or getattr(study.economics, key) is None:
        raise InputError(
            f"objective: {objective} needs prices. Set economics.{key}.", kind="missing"
        )
    return study.economics


def _mean(values: Array, flows: Flows) -> Array:
    """By candidate: the mean over the periods, each weighted by its hours."""
    return (values * flows.hours).sum(axis=1) / flows.hours.sum()


def _generated_kw(flows: Flows) -> Array:
    return _mean(flows.unit_kva.real[..., flows.is_generator].sum(axis=2), flows)


def _new_generators_kw(flows: Flows) -> Array:
    """Their ratings, by candidate and unit."""
    return flows.unit_rating[:, flows.is_new & flows.is_generator]


def _new_capacitors_kvar(flows: Flows) -> Array:
    """Their ratings, by candidate and unit."""
    return flows.unit_rating[:, flows.is_new & ~flows.is_generator]


def _drawn_at_sources_kw(study: Study, base: Flows) -> Array:
    """By period: what the source buses themselves draw, which passes through no branch."""
    buses = base.feeder.buses
    # The model has each bus's own demand, also where that comes from load cases or time series.
    model = FeederProblem(base.feeder, periods=study.periods, limits=study.limits).model
    v_pu = np.abs(model.source_v_pu)
    drawn_kw = model.demand_kva[:, buses.is_source].real
    drawn_kw = drawn_kw + buses.shunt_pu[buses.is_source].real * v_pu**2
    if len(model.dependent_kva):
        dependent_kw = model.dependent_kva[:, buses.is_source].real
        current_kw, impedance_kw = np.moveaxis(dependent_kw, -1, 0)
        drawn_kw = drawn_kw + current_kw * v_pu + impedance_kw * v_pu**2
    return drawn_kw.sum(axis=1)


class _Catalogue:
    """The study's capacitor sizes, each with its price per kvar and year."""

    def __init__(self, study: Study) -> None:
        offers = {0.0: 0.0, **(study.capacitors.catalogue or {})}
        self._sizes_kvar = np.array(sorted(offers))
        self._prices = np.array([offers[size_kvar] for size_kvar in sorted(offers)])

    def yearly_cost(self, kvar: Array) -> Array:
        """By candidate, from the ratings by candidate and unit."""
        # A given plan may have a size that is not on offer. It pays the rate of the next one up.
        offer = np.searchsorted(self._sizes_kvar[:-1], kvar * (1 - _SIZE_ROUND_OFF))
        return (kvar * self._prices[offer]).sum(axis=1)


class _Itemised(Objective):
    """An objective that is the sum of its items."""

    def measure(self, flows: Flows) -> Array:
        return np.sum(list(self.items(flows).values()), axis=0)


class Profit(_Itemised):
    """Yearly profit from loss saved and power generated, less the capacitors (Srinivasan and
    Lavanya, 2023); maximised.

    Their equations 2 and 3 print ratios where their tables use differences, as this does.
    """

    unit = "a year"
    sense = "max"

    def __init__(self, study: Study, base: Flows) -> None:
        super().__init__(study, base)
        prices = _prices(study, "profit", "power_price")
        self._power_price = prices.power_price or 0.0
        self._margin = self._power_price - prices.generation_price
        if study.capacitors.count and not study.capacitors.catalogue:
            raise InputError(
                "objective: profit prices capacitors by size. Set capacitors.catalogue.",
                kind="missing",
            )
        self._catalogue = _Catalogue(study)

    def items(self, flows: Flows) -> Mapping[str, Array]:
        saved_kw = _mean(self.base.loss_kw - flows.loss_kw, flows)
        return {
            "Loss saved": self._power_price * saved_kw,  # (2)
            "Capacitors": -self._catalogue.yearly_cost(_new_capacitors_kvar(flows)),  # (2)
            "Generation": self._margin * _generated_kw(flows),  # (3)
        }

    def scale(self, base_value: Array) -> float:
        base_loss_kw = _mean(self.base.loss_kw, self.base)[0]
        return float(self._power_price * base_loss_kw)


class SystemCost(_Itemised):
    """Present worth of energy, outages, generators and capacitors (Biswal et al., 2021).

    It departs from their equations 2 to 7 as their own totals do: capacitor upkeep and outages are
    yearly, and outages add to the cost. Outages count only if the study prices them or gives
    failure data.
    """

    def __init__(self, study: Study, base: Flows) -> None:
        super().__init__(study, base)
        prices = _prices(study, "system_cost", "energy_price")
        self._prices = prices
        if prices.generator_priced_at == "max_kw" and not study.generators.max_kw:
            raise InputError(
                "economics.generator_priced_at: there is no generators.max_kw. Set it.",
                kind="missing",
            )
        worth = (1 + prices.inflation) / (1 + prices.interest)  # (6)
        self._worth_of_years = sum(worth**year for year in range(1, prices.years + 1))
        """The present worth of paying 1 in each year."""
        self.unit = f"over {prices.years} years" if prices.years > 1 else "a year"
        self._catalogue = _Catalogue(study)
        self._at_sources_kw = _drawn_at_sources_kw(study, base)
        self._not_supplied: EnergyNotSupplied | None = None
        if prices.outage_price or study.reliability.has_failure_data:
            self._not_supplied = EnergyNotSupplied(study, base)

    def _bought_kw(self, flows: Flows) -> Array:
        # Only a given plan can have a unit at a source.
        is_at_source = flows.feeder.buses.is_source[flows.unit_bus] & (flows.unit_bus >= 0)
        generated_kw = np.where(is_at_source[:, None], flows.unit_kva.real, 0).sum(axis=2)
        return _mean(flows.source_kva.real + self._at_sources_kw - generated_kw, flows)

    def _not_supplied_kwh(self, flows: Flows) -> Array:
        if self._not_supplied is None:
            return np.zeros(len(flows.converged))
        return self._not_supplied.value(flows)

    def _capacitor_purchase(self, kvar: Array) -> Array:
        """At one price for all sizes if the study gives one, and otherwise by the catalogue."""
        if "capacitor_price" in self._prices.model_fields_set:
            return self._prices.capacitor_price * kvar.sum(axis=1)  # (4)
        return self._worth_of_years * self._catalogue.yearly_cost(kvar)

    def supply_items(self, bought_kw: Array, not_supplied_kwh: Array) -> dict[str, Array]:
        """The two items that the base case has too, equations 3 and 7."""
        bought_kwh = bought_kw * HOURS_A_YEAR - not_supplied_kwh
        return {
            "Energy bought": self._worth_of_years * (self._prices.energy_price or 0.0) * bought_kwh,
            "Energy not supplied": self._worth_of_years
            * self._prices.outage_price
            * not_supplied_kwh,
        }

    def items(self, flows: Flows) -> Mapping[str, Array]:
        prices = self._prices
        kw = _new_generators_kw(flows)
        kvar = _new_capacitors_kvar(flows)
        if prices.generator_priced_at == "max_kw":
            kw = np.where(kw > 0, self.study.generators.max_kw or 0.0, 0.0)
        per_site = prices.capacitor_installation + self._worth_of_years * prices.capacitor_upkeep
        upkeep_per_kw = self._worth_of_years * HOURS_A_YEAR * prices.generator_upkeep
        supply = self.supply_items(self._bought_kw(flows), self._not_supplied_kwh(flows))
        return supply | {
            "Generator purchase": prices.generator_price * kw.sum(axis=1),  # (5)
            "Generator upkeep": upkeep_per_kw * _generated_kw(flows),
            "Capacitor purchase": self._capacitor_purchase(kvar),
            "Capacitor installation and upkeep": per_site * np.count_nonzero(kvar > 0, axis=1),
        }
