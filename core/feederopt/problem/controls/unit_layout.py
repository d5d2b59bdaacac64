"""From a study's generators and capacitors to the units of a `Fleet`, and their genes."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.model import ABSENT, KIND_COUNT, NO_GENE, UNIT, Fleet
from feederopt.errors import InputError, join_names
from feederopt.network.feeder import Feeder
from feederopt.network.topology import present_forest
from feederopt.places import Place
from feederopt.problem.controls.roster import Controls
from feederopt.problem.controls.units import UnitControl


class FleetLayout(NamedTuple):
    fleet: Fleet
    site: Array
    """By unit: the bus of an installed one, else ABSENT."""
    gene_count: int
    """Of the whole vector so far."""


def lay_out_fleet(
    controls: Controls,
    load_kva: Array,
    first_gene: int,
    free: Collection[str],
    growth: Mapping[str, float],
) -> FleetLayout:
    """Make the units, installed ones first within each kind. `load_kva` is by period.

    Only the controls named in `free` get genes. `growth` multiplies a control's default size.
    """
    period_count = len(load_kva)
    sites = np.zeros((KIND_COUNT, len(controls.switching.feeder.buses)), np.int32)
    site_rank = np.full_like(sites, -1)
    site_count = np.zeros(KIND_COUNT, np.int64)
    cap = np.full((period_count, KIND_COUNT), np.inf)
    units_by_kind = []
    site_list: list[int] = []
    for control in controls.units:
        installed = _installed_buses(control)
        candidates = _candidates(control, installed)
        sites[control.kind, : len(candidates)] = candidates
        site_rank[control.kind, candidates] = np.arange(len(candidates))
        site_count[control.kind] = len(candidates)
        own = _make_units(control, load_kva, candidates, growth.get(control.name, 1.0))
        units_by_kind.append(own)
        site_list += installed + [ABSENT] * (len(own) - len(installed))
        penetration = control.settings.penetration
        if penetration is not None:
            cap[:, control.kind] = penetration * np.maximum(control.size_of(load_kva), 0)

    unit = np.concatenate(units_by_kind, dtype=UNIT)
    site = np.array(site_list, np.int32)
    is_free_kind = np.array([control.name in free for control in controls.units])
    gene_count = _assign_genes(unit, site, is_free_kind[unit["kind"]], period_count, first_gene)
    fleet = Fleet(
        unit=unit,
        sites=sites,
        site_count=site_count,
        site_rank=site_rank,
        levels_kvar=controls.capacitors.levels_kvar(unit),
        share=np.column_stack([control.output_factors for control in controls.units]),
        cap=cap,
        periods_by_load=np.argsort(load_kva.real, kind="stable"),
        needs_fitting=bool(unit["low"].any() or np.isfinite(cap).any()),
        shunt_capacitors=controls.capacitors.settings.model == "shunt",
    )
    return FleetLayout(fleet, site, gene_count)


def _make_units(
    control: UnitControl, load_kva: Array, candidates: list[int], growth: float
) -> Array:
    ratings = [installed.rating for installed in control.installed]
    installed_count = len(ratings)
    new_count = min(control.settings.count, len(candidates))
    if new_count:
        ratings += [control.size_limit(load_kva, candidates, growth)] * new_count
    unit = np.zeros(len(ratings), UNIT)
    unit["kind"] = control.kind
    unit["high"] = ratings
    control.set_ranges(unit, is_new=np.arange(len(unit)) >= installed_count)
    return unit


def _installed_buses(control: UnitControl) -> list[int]:
    key = f"{control.name}.installed"
    buses = _named_sites(control.feeder, key, [installed.bus for installed in control.installed])
    names = control.feeder.buses.names
    repeated = tuple(names[bus] for bus, count in Counter(buses).items() if count > 1)
    if repeated:
        raise InputError(
            f"{key}: bus {join_names(repeated)} has several. Merge them.",
            kind="duplicate",
            place=Place(key=key, elements=repeated),
        )
    return buses


def _candidates(control: UnitControl, taken: list[int]) -> list[int]:
    """The sites in depth-first order, so that near genes mean near buses."""
    feeder = control.feeder
    key = f"{control.name}.buses"
    if control.settings.buses is None:
        is_allowed = ~feeder.buses.is_source & feeder.is_energised
    else:
        is_allowed = np.zeros(len(feeder.buses), bool)
        is_allowed[_named_sites(feeder, key, control.settings.buses)] = True
    is_allowed[taken] = False
    order = present_forest(feeder.buses, feeder.branches).order
    candidates = [bus for bus in order if is_allowed[bus]]
    if control.settings.count and not candidates and not control.feeder.provenance.outages:
        raise InputError(
            f"{key}: no free bus is left. Name at least one.", kind="missing", place=Place(key=key)
        )
    return candidates


def _named_sites(feeder: Feeder, key: str, names: Collection[str]) -> list[int]:
    """The buses of those names, each of which has to be supplied and no source."""
    given = feeder.provenance.given.buses
    left_out = [name for name in names if name in given and name not in feeder.buses]
    buses = [feeder.buses.index(name, key, key=key) for name in names if name not in left_out]
    sources = tuple(feeder.buses.names[bus] for bus in buses if feeder.buses.is_source[bus])
    if sources:
        raise InputError(
            f"{key}: a unit at the source {join_names(sources)} changes no flow. Leave it out.",
            place=Place(key=key, elements=sources),
        )
    dead = left_out + [feeder.buses.names[bus] for bus in buses if not feeder.is_energised[bus]]
    if dead and not feeder.provenance.outages:  # a unit that an outage cuts off is merely off
        raise InputError(
            f"{key}: bus {join_names(dead)} is not supplied. Close a branch to it, or leave it "
            "out.",
            kind="topology",
            place=Place(key=key, elements=tuple(dead)),
        )
    return buses


def _assign_genes(
    unit: Array, site: Array, is_free: Array, period_count: int, next_gene: int
) -> int:
    """Sites come first, then sizes, then power factors. Returns the length of the vector."""
    size_count = np.where(unit["one_size"], 1, period_count)
    has_range = unit["least_power_factor"] < unit["most_power_factor"]
    counts_by_field = {
        "site_gene": np.where(is_free & (site == ABSENT), 1, 0),
        "size_gene": np.where(is_free, size_count, 0),
        "power_factor_gene": np.where(is_free & has_range, size_count, 0),
    }
    for field, counts in counts_by_field.items():
        first_genes = next_gene + np.cumsum(counts) - counts
        unit[field] = np.where(counts > 0, first_genes, NO_GENE)
        next_gene += int(counts.sum())
    return next_gene
