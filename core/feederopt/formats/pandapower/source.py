"""The pandapower net that a feeder keeps, for its load cases and time series and for export."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from feederopt.arrays import Array
from feederopt.formats.pandapower import time_series
from feederopt.formats.pandapower.conventions import OWN_SERIES
from feederopt.formats.pandapower.frames import END_COLUMNS, bus_positions, ids_of, is_in_service
from feederopt.formats.pandapower.injections import read_injections, read_negative_loads
from feederopt.network.elements import split_id
from feederopt.network.feeder import Feeder
from feederopt.network.source import BusValues, SeriesKey, SourceData

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_SIMBENCH_STEP_HOURS = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class PandapowerSource(SourceData):
    net: "pandapowerNet"
    """A private copy, which nothing changes."""

    def idle_bus_ids(self) -> tuple[str, ...]:
        return ids_of("bus", self.net.bus[~is_in_service(self.net.bus)])

    def ids_named(self, name: str) -> tuple[str, ...]:
        ids: tuple[str, ...] = ()
        for table_name in END_COLUMNS:
            table = self.net[table_name]
            if "name" in table:
                ids += ids_of(table_name, table[table["name"].astype(str).str.strip() == name])
        return ids

    def case_names(self) -> list[str]:
        return time_series.case_names(self.net)

    def step_count(self) -> int:
        return time_series.step_count(self.net)

    def step_hours(self) -> float:
        is_simbench = "profiles" in self.net and not self.net.get(OWN_SERIES)
        return _SIMBENCH_STEP_HOURS if is_simbench else 1

    def bus_values(self, keys: Sequence[SeriesKey], bus_ids: Sequence[str]) -> BusValues:
        buses = bus_positions(self.net, [index_of(bus_id) for bus_id in bus_ids])
        of_all = read_injections(self.net, time_series.overrides(self.net, keys), len(keys))
        return BusValues(*(values[:, buses] for values in of_all))

    def negative_load_kw(self, keys: Sequence[SeriesKey], bus_ids: Sequence[str]) -> Array:
        buses = bus_positions(self.net, [index_of(bus_id) for bus_id in bus_ids])
        overrides = time_series.overrides(self.net, keys)
        return read_negative_loads(self.net, overrides, len(keys))[:, buses]


def source_net(feeder: Feeder) -> "pandapowerNet | None":
    """The net that a feeder was read from, if it was read from one."""
    source = feeder.provenance.source
    return source.net if isinstance(source, PandapowerSource) else None


def index_of(element_id: str) -> int:
    """An element's index in its table."""
    _, index = split_id(element_id)
    return index
