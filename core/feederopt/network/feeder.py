"""The Feeder: a radial network as immutable arrays."""

import hashlib
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from feederopt.errors import refuse
from feederopt.network.elements import CLOSED, Branches, Buses, Switches
from feederopt.network.plan import Plan
from feederopt.network.topology import radiality_faults


@dataclass(frozen=True, eq=False, repr=False)
class Feeder:
    """A balanced distribution network, radial in its present state.

    Make one with `load_feeder` or `Feeder.from_pandapower`.
    """

    name: str
    buses: Buses
    branches: Branches
    switches: Switches = field(default_factory=Switches.none)
    origin: str | None = None
    """What `load_feeder` takes to read it again; None if it was built in memory."""
    notes: tuple[str, ...] = ()
    """What the reader saw in the input that its owner should know."""
    net: Any = None
    """A private copy of the pandapower net that it came from, if any."""

    def __post_init__(self) -> None:
        faults = radiality_faults(self.buses, self.branches, self.branches.state)
        refuse(self.origin or self.name, faults)

    def __repr__(self) -> str:
        return (
            f"<Feeder {self.name!r}: {len(self.buses)} buses, {len(self.branches)} branches, "
            f"{len(self.ties)} ties, {self.load_kva.real:.1f} kW>"
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "Feeder":
        return self  # immutable, and pymoo's history copies the problem every generation

    @staticmethod
    def from_pandapower(net: Any, name: str | None = None) -> "Feeder":
        """Read a pandapower net, which is left as it is."""
        from feederopt.network.pandapower_in import read_net

        return read_net(net, name)

    def to_pandapower(self, plan: Plan | None = None, period: int | str | None = None) -> Any:
        """A new pandapower net, with one period of `plan` applied if given.

        The loads are the feeder's own; `FeederProblem.to_pandapower` scales them to the period.
        """
        from feederopt.network.pandapower_out import apply_plan, make_net

        net = make_net(self)
        if plan is not None:
            apply_plan(net, self, plan.period(period), plan.capacitor_model)
        return net

    @property
    def load_kva(self) -> complex:
        """The total load, P + jQ."""
        return complex(self.buses.load_kva.sum())

    @property
    def ties(self) -> tuple[str, ...]:
        """The branches that are open at present and could be closed."""
        is_tie = (self.branches.state != CLOSED) & (self.branches.movable_ends != 0)
        return tuple(self.branches.names[branch] for branch in np.flatnonzero(is_tie))

    @property
    def fingerprint(self) -> str:
        """A SHA-256 digest of the names and the electrical data, the latter to nine digits."""
        digest = hashlib.sha256()
        for elements in (self.buses, self.branches, self.switches):
            digest.update(repr(elements.names).encode())
            for column in (getattr(elements, f.name) for f in fields(elements)):
                if isinstance(column, np.ndarray):
                    # Rounded, because the last bits of derived values differ between platforms.
                    fraction, exponent = np.frexp(column.astype(complex).view(float))
                    rounded = np.nan_to_num(np.ldexp(np.round(fraction, 9), exponent), nan=-1) + 0.0
                    digest.update(rounded.astype("<f8").tobytes())
        return digest.hexdigest()
