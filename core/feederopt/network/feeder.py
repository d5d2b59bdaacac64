"""The Feeder: a radial network as immutable arrays."""

import contextlib
import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from feederopt import registry
from feederopt.arrays import Array
from feederopt.errors import InputError, join_names
from feederopt.network.elements import CLOSED, Branches, Buses, Network, Switches
from feederopt.network.fingerprint import fingerprint_of
from feederopt.network.isolation import section_around
from feederopt.network.members import Members
from feederopt.network.movable import (
    Movable,
    checked_movable,
    movable_while_reading,
    only_movable,
    reading_with,
)
from feederopt.network.plan import Plan
from feederopt.network.provenance import (
    Provenance,
    radial_of,
    radial_or_advice,
    with_switch_positions,
)
from feederopt.network.radial import Radial, with_standby_free
from feederopt.network.source import SourceData
from feederopt.network.topology import connected_areas, energised, joined_to
from feederopt.notes import Note

if TYPE_CHECKING:
    import pandas as pd
    from pandapower import pandapowerNet


@dataclass(frozen=True, eq=False, repr=False)
class Feeder:
    """A balanced distribution network, radial in its present state.

    Make one with `load_feeder`, `Feeder.from_tables` or `Feeder.from_pandapower`. It cannot be
    changed.

    Example:
        >>> import feederopt as fo
        >>> feeder = fo.load_feeder("ieee33")
        >>> len(feeder.buses), feeder.load_kva
        (33, (3715+2300j))
        >>> feeder.ties
        ('33', '34', '35', '36', '37')
    """

    name: str
    """What reports call it."""
    buses: Buses
    """The buses, as read-only columns such as `names`, `kv` and `load_kva`."""
    branches: Branches
    """The lines, transformers and bus-bus switches. Those in parallel count as one branch."""
    switches: Switches
    """The switches at the ends of branches, if the network has any."""
    members: Members
    """The lines and transformers that the branches stand for.

    :meta private:
    """
    provenance: Provenance
    """What it was made from.

    :meta private:
    """
    origin: str | None = None
    """What `load_feeder` takes to read it again; None if it was built in memory."""
    notes: tuple[Note, ...] = ()
    """What was seen in the input that its owner should know."""
    radial_notes: tuple[Note, ...] = ()
    """Those of the notes that say how it was made radial.

    :meta private:
    """

    @functools.cached_property
    def is_energised(self) -> Array:
        """By bus: whether a source reaches it in the present state.

        :meta private:
        """
        return energised(self.buses, self.branches, self.branches.state)

    @functools.cached_property
    def is_within_reach(self) -> Array:
        """By bus: whether switching can supply it. Only an outage puts a bus beyond reach.

        :meta private:
        """
        areas = connected_areas(self.buses, self.branches, self.branches.can_close)
        return joined_to(areas, self.buses.is_source)

    def __repr__(self) -> str:
        return (
            f"<Feeder {self.name!r}: {len(self.buses)} buses, {len(self.branches)} branches, "
            f"{len(self.ties)} ties, {self.load_kva.real:.1f} kW>"
        )

    def __deepcopy__(self, memo: dict[int, object]) -> "Feeder":
        return self  # immutable, and pymoo's history copies the problem every generation

    @staticmethod
    def from_pandapower(
        net: "pandapowerNet",
        name: str | None = None,
        series: "Mapping[tuple[str, str], pd.DataFrame] | None" = None,
        *,
        movable: Iterable[str | int] | None = None,
    ) -> "Feeder":
        """Read a pandapower net, which is left as it is.

        Args:
            net: The network. If it has line switches, lines are switched only by those.
                Otherwise every line can be, and those out of service are the ties.
            name: What reports call it; by default the net's own name.
            series: A time series for a study's `series` key to draw on. For each table and column,
                such as `("load", "p_mw")`, it holds a DataFrame with a row for each step and a
                column for each element.
            movable: All that may move, as in a study's `switching.movable`: a list of switches
                and branches, or "all". A net that has a loop without a switch needs it here.

        Returns:
            The feeder, which keeps a copy of the net.

        Raises:
            InputError: The net holds invalid data or something that cannot be modelled, or no
                switching makes it radial with every load supplied.

        Example:
            >>> import feederopt as fo
            >>> net = fo.load_feeder("ieee33").to_pandapower()
            >>> fo.Feeder.from_pandapower(net, name="mine")
            <Feeder 'mine': 33 buses, 37 branches, 5 ties, 3715.0 kW>
        """
        with reading_with(checked_movable(movable)):
            return registry.load("formats", "pandapower")().from_net(net, name, series)

    @staticmethod
    def from_tables(
        branches: Any,
        buses: Any = None,
        *,
        ties: Any = None,
        loads: Any = None,
        generators: Any = None,
        capacitors: Any = None,
        name: str = "network",
        **options: object,
    ) -> "Feeder":
        """Build a feeder from tables in memory, which are read and checked as files are.

        Each table is a DataFrame, a dict of columns, a list of rows or a 2-D array. Its headers
        are those that a file may have, such as `from`, `to`, `r_ohm` and `x_ohm`.

        Args:
            branches: A row for each branch, which may also hold the load of its receiving bus.
            buses: A row for each bus, with or without its load.
            ties: Further branches, which are open.
            loads: A row for each load.
            generators: The generation that is there already.
            capacitors: The capacitors that are there already.
            name: What reports call it.
            **options: What the tables leave out, as in a study's `[tables]`, such as `kv` and
                `source`.

        Returns:
            The feeder, made radial if it was not. Its `notes` say what was assumed or left out.

        Raises:
            InputError: The tables are faulty or can be read in more than one way.

        Example:
            >>> import feederopt as fo
            >>> lines = {"from": [1, 2], "to": [2, 3], "r_ohm": [0.7, 1.2], "x_ohm": [0.4, 0.6]}
            >>> loads = {"bus": [2, 3], "p_kw": [380, 310], "q_kvar": [150, 140]}
            >>> fo.Feeder.from_tables(lines, loads=loads, kv=11, source=1, name="hamlet")
            <Feeder 'hamlet': 3 buses, 2 branches, 0 ties, 690.0 kW>
        """
        by_role = {
            "branches": branches,
            "buses": buses,
            "ties": ties,
            "loads": loads,
            "generators": generators,
            "capacitors": capacitors,
        }
        given = {role: table for role, table in by_role.items() if table is not None}
        return registry.load("formats", "tables")().from_tables(given, name, options)

    def to_pandapower(
        self, plan: Plan | None = None, period: int | str | None = None
    ) -> "pandapowerNet":
        """Make a new pandapower net of the feeder.

        The loads are the feeder's own; `FeederProblem.to_pandapower` scales them to the period.

        Args:
            plan: Switching and units to apply to the net.
            period: The position or the name of one of the plan's periods, if it has several.

        Returns:
            A copy of the net that the feeder was read from, or else one that is built for it.

        Raises:
            InputError: The plan names something that is not there, or is not radial.

        Example:
            >>> import feederopt as fo
            >>> net = fo.load_feeder("ieee33").to_pandapower(fo.Plan.of([7, 9, 14, 32, 37]))
            >>> net.line.name[~net.line.in_service].tolist()
            ['7', '9', '14', '32', '37']
        """
        return registry.load("formats", "pandapower")().to_net(self, plan, period)

    @property
    def load_kva(self) -> complex:
        """The total load, P + jQ."""
        return complex(self.buses.load_kva.sum())

    @property
    def ties(self) -> tuple[str, ...]:
        """The branches that are open at present and could be closed."""
        is_tie = (self.branches.state != CLOSED) & self.branches.can_close
        return self.branches.names_where(is_tie)

    @property
    def fingerprint(self) -> str:
        """A SHA-256 digest of the names and the electrical data, the latter to nine digits."""
        branches = self.branches
        if self.provenance.standby:  # stored results know them as fixed
            is_standby = np.isin(branches.ids, self.provenance.standby)
            movable_ends = branches.movable_ends.copy()
            movable_ends[is_standby] = 0
            branches = replace(branches, movable_ends=movable_ends)
        return fingerprint_of(Network(self.buses, branches, self.switches))


