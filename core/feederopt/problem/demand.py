"""What the network itself draws and is fed with in each period."""

from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import InputError
from feederopt.network.feeder import Feeder
from feederopt.network.source import BusValues, SourceData
from feederopt.places import Place
from feederopt.study.periods import Period, Series, series_key
from feederopt.study.schema import Study

_KW_DECIMALS = 9  # loads that cancel leave round-off, which is no load


class Demand(NamedTuple):
    total_load_kva: Array
    """By period."""
    constant_kva: Array
    """By period and bus: constant power, net of the network's own generators."""
    dependent_kva: Array
    """By period, bus and kind: constant current, constant impedance. Empty if there is none."""
    source_v_pu: Array
    """By period and source."""


def demand_of(feeder: Feeder, periods: tuple[Period, ...]) -> Demand:
    values = _bus_values(feeder, periods)
    load_factor = np.array([[period.load] for period in periods])
    generation_factor = np.array([[period.generation] for period in periods])

    constant_load_kva = load_factor * (values.load_kva - values.load_i_kva - values.load_z_kva)
    constant_kva = constant_load_kva - generation_factor * values.generation_kva + values.fixed_kva
    dependent_kva = np.stack([values.load_i_kva, values.load_z_kva], axis=2)
    if dependent_kva.any():
        dependent_kva = load_factor[..., None] * dependent_kva
    else:
        dependent_kva = np.zeros((0, 0, 2), complex)
    source_v_pu = values.source_v_pu[:, feeder.buses.is_source] * np.ones((len(periods), 1))
    return Demand(
        total_load_kva=load_factor[:, 0] * values.load_kva.sum(axis=1),
        constant_kva=np.ascontiguousarray(constant_kva),
        dependent_kva=np.ascontiguousarray(dependent_kva),
        source_v_pu=np.ascontiguousarray(source_v_pu),
    )


def load_by_bus_kw(feeder: Feeder, periods: tuple[Period, ...]) -> Array:
    """By period and bus: what is lost if it is dead, at 1 p.u. No generation is set against it."""
    values = _bus_values(feeder, periods)
    load_factor = np.array([[period.load] for period in periods])
    unscaled_kw = np.maximum(values.fixed_kva.real, 0) + np.maximum(feeder.buses.shunt_pu.real, 0)
    load_kw = values.load_kva.real
    source = feeder.provenance.source
    if source is not None:
        keys = [series_key(period) for period in periods][: len(load_kw)]
        load_kw = (load_kw + source.negative_load_kw(keys, feeder.buses.ids)).round(_KW_DECIMALS)
    return load_factor * np.maximum(load_kw, 0) + unscaled_kw


def _bus_values(feeder: Feeder, periods: tuple[Period, ...]) -> BusValues:
    """The values have a row for each period, or a single one that holds in all."""
    keys = [series_key(period) for period in periods]
    if all(key is None for key in keys):
        return BusValues(*(getattr(feeder.buses, name)[None] for name in BusValues._fields))
    return _source_of(feeder, "periods").bus_values(keys, feeder.buses.ids)


def with_series_as_periods(feeder: Feeder, study: Study) -> Study:
    """The study with its `series` spelt out, which takes the network."""
    if study.series is None:
        return study
    periods = _periods_of(_source_of(feeder, "series"), study.series)
    if not periods:
        raise InputError(
            "series: the net has no such load cases or steps. They come from SimBench's tables or "
            "from ConstControl controllers; otherwise use `profile`.",
            kind="missing",
            place=Place(key="series"),
        )
    return study.model_copy(update={"periods": tuple(periods), "series": None})


def _periods_of(source: SourceData, series: Series) -> list[Period]:
    if series.cases:
        names = source.case_names() if series.cases == ("all",) else series.cases
        return [Period(name=name, case=name, hours=series.hours or 1) for name in names]
    step_hours = series.hours or source.step_hours()
    steps = range(series.start, series.stop or source.step_count(), series.every)
    return [Period(name=str(step), step=step, hours=series.every * step_hours) for step in steps]


def _source_of(feeder: Feeder, key: str) -> SourceData:
    if feeder.provenance.source is None:
        raise InputError(
            f"{feeder.name}: only a pandapower net carries cases and steps. Use `profile`.",
            kind="unsupported",
            place=Place(file=feeder.origin or feeder.name, key=key),
        )
    return feeder.provenance.source
