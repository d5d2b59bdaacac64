"""Where closing a tie would join voltages that differ even without load."""

import numpy as np

from feederopt.arrays import Array
from feederopt.network.elements import Branches, Buses
from feederopt.network.topology import Forest, loop_of

OUT_OF_PHASE_DEGREES = 15.0


def has_phase_differences(buses: Buses, branches: Branches) -> bool:
    return bool(branches.shift_degree.any() or np.ptp(buses.source_degree[buses.is_source]))


def no_load_voltage(buses: Buses, branches: Branches, forest: Forest, bus: int) -> complex:
    """From the source's set point and angle, and the ratios and shifts on the way to the bus."""
    v_pu = 1 + 0j
    while (branch := forest.feeding_branch[bus]) >= 0:
        ratio = _complex_ratio(branches, branch)
        v_pu *= 1 / ratio if branches.to_bus[branch] == bus else ratio
        bus = forest.parent[bus]
    return v_pu * buses.source_v_pu[bus] * np.exp(1j * np.deg2rad(buses.source_degree[bus]))


def across(buses: Buses, branches: Branches, forest: Forest, tie: int) -> tuple[complex, complex]:
    """The no-load voltages on the two sides of an open branch, both referred to its to end."""
    at_from = no_load_voltage(buses, branches, forest, int(branches.from_bus[tie]))
    at_to = no_load_voltage(buses, branches, forest, int(branches.to_bus[tie]))
    return at_from / _complex_ratio(branches, tie), at_to


def degrees_across(buses: Buses, branches: Branches, forest: Forest, tie: int) -> float:
    at_from, at_to = across(buses, branches, forest, tie)
    return abs(float(np.angle(at_from / at_to, deg=True)))


def circulating_loading(buses: Buses, branches: Branches, forest: Forest, tie: int) -> Array:
    """By branch: the share of its rating that would circulate through it if the tie were closed."""
    at_from, at_to = across(buses, branches, forest, tie)
    loop = loop_of(forest, branches, tie)
    current_pu = abs(at_from - at_to) / max(abs(branches.z_pu[loop].sum()), 1e-15)
    loading = np.zeros(len(branches))
    loading[loop] = current_pu / branches.rated_to_pu[loop]
    return loading


def _complex_ratio(branches: Branches, branch: int) -> complex:
    return complex(branches.ratio[branch] * np.exp(1j * np.deg2rad(branches.shift_degree[branch])))