def make_feeder(
    name: str,
    given: Network,
    origin: str | None = None,
    notes: Sequence[Note] = (),
    source: SourceData | None = None,
) -> Feeder:
    """Make the feeder of elements as a reader found them, radial or not."""
    file = origin or name
    provenance = Provenance(given, source, movable=movable_while_reading())
    radial = radial_or_advice(provenance, subject=file, file=file)
    notes = [note.in_file(file) for note in notes] + radial.notes
    return _assemble(name, radial, provenance, origin, notes)


def with_movable(feeder: Feeder, movable: Movable) -> Feeder:
    """The feeder in which only that may move. None leaves it as it is."""
    if movable is None or movable == feeder.provenance.movable:
        return feeder
    provenance = replace(feeder.provenance, movable=movable)
    failed = _positions_of(feeder, provenance.outages, "switching.outages")
    return _remade(feeder, provenance, failed, held=[])


def with_switches_set(feeder: Feeder, is_closed_by_id: Mapping[str, bool]) -> Feeder:
    """The feeder whose present state has some switches, or whole branches, set so."""
    if not is_closed_by_id:
        return feeder
    return _remade(
        feeder, with_switch_positions(feeder.provenance, is_closed_by_id), failed=[], held=[]
    )


def with_outages(
    feeder: Feeder,
    outages: Sequence[str],
    locked: Sequence[str],
    by_section: bool = False,
    keeps_all_buses: bool = False,
) -> Feeder:
    """The feeder after outages: radial, and supplied as far as it can be without what is locked.

    Dead buses without load are left out, unless it `keeps_all_buses` or some load is beyond reach.
    """
    provenance = feeder.provenance
    failed = _positions_of(feeder, outages, "switching.outages")
    held = _positions_of(feeder, locked, "switching.locked")
    if by_section:
        network = only_movable(provenance.given, provenance.movable, provenance.source)
        isolation = section_around(network, failed, held)
        failed = isolation.failed
        held += isolation.held
        opened = {network.switches.ids[switch]: False for switch in isolation.switches}
        provenance = with_switch_positions(provenance, opened)
    return _remade(feeder, provenance, failed, held, keeps_all_buses)


