"""The prices and failure data that objectives in money or reliability draw on."""

from typing import Any, Literal

from pydantic import (
    Field,
    NonNegativeFloat,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from feederopt.settings import Name, Settings

GIVEN = "given"  # in a dump, the list of the keys that the user gave
KEYS_OF_CONTINGENCY = ("switching_hours", "protection", "customers")


class _RemembersGiven(Settings):
    """Settings in which it matters whether a key was given, even at its default value.

    A dump spells out every default, so it also lists the given keys. Reading it back restores
    `model_fields_set`.
    """

    @model_serializer(mode="wrap")
    def _list_given(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        values = dump(self)
        # Dumps without defaults identify the studies of stored comparisons, and must not change.
        if not (info.exclude_defaults or info.exclude_unset or info.include):
            values[GIVEN] = sorted(self.model_fields_set)
        return values

    @model_validator(mode="before")
    @classmethod
    def _drop_dumped_defaults(cls, values: Any) -> Any:
        if not (isinstance(values, dict) and isinstance(values.get(GIVEN), list)):
            return values
        kept = dict(values)
        given = kept.pop(GIVEN)
        for key, field in cls.model_fields.items():
            default = field.get_default(call_default_factory=True, validated_data={})
            if key in kept and key not in given and kept[key] == default:
                del kept[key]
        return kept


class Economics(_RemembersGiven):
    """Prices, in any one currency.

    Example:
        >>> import feederopt as fo
        >>> prices = fo.Economics(energy_price=0.06, generator_price=900)
        >>> study = fo.Study(network="ieee33", objective={"system_cost": 1}, economics=prices)
        >>> study.economics.years
        10
    """

    power_price: NonNegativeFloat | None = None
    """Per kW and year, drawn from the sources. It turns on `profit`."""
    generation_price: NonNegativeFloat = 0.0
    """Per kW and year, bought from the study's generators."""

    energy_price: NonNegativeFloat | None = None
    """Per kWh drawn from the sources. It turns on `system_cost`."""
    outage_price: NonNegativeFloat = 0.0
    """Per kWh not supplied. Above zero, it makes `system_cost` count outages."""
    generator_price: NonNegativeFloat = 0.0
    """Per kW installed."""
    generator_priced_at: Literal["rating", "max_kw"] = "rating"
    """Whether a generator is paid for at its own rating, or at the study's `max_kw`."""
    generator_upkeep: NonNegativeFloat = 0.0
    """Per kWh generated."""
    capacitor_price: NonNegativeFloat = 0.0
    """Per kvar installed. In `system_cost` it takes the place of a catalogue's prices."""
    capacitor_installation: NonNegativeFloat = 0.0
    """Per site."""
    capacitor_upkeep: NonNegativeFloat = 0.0
    """Per site and year."""
    years: int = Field(default=10, ge=1, le=200)
    """The years over which `system_cost` adds up running costs."""
    inflation: float = Field(default=0.0, gt=-1, lt=1)
    """The yearly rise in prices, as a share: 0.02 is 2%."""
    interest: float = Field(default=0.0, gt=-1, lt=1)
    """The yearly rate at which later costs are discounted, as a share."""


class Reliability(_RemembersGiven):
    """How often branches fail, and for how long. The defaults are those of Biswal et al. (2021).

    Giving any key makes `contingency` work out the indices of reliability. Any that is not for
    `contingency` alone makes `system_cost` count outages.

    Example:
        >>> import feederopt as fo
        >>> fo.Reliability(failure_rates={7: 0.5}, repair_hours=4).failure_rates
        {'7': 0.5}
    """

    failure_rate: NonNegativeFloat = 0.1
    """Failures per branch and year."""
    failure_rates: dict[Name, NonNegativeFloat] = Field(default_factory=dict)
    """The rates of branches that differ from that, by name."""
    repair_hours: NonNegativeFloat = 10.0
    """How long a failure lasts."""
    load_factor: NonNegativeFloat = 1.0
    """Scales the energy not supplied, where the periods are peaks and not means."""
    repair_times: dict[Name, NonNegativeFloat] = Field(default_factory=dict)
    """The hours of branches that differ from `repair_hours`, by name."""
    switching_hours: NonNegativeFloat = 1.0
    """For `contingency`: how long it takes to isolate a fault and to restore what can be."""
    protection: Literal["feeder", "branch"] = "feeder"
    """For `contingency`: whether a fault trips its whole feeder, or only what lies beyond it."""
    customers: dict[Name, NonNegativeFloat] = Field(default_factory=dict)
    """For `contingency`: how many customers each bus has, from which SAIFI and SAIDI follow."""

    @property
    def has_failure_data(self) -> bool:
        """Whether any key is given that the objectives use, and not only `contingency`.

        :meta private:
        """
        return bool(self.model_fields_set.difference(KEYS_OF_CONTINGENCY))

    def of(self, *names: str) -> tuple[float, float]:
        """The failures in a year and the hours of repair, under the first of some names with any.

        :meta private:
        """
        rates = [self.failure_rates[name] for name in names if name in self.failure_rates]
        hours = [self.repair_times[name] for name in names if name in self.repair_times]
        rate = rates[0] if rates else self.failure_rate
        repair_hours = hours[0] if hours else self.repair_hours
        return rate, repair_hours
