"""The study: what may be decided, within which limits, and to what end."""

import contextlib
from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)
from pydantic.functional_validators import ModelWrapValidatorHandler

from feederopt.errors import InputError, join_names
from feederopt.formats.tables.options import TableOptions
from feederopt.network.movable import Movable
from feederopt.places import Place
from feederopt.settings import Name, Names, Settings
from feederopt.study.conflicts import conflict
from feederopt.study.economics import GIVEN, Economics, Reliability
from feederopt.study.periods import Period, Profile, Series
from feederopt.study.profile_periods import periods_of
from feederopt.study.published import Published
from feederopt.study.restoration import Restoration

Kind = Literal["switching", "generators", "capacitors"]
# Keys that do not change the problem, or that the network's fingerprint stands for.
BESIDE_THE_PROBLEM = {
    "network",
    "tables",
    "algorithm",
    "budget",
    "seed",
    "description",
    "published",
}
# Only a dump has all of these: a study file cannot give both `periods` and `series`.
_KEYS_OF_A_DUMP = {"network", "periods", "series", "objective", "pareto", "published", "budget"}
_FIRST_RELIABILITY_KEYS = {"failure_rate", "failure_rates", "repair_hours", "load_factor"}


class Switching(Settings):
    """Which branches may be switched, and how often.

    Example:
        >>> import feederopt as fo
        >>> switching = fo.Switching(max_operations=2)
        >>> fo.solve(fo.FeederProblem("ieee33", switching=switching), cross_check=False).plan.open
        ('8', '33', '34', '36', '37')
    """

    mode: Literal["fixed", "shared", "per-period"] = "shared"
    """Whether the switches stay as they are, take one state for all periods, or one for each."""
    movable: Movable = None
    """All the switches and branches that may move, or "all" for every line, switched or not.

    By default the network decides.
    """
    locked: Names = ()
    """Branches, or switches of branches, that keep their present state."""
    outages: Names = ()
    """Branches that are out, after which a plan may leave load without supply.

    The base case is the network without the outage.
    """
    max_operations: int | None = Field(default=None, ge=0)
    """At most this many changes of state, from the present state on. An exchange is two."""


class InstalledGenerator(Settings):
    """A generator that is there already, and whose output is to be decided."""

    bus: Name
    """Where it is."""
    max_kw: float = Field(gt=0)
    """Its rating."""


class InstalledCapacitor(Settings):
    """A capacitor that is there already, and whose output is to be decided."""

    bus: Name
    """Where it is."""
    max_kvar: float = Field(gt=0)
    """Its rating."""


class _Devices(Settings):
    """The keys that generators and capacitors share."""

    count: int = Field(default=0, ge=0)
    """At most this many new units, on different buses."""
    penetration: float | None = Field(default=None, ge=0)
    """The units' total output is at most this share of each period's load."""
    buses: Names | None = None
    """Candidate sites; by default every supplied bus but the sources."""


class Generators(_Devices):
    """Generators to place, size and dispatch.

    Example:
        >>> import feederopt as fo
        >>> one = fo.Generators(count=1, max_kw=3000)
        >>> problem = fo.FeederProblem("ieee33", switching="fixed", generators=one)
        >>> fo.solve(problem, cross_check=False).plan.generators[0].bus
        '6'
    """

    min_kw: float = Field(default=0, ge=0)
    """A new unit is absent, or its highest output is at least this."""
    max_kw: float | None = Field(default=None, gt=0)
    """The largest rating of a new unit.

    By default there is no cap: `solve` starts from the total load, and raises that if it binds.
    """
    power_factor: float | tuple[float, float] = 1.0
    """One value, or a range to optimise. Below 1 a unit supplies kvar."""
    dispatchable: bool = True
    """If not, its output is its rating times the period's `generation`."""
    installed: tuple[InstalledGenerator, ...] = ()
    """Units that are there already, each with its `bus` and `max_kw`."""

    @field_validator("power_factor", mode="wrap")
    @classmethod
    def _check_power_factor(cls, value: object, parse: ValidatorFunctionWrapHandler) -> object:
        """One message takes the place of pydantic's, which has one for each type of the union."""
        with contextlib.suppress(ValueError):
            parsed = parse(value)
            ends = parsed if isinstance(parsed, tuple) else (parsed,)
            if 0 < ends[0] <= ends[-1] <= 1:
                return parsed
        raise ValueError(
            f"should be above 0 and at most 1, or a range such as [0.85, 1.0], not {value!r}."
        )

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.max_kw is not None and self.min_kw > self.max_kw:
            message = f"min_kw ({self.min_kw:g}) should not exceed max_kw ({self.max_kw:g})."
            raise conflict("min_kw", message)
        return self