def _positions_of(feeder: Feeder, names: Sequence[str], key: str) -> list[int]:
    return [member for name in names for member in given_members(feeder, name, key)]


def _remade(
    feeder: Feeder,
    provenance: Provenance,
    failed: list[int],
    held: list[int],
    keeps_all_buses: bool = False,
) -> Feeder:
    given = provenance.given.branches
    file = feeder.origin or feeder.name
    subject = file
    if failed:
        subject += f" without {join_names(given.names[branch] for branch in failed)}"
    provenance = replace(provenance, outages=tuple(given.ids[branch] for branch in failed))
    radial = None
    if not failed:
        radial = radial_or_advice(provenance, subject, file, held=held)
    elif not keeps_all_buses:
        with contextlib.suppress(InputError):  # some load is beyond reach
            radial = radial_of(provenance, subject, file, failed, held)
    if radial is None:
        radial = radial_or_advice(
            provenance, subject, file, failed, held, kept_ids=feeder.buses.ids
        )
    if failed:
        radial, standby = with_standby_free(radial)
        provenance = replace(provenance, standby=standby)
    # The notes on how the intact network was made radial do not hold for this one.
    notes = [note for note in feeder.notes if note not in feeder.radial_notes] + radial.notes
    return _assemble(feeder.name, radial, provenance, feeder.origin, list(dict.fromkeys(notes)))


def _assemble(
    name: str, radial: Radial, provenance: Provenance, origin: str | None, notes: Sequence[Note]
) -> Feeder:
    return Feeder(
        name=name,
        buses=radial.network.buses,
        branches=radial.network.branches,
        switches=radial.network.switches,
        members=radial.members,
        provenance=provenance,
        origin=origin,
        notes=tuple(notes),
        radial_notes=tuple(radial.notes),
    )


def given_members(feeder: Feeder, name: str, key: str) -> list[int]:
    """The positions, among the branches as they were read, of what a study's key names.

    That is one element, or all that are in parallel.
    """
    given = feeder.provenance.given
    if name in given.branches or name not in feeder.branches:
        return [given.branch_index(name, key)]
    labels = feeder.branches.member_labels[feeder.branches.index(name, key)]
    return [given.branches.index(label.id, key) for label in labels]


def may_be_dead(feeder: Feeder) -> Array:
    """By bus: whether a plan may leave it without supply.

    One with a customer who draws nothing keeps the supply that it has.
    """
    buses = feeder.buses
    keeps_supply = buses.is_source | (buses.has_customer & feeder.is_energised)
    return ~(buses.needs_supply | keeps_supply)
