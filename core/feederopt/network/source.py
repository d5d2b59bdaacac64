"""What a format keeps of the data that it read, for the model to ask questions of."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from feederopt.arrays import Array

SeriesKey: TypeAlias = str | int | None
"""The name of a load case, the number of a time step, or None for the network as it is."""


class BusValues(NamedTuple):
    """The columns of `Buses` that may change with time, each by period and bus."""

    load_kva: Array
    load_i_kva: Array
    load_z_kva: Array
    generation_kva: Array
    fixed_kva: Array
    source_v_pu: Array


class SourceData(ABC):
    """The data that a feeder was read from. Only its own format knows what is inside."""

    def idle_bus_ids(self) -> tuple[str, ...]:
        """The buses that are out of service, which no study may connect."""
        return ()

    def ids_named(self, name: str) -> tuple[str, ...]:
        """The switches and branches that have a name in the data, though they go by their ids."""
        return ()

    def negative_load_kw(self, keys: Sequence[SeriesKey], bus_ids: Sequence[str]) -> Array | float:
        """By key and bus: what loads below zero take from the sum of the others, as a magnitude."""
        return 0.0

    @abstractmethod
    def case_names(self) -> list[str]:
        """The load cases that it carries."""

    @abstractmethod
    def step_count(self) -> int:
        """The length of its time series, which is zero if it has none."""

    @abstractmethod
    def step_hours(self) -> float:
        """How long a step lasts, unless the study says otherwise."""

    @abstractmethod
    def bus_values(self, keys: Sequence[SeriesKey], bus_ids: Sequence[str]) -> BusValues:
        """What those buses draw and inject, with a row for each key."""
