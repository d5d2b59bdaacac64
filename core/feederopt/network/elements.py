"""The buses, branches and switches of a feeder, as immutable columns.

Per-unit values are on 1 kVA and each bus's nominal voltage, so a per-unit power reads as kVA.
"""

import functools
import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import InputError, suggestion

# A branch's state has one bit for each open end. Open at one end, it stays energised.
CLOSED, OPEN_AT_FROM, OPEN_AT_TO, ISOLATED = 0, 1, 2, 3


def base_ohm(kv: Any) -> Any:
    """The impedance of 1 p.u. at a line-to-line voltage."""
    return 1000.0 * kv**2


def base_a(kv: Any) -> Any:
    """The current of 1 p.u. at a line-to-line voltage."""
    return 1.0 / (math.sqrt(3.0) * kv)


@dataclass(frozen=True, eq=False)
class Elements:
    """Named elements of one kind."""

    names: tuple[str, ...]
    ids: tuple[str, ...]
    """`table:index` in the pandapower net; empty if the feeder did not come from one."""

    def __post_init__(self) -> None:
        for field in fields(self):
            column = getattr(self, field.name)
            if isinstance(column, np.ndarray):
                column.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()  # copies of arrays come back writable

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    @functools.cached_property
    def _positions(self) -> dict[str, int]:
        return {name: at for column in (self.names, self.ids) for at, name in enumerate(column)}

    def index(self, name: str, asked_by: str) -> int:
        """The position of the element with that name or id."""
        if name not in self:
            kind = type(self).__name__.lower().removesuffix("es")
            raise InputError(
                f"{asked_by}: there is no {kind} '{name}'. {suggestion(name, self.names, most=12)}"
            )
        return self._positions[name]


@dataclass(frozen=True, eq=False)
class Buses(Elements):
    kv: Array
    load_kva: Array
    """Constant-power demand, P + jQ."""
    generation_kva: Array
    """Constant-power output of the static generators that are already there."""
    shunt_pu: Array
    """Admittance to earth."""
    source_v_pu: Array
    """A source's set point; NaN at every other bus."""
    v_min_pu: Array
    """The network's own limit; NaN where it has none."""
    v_max_pu: Array

    @property
    def is_source(self) -> Array:
        return ~np.isnan(self.source_v_pu)


@dataclass(frozen=True, eq=False)
class Branches(Elements):
    """Lines and transformers: an ideal `ratio`:1 transformer at the from end, then a π section."""

    from_bus: Array
    to_bus: Array
    ratio: Array
    z_pu: Array
    y_from_pu: Array
    y_to_pu: Array
    rated_from_pu: Array
    """Rated current at the from end; infinite where there is no rating."""
    rated_to_pu: Array
    max_loading: Array
    """The network's own limit, as a share of the rating; NaN where it has none."""
    is_transformer: Array
    state: Array
    """The present state, CLOSED to ISOLATED."""
    movable_ends: Array
    """The state bits that a plan may change; none where the branch cannot be switched."""


@dataclass(frozen=True, eq=False)
class Switches(Elements):
    """Switches at the ends of branches. A branch without any is switched as a whole."""

    branch: Array
    end: Array
    """OPEN_AT_FROM or OPEN_AT_TO: the state bit that opening it sets."""
    closed: Array

    @classmethod
    def none(cls) -> "Switches":
        return cls((), (), np.zeros(0, int), np.zeros(0, np.uint8), np.zeros(0, bool))

    @functools.cached_property
    def _by_branch(self) -> dict[int, list[int]]:
        by_branch: dict[int, list[int]] = {}
        for switch, branch in enumerate(self.branch.tolist()):
            by_branch.setdefault(branch, []).append(switch)
        return by_branch

    def on(self, branch: int) -> list[int]:
        """The switches of one branch."""
        return self._by_branch.get(branch, [])

    def opened(self, branch: int, state: int) -> list[int]:
        """The switches that are open when `branch` is in `state`, moving as few as possible."""
        opened: list[int] = []
        for end in (OPEN_AT_FROM, OPEN_AT_TO):
            if state & end:
                at_end = [switch for switch in self.on(branch) if self.end[switch] == end]
                opened += [switch for switch in at_end if not self.closed[switch]] or at_end[:1]
        return opened
