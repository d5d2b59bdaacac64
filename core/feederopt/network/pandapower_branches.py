"""pandapower's lines and transformers as π sections, following `runpp` with its defaults."""

from typing import Any, NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.network.elements import base_a, base_ohm
from feederopt.network.pandapower_checks import numbers

# A rating this high is a placeholder, such as the 99999 kA of nets converted from MATPOWER.
_PLACEHOLDER_KA = 1000.0


class Sections(NamedTuple):
    """The electrical columns of `Branches`."""

    ratio: Array
    z_pu: Array
    y_from_pu: Array
    y_to_pu: Array
    rated_from_pu: Array
    rated_to_pu: Array


def line_sections(line: Any, from_kv: Array, to_kv: Array, f_hz: float) -> Sections:
    length_km, parallel = numbers(line, "length_km"), numbers(line, "parallel")
    ohm_per_km = numbers(line, "r_ohm_per_km") + 1j * numbers(line, "x_ohm_per_km")
    siemens_per_km = 1e-6 * numbers(line, "g_us_per_km") + 2e-9j * np.pi * f_hz * numbers(
        line, "c_nf_per_km"
    )
    y_end_pu = siemens_per_km * length_km * parallel * base_ohm(from_kv) / 2
    max_ka = numbers(line, "max_i_ka") * numbers(line, "df", 1)
    rated_a = np.where((max_ka > 0) & (max_ka < _PLACEHOLDER_KA), 1000 * max_ka * parallel, np.inf)
    return Sections(
        ratio=np.ones(len(line)),
        z_pu=ohm_per_km * length_km / parallel / base_ohm(from_kv),
        y_from_pu=y_end_pu,
        y_to_pu=y_end_pu,
        rated_from_pu=rated_a / base_a(from_kv),
        rated_to_pu=rated_a / base_a(to_kv),
    )


def transformer_sections(trafo: Any, hv_bus_kv: Array, lv_bus_kv: Array) -> Sections:
    """The T model as its equivalent π. Phase shift is left out: in a tree it moves only angles."""
    hv_kv, lv_kv = numbers(trafo, "vn_hv_kv"), numbers(trafo, "vn_lv_kv")
    tapped_hv_kv, tapped_lv_kv = hv_kv * _tap_factor(trafo, "hv"), lv_kv * _tap_factor(trafo, "lv")
    rated_kva, parallel = 1000 * numbers(trafo, "sn_mva"), numbers(trafo, "parallel")
    to_bus_base = (tapped_lv_kv / lv_bus_kv) ** 2 / parallel

    vk, vkr = numbers(trafo, "vk_percent") / 100, numbers(trafo, "vkr_percent") / 100
    r_pu, x_pu = (part / rated_kva * to_bus_base for part in (vkr, np.sqrt(vk**2 - vkr**2)))
    iron_kw, idle_kva = numbers(trafo, "pfe_kw"), numbers(trafo, "i0_percent") / 100 * rated_kva
    y_core = (iron_kw - 1j * np.sqrt(np.maximum(idle_kva**2 - iron_kw**2, 0))) / to_bus_base

    z_hv = r_pu * numbers(trafo, "leakage_resistance_ratio_hv", 0.5) + 1j * x_pu * numbers(
        trafo, "leakage_reactance_ratio_hv", 0.5
    )
    z_lv = r_pu + 1j * x_pu - z_hv
    z_pu = z_hv + z_lv + z_hv * z_lv * y_core  # star to delta
    usable_kva = rated_kva * parallel * numbers(trafo, "df")
    return Sections(
        ratio=(tapped_hv_kv / tapped_lv_kv) / (hv_bus_kv / lv_bus_kv),
        z_pu=z_pu,
        y_from_pu=z_lv * y_core / z_pu,
        y_to_pu=z_hv * y_core / z_pu,
        rated_from_pu=usable_kva * hv_bus_kv / hv_kv,
        rated_to_pu=usable_kva * lv_bus_kv / lv_kv,
    )


def has_idle_tap(trafo: Any) -> Array:
    """Which transformers have a tap off neutral that pandapower ignores, for want of a type."""
    has_type = _is_in(trafo, "tap_changer_type", ["Ratio", "Symmetrical", "Ideal", "Tabular"])
    return (_tap_steps(trafo, "tap") != 0) & ~has_type


def _tap_factor(trafo: Any, side: str) -> Array:
    factor = np.ones(len(trafo))
    for tap in ("tap", "tap2"):
        acts = _is_in(trafo, f"{tap}_changer_type", ["Ratio", "Symmetrical"])
        acts &= _is_in(trafo, f"{tap}_side", [side])
        angle = np.deg2rad(numbers(trafo, f"{tap}_step_degree", 0))
        step = numbers(trafo, f"{tap}_step_percent", 0) / 100 * np.exp(1j * angle)
        factor *= np.where(acts, np.abs(1 + _tap_steps(trafo, tap) * step), 1)
    return factor


def _tap_steps(trafo: Any, tap: str) -> Array:
    return np.nan_to_num(numbers(trafo, f"{tap}_pos") - numbers(trafo, f"{tap}_neutral"))


def _is_in(table: Any, column: str, values: list[str]) -> Array:
    if column not in table:
        return np.zeros(len(table), bool)
    return table[column].isin(values).to_numpy(bool, copy=True)
