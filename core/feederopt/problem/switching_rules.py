"""The feeder that a study's outages and locks leave."""

from collections.abc import Collection

from feederopt.errors import InputError
from feederopt.network.feeder import Feeder, with_outages
from feederopt.places import Place
from feederopt.study.schema import Study


def apply_switching_rules(intact: Feeder, study: Study, sites: Collection[str] = ()) -> Feeder:
    """The feeder after a study's outages, made radial without moving what the study locks.

    It keeps the buses of the study's units and any other `sites`, even if they are dead.
    """
    switching = study.switching
    was_radial = (intact.branches.state == intact.branches.input_state).all()
    locks_matter = switching.locked and not (was_radial and intact.is_energised.all())
    feeder = intact
    if switching.outages or locks_matter:
        feeder = _after_outages(intact, study, switching.locked, sites)
    if switching.mode != "fixed":
        return feeder

    if switching.outages and was_radial and _moved(feeder):
        feeder = _after_outages(intact, study, intact.provenance.given.branches.ids, sites)
    moved = _moved(feeder)
    if moved:
        raise InputError(
            "switching.mode is fixed, but the network is radial and supplied only once a branch "
            f"moves, such as {moved[0]}. Use another mode.",
            kind="conflict",
            place=Place(key="switching.mode", elements=moved[:1]),
        )
    return feeder


def _moved(feeder: Feeder) -> tuple[str, ...]:
    return feeder.branches.names_where(feeder.branches.state != feeder.branches.input_state)


def _after_outages(
    intact: Feeder, study: Study, locked: tuple[str, ...], other_sites: Collection[str]
) -> Feeder:
    outages = study.switching.outages
    by_section = study.restoration.isolate == "section"
    feeder = with_outages(intact, outages, locked, by_section)
    sites = list(other_sites)
    for devices in (study.generators, study.capacitors):
        sites += [installed.bus for installed in devices.installed]
        sites += devices.buses or ()
    if any(site in intact.buses and site not in feeder.buses for site in sites):
        return with_outages(intact, outages, locked, by_section, keeps_all_buses=True)
    return feeder
