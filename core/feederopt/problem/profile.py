"""A load profile, and cutting one into a few levels."""

import itertools
import re
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from feederopt.arrays import Array
from feederopt.errors import InputError, refuse
from feederopt.settings import Name, Names, Settings
from feederopt.tabular.sheet import Column, Sheet

_MOST_PLAUSIBLE = 3.0  # a factor above this is more likely a percentage, kW or MW
_TIME = Column("time", ("time", "hour", "period", "timestamp"))  # names the steps, if all differ


class Period(Settings):
    """A load level and how long it lasts."""

    name: Name | None = None
    load: float = Field(default=1.0, ge=0)
    generation: float = Field(default=1.0, ge=0)
    """Scales the network's own static generators, and units that are not dispatchable."""
    hours: float = Field(default=1.0, gt=0)
    case: str | None = None
    """A load case of the pandapower net, which gives each element its own value."""
    step: int | None = Field(default=None, ge=0)
    """Or a step of its time series."""

    @property
    def _moment(self) -> str | int | None:
        return self.step if self.case is None else self.case


class Series(Settings):
    """Periods from the load cases or the time series that a pandapower net carries."""

    cases: Names = ()
    """Their names, or "all". If none are given, the time series is used."""
    start: int = Field(default=0, ge=0)
    stop: int | None = Field(default=None, ge=1)
    every: int = Field(default=1, ge=1)
    hours: float | None = Field(default=None, gt=0)
    """Of a case or a step: by default 1, and a quarter for SimBench's steps."""


class Profile(Settings):
    """Load step by step, inline or from a table."""

    load: tuple[NonNegativeFloat, ...] = ()
    generation: tuple[NonNegativeFloat, ...] = ()
    file: str | None = None
    column: str | None = None
    """The file's column of loads; by default "load"."""
    generation_column: str | None = None
    per: float | None = Field(default=None, gt=0)
    """The value that stands for the network's own load: 100 for percentages."""
    hours: float = Field(default=1.0, gt=0)
    """The length of a step."""
    levels: int | None = Field(default=None, ge=1)
    """Cut it into this many runs of steps, each at its mean."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if bool(self.load) == bool(self.file):
            raise ValueError("give either `load`, as a list, or `file`.")
        if self.generation and len(self.generation) != len(self.load):
            raise ValueError("`generation` should have one value for each value of `load`.")
        return self

    def _periods(self) -> tuple[Period, ...]:
        """A period for each step, or for each level."""
        load, generation, names = self._read() if self.file else (self.load, self.generation, [])
        names = names or [str(number + 1) for number in range(len(load))]
        values = np.ones((len(load), 2))
        values[:, 0] = np.divide(load, self.per or 1)
        if len(generation):
            values[:, 1] = np.divide(generation, self.per or 1)
        if values.max() > _MOST_PLAUSIBLE and self.per is None:
            raise InputError(
                f"{self.file or 'profile'}: {values.max():g} times the load is not plausible. If "
                "these are percentages set profile.per = 100; if kW or MW, set it to the network's "
                "load; if factors, to 1."
            )
        edges = cut_into_levels(values, self.levels) if self.levels else range(len(values) + 1)
        return tuple(
            Period(
                name="-".join(dict.fromkeys((names[start], names[stop - 1]))),
                load=values[start:stop, 0].mean(),
                generation=values[start:stop, 1].mean(),
                hours=self.hours * (stop - start),
            )
            for start, stop in itertools.pairwise(edges)
        )

    def _read(self) -> tuple[Array, Array, list[str]]:
        def column(key: str, given: str | None, *spellings: str) -> Column:
            names = (
                (re.sub(r"(?i)\W*(%|\bp\.?u\b)\W*$", "", given),) if given else (key, *spellings)
            )
            return Column(
                given or key, names, {"": 1.0, "pu": 1.0, "%": 0.01}, bool(given) or key == "load"
            )

        load = column("load", self.column, "demand", "load factor")
        generation = column("generation", self.generation_column, "pv", "solar", "wind")
        sheet = Sheet.read(
            Path(str(self.file)), [load, generation, _TIME], mend="Name it in profile.column."
        )
        values = [
            sheet.numbers(c.key, least=0) if c.key in sheet else np.zeros(0)
            for c in (load, generation)
        ]
        refuse(self.file, sheet.faults or ["it has no rows. List the loads."] * (not len(sheet)))
        times = [re.sub(r"(:\d\d):00$", r"\1", text) for text in sheet.texts("time")]
        return values[0], values[1], times if all(times) and len(set(times)) == len(times) else []


def cut_into_levels(values: Array, levels: int) -> list[int]:
    """The edges of the runs of rows that differ least from their means, in the squared sense."""
    count = len(values)
    sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    # Least squared error is most of sum² / length; dynamic programming over the last edge.
    gain = np.full((min(levels, count) + 1, count + 1), -np.inf)
    gain[0, 0], start_of = 0.0, np.zeros(gain.shape, int)
    for stop in range(1, count + 1):
        last_run = ((sums[stop] - sums[:stop]) ** 2).sum(axis=1) / (stop - np.arange(stop))
        totals = gain[:-1, :stop] + last_run
        gain[1:, stop], start_of[1:, stop] = totals.max(axis=1), totals.argmax(axis=1)
    edges = [count]
    for level in range(len(gain) - 1, 0, -1):
        edges.append(int(start_of[level, edges[-1]]))
    return edges[::-1]