class Capacitors(_Devices):
    """Capacitors to place, size and switch.

    Example:
        >>> import feederopt as fo
        >>> one = fo.Capacitors(count=1, step_kvar=300)
        >>> problem = fo.FeederProblem("ieee33", switching="fixed", capacitors=one)
        >>> fo.solve(problem, cross_check=False).plan.capacitors
        (CapacitorOutput(bus='30', q_kvar=1200.0),)
    """

    max_kvar: float | None = Field(default=None, gt=0)
    """The largest rating of a new unit. By default there is no cap, as for `Generators.max_kw`."""
    step_kvar: float | None = Field(default=None, gt=0)
    """Sizes are multiples of this; by default they are continuous."""
    catalogue: dict[PositiveFloat, NonNegativeFloat] | None = Field(default=None, min_length=1)
    """The sizes on offer in kvar, each with its price per kvar and year."""
    switched: bool = True
    """If not, a unit supplies the same in every period."""
    model: Literal["constant-q", "shunt"] = "constant-q"
    """Whether a unit's output is constant, or goes with the square of the voltage."""
    installed: tuple[InstalledCapacitor, ...] = ()
    """Units that are there already, each with its `bus` and `max_kvar`."""

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.catalogue and self.step_kvar:
            message = "sizes come from either `catalogue` or `step_kvar`. Keep one."
            raise conflict("step_kvar", message)
        return self


class Limits(Settings):
    """Operating limits. One that is left out is the network's own, else 0.90, 1.10 and 1.0.

    Example:
        >>> import feederopt as fo
        >>> problem = fo.FeederProblem("ieee33", limits=fo.Limits(v_min=0.95))
        >>> fo.evaluate(problem, cross_check=False).feasible
        False
    """

    v_min: float | None = Field(default=None, ge=0, lt=2)
    """The lowest voltage at any bus, per unit."""
    v_max: float | None = Field(default=None, gt=0, le=2)
    """The highest voltage at any bus, per unit."""
    loading: float | None = Field(default=None, gt=0, le=10)
    """The highest current in any branch, as a share of its rating: 1.0 is 100%."""

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.v_min is not None and self.v_max is not None and self.v_min >= self.v_max:
            message = f"v_min ({self.v_min:g}) should be below v_max ({self.v_max:g})."
            raise conflict("v_min", message)
        return self


def _mode_alone(value: object) -> object:
    return {"mode": value} if isinstance(value, str) else value


def _name_alone(value: object) -> object:
    return {"name": value} if isinstance(value, str) else value


def _either_spelling(value: object) -> object:
    return "centred" if value == "centered" else value


