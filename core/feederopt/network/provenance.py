"""What a feeder was made from, and making that radial, with or without some branches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from feederopt.errors import InputError
from feederopt.network.elements import ISOLATED, Branches, Network
from feederopt.network.isolation import with_positions
from feederopt.network.movable import (
    Movable,
    only_movable,
)
from feederopt.network.movable_advice import with_advice
from feederopt.network.radial import Radial, make_radial
from feederopt.network.reading import Reading
from feederopt.network.source import SourceData


@dataclass(frozen=True, eq=False)
class Provenance:
    """What a feeder was made from."""

    given: Network
    """The elements as they were read, before any were merged or left out."""
    source: SourceData | None = None
    """What its format kept of the input, if anything."""
    outages: tuple[str, ...] = ()
    """The ids of the branches that are taken as failed."""
    format: str | None = None
    """The name of the format that read it from a file."""
    reading: Reading | None = None
    """How its tables were read, if it came from any."""
    movable: Movable = None
    """All that may move, if that is not left to the network. `given` does not show it."""
    positions: tuple[tuple[str, bool], ...] = ()
    """The ids of switches and whole branches that `given` has otherwise than the source does, each
    with whether it is closed."""
    standby: tuple[str, ...] = ()
    """The ids of the transformers that may be switched only because an outage needs them."""


def with_switch_positions(
    provenance: Provenance, is_closed_by_id: Mapping[str, bool]
) -> Provenance:
    return replace(
        provenance,
        given=with_positions(provenance.given, is_closed_by_id),
        positions=(*provenance.positions, *is_closed_by_id.items()),
    )


def radial_or_advice(
    provenance: Provenance,
    subject: str,
    file: str,
    failed: Sequence[int] = (),
    held: Sequence[int] = (),
    kept_ids: Sequence[str] = (),
) -> Radial:
    """`radial_of`, with advice on what would have to move if it fails."""

    def attempt(movable: Movable) -> Radial:
        return radial_of(
            replace(provenance, movable=movable), subject, file, failed, held, kept_ids
        )

    try:
        return attempt(provenance.movable)
    except InputError as error:
        raise with_advice(error, provenance.movable, attempt) from None


def radial_of(
    provenance: Provenance,
    subject: str,
    file: str,
    failed: Sequence[int],
    held: Sequence[int],
    kept_ids: Sequence[str] = (),
) -> Radial:
    """Make the given network radial, moving only what may move."""
    network = only_movable(provenance.given, provenance.movable, provenance.source)
    branches = _with_failures(network.branches, list(failed), [*failed, *held])
    return make_radial(network._replace(branches=branches), subject, file, bool(failed), kept_ids)


def _with_failures(branches: Branches, failed: list[int], held: list[int]) -> Branches:
    state = branches.state.copy()
    state[failed] = ISOLATED
    movable_ends = branches.movable_ends.copy()
    movable_ends[held] = 0
    is_held = branches.is_held.copy()
    is_held[held] = True
    return replace(
        branches, input_state=state, state=state, movable_ends=movable_ends, is_held=is_held
    )
