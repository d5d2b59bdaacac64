"""The prices and failure data that objectives in money or reliability draw on."""

from typing import Literal

from pydantic import Field, NonNegativeFloat

from feederopt.settings import Name, Settings


class Economics(Settings):
    """Prices, in any one currency."""

    power_price: NonNegativeFloat | None = None
    """Per kW and year, drawn from the sources. It turns on `profit`."""
    generation_price: NonNegativeFloat = 0.0
    """Per kW and year, bought from the study's generators."""

    energy_price: NonNegativeFloat | None = None
    """Per kWh drawn from the sources. It turns on `system_cost`."""
    outage_price: NonNegativeFloat = 0.0
    """Per kWh not supplied."""
    generator_price: NonNegativeFloat = 0.0
    """Per kW installed."""
    generator_priced_at: Literal["rating", "max_kw"] = "rating"
    generator_upkeep: NonNegativeFloat = 0.0
    """Per kWh generated."""
    capacitor_price: NonNegativeFloat = 0.0
    """Per kvar installed."""
    capacitor_installation: NonNegativeFloat = 0.0
    """Per site."""
    capacitor_upkeep: NonNegativeFloat = 0.0
    """Per site and year."""
    years: int = Field(default=10, ge=1, le=200)
    inflation: float = Field(default=0.0, gt=-1, lt=1)
    interest: float = Field(default=0.0, gt=-1, lt=1)


class Reliability(Settings):
    """How often branches fail, and for how long. The defaults are those of Biswal et al. (2021)."""

    failure_rate: NonNegativeFloat = 0.1
    """Per branch and year."""
    failure_rates: dict[Name, NonNegativeFloat] = Field(default_factory=dict)
    """For branches that differ, by name."""
    repair_hours: NonNegativeFloat = 10.0
    load_factor: NonNegativeFloat = 1.0
    """Scales the energy not supplied, where the periods are peaks and not means."""