class Study(Settings):
    """Everything that a study file says.

    Raises:
        InputError: A key is unknown, a value is not allowed, or the profile cannot be read.

    Example:
        >>> import feederopt as fo
        >>> study = fo.Study(network="ieee33", periods=[fo.Period(load=0.5)])
        >>> round(fo.evaluate(study, cross_check=False).objective, 1)
        47.1
    """

    network: str
    """The name of a bundled feeder, or a path. In a study file, a path is relative to that file."""
    description: str | None = None
    """Any text about the study."""
    stages: tuple[Annotated[tuple[Kind, ...], Field(min_length=1)], ...] = ()
    """What is decided after what; by default everything at once."""
    switching: Annotated[Switching, BeforeValidator(_mode_alone)] = Field(default_factory=Switching)
    """Which branches may be switched. Its `mode` alone may stand for it."""
    generators: Generators = Field(default_factory=Generators)
    """The generators to place and dispatch; by default none."""
    capacitors: Capacitors = Field(default_factory=Capacitors)
    """The capacitors to place and switch; by default none."""
    periods: tuple[Period, ...] = Field(default_factory=lambda: (Period(),), min_length=1)
    """The load levels, in order; by default one hour at the network's own load."""
    limits: Limits = Field(default_factory=Limits)
    """The voltages and loading that a plan has to keep to."""
    own_limits: Names = ()
    """The names of the limits that a `FeederProblem` was given as functions. It fills this in."""
    objective: dict[str, PositiveFloat] = Field(default_factory=lambda: {"loss": 1.0}, min_length=1)
    """The objectives by name, each with its weight; by default the loss alone."""
    normalise: Literal["total", "per-period"] = "total"
    """Whether a weighted sum compares totals with the base case, or each period and then sums."""
    pareto: tuple[str, ...] = ()
    """Two or three objectives to find a front for, in place of `objective`."""
    economics: Economics | None = None
    """The prices, for objectives in money."""
    reliability: Reliability = Field(default_factory=Reliability)
    """The failure data, for `contingency` and for objectives that count outages."""
    restoration: Restoration = Field(default_factory=Restoration)
    """How supply is restored after `switching.outages`, and in `contingency`."""
    algorithm: Annotated[dict[str, Any], BeforeValidator(_name_alone)] = Field(default_factory=dict)
    """The algorithm's `name` and its parameters. The name alone may stand for it."""
    box: Annotated[Literal["unit", "centred"], BeforeValidator(_either_spelling)] = "unit"
    """Whether an algorithm's variables run from 0 to 1, or from -1 to 1. The plans are the same."""
    budget: int | None = Field(default=None, ge=1)
    """The most evaluations that the search may make; by default the algorithm's own choice."""
    seed: int = Field(default=1, ge=0)
    """The seed of the search's random numbers."""
    published: Published | None = None
    """What a paper reports for this study, for `feederopt reproduce` to compare with."""
    tables: TableOptions = Field(default_factory=TableOptions)
    """What a network in tables leaves out, such as its `kv` and its `source`."""
    series: Series | None = None
    """Periods from the network's own load cases or time series, in place of `periods`."""
    profile: Profile | None = Field(default=None, exclude=True)
    """Another way to give `periods`, into which it is turned."""

    @model_validator(mode="before")
    @classmethod
    def _mark_dumped_defaults(cls, values: Any) -> Any:
        """Some stored results do not list the given keys. There, a default counts as not given."""
        if not (isinstance(values, dict) and values.keys() >= _KEYS_OF_A_DUMP):
            return values
        marked = dict(values)
        for key, dumped_keys in (
            ("economics", Economics.model_fields.keys()),
            ("reliability", _FIRST_RELIABILITY_KEYS),
        ):
            table = values.get(key)
            if isinstance(table, dict) and table.keys() >= dumped_keys and GIVEN not in table:
                marked[key] = table | {GIVEN: []}
        return marked

    @model_validator(mode="wrap")
    @classmethod
    def _expand_profile(cls, values: object, build: ModelWrapValidatorHandler[Self]) -> Self:
        """A study with a profile is built a second time, with the periods in its place."""
        study = build(values)
        is_given = {
            "periods": study.periods != (Period(),),
            "profile": study.profile is not None,
            "series": study.series is not None,
        }
        given = [key for key in is_given if is_given[key]]
        if len(given) > 1:
            raise conflict(given[-1], "only one of `periods`, `profile` and `series` may be given.")
        if study.profile is None:
            return study
        kept = {key: getattr(study, key) for key in study.model_fields_set}
        return build(kept | {"periods": periods_of(study.profile), "profile": None})

    @model_validator(mode="after")
    def _check_pareto(self) -> Self:
        if not self.pareto:
            return self
        are_different = len(set(self.pareto)) == len(self.pareto)
        if not (are_different and len(self.pareto) in (2, 3)):
            raise InputError(
                "pareto: name two or three different objectives.",
                kind="value" if are_different else "duplicate",
                place=Place(key="pareto"),
            )
        if self.stages or self.objective != {"loss": 1}:
            raise conflict("pareto", "pareto goes with neither `objective` nor `stages`. Keep one.")
        return self

    @model_validator(mode="after")
    def _check_stages(self) -> Self:
        for kind, devices in (("generators", self.generators), ("capacitors", self.capacitors)):
            is_staged = any(kind in stage for stage in self.stages)
            if self.stages and (devices.count or devices.installed) and not is_staged:
                raise InputError(
                    f"stages: no stage decides the {kind}. Add them to one.",
                    kind="missing",
                    place=Place(key="stages"),
                )
        return self

    @model_validator(mode="after")
    def _check_period_names(self) -> Self:
        repeated = [name for name, count in Counter(self.period_names).items() if count > 1]
        if repeated:
            raise InputError(
                f"periods: more than one is named {join_names(repeated)}. Rename them.",
                kind="duplicate",
                place=Place(key="periods", period=repeated[0]),
            )
        return self

    @property
    def period_names(self) -> tuple[str, ...]:
        """A period without a name goes by its number, or by "base" if it is the only one."""
        if len(self.periods) == 1:
            return (self.periods[0].name or "base",)
        numbered = enumerate(self.periods, start=1)
        return tuple(period.name or str(number) for number, period in numbered)
