"""All that a result holds, as plain data. This is also the format of result.json."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypeVar

from pydantic import GetPydanticSchema, PlainSerializer, ValidatorFunctionWrapHandler, WrapValidator

from feederopt.errors import InputError
from feederopt.network.plan import PeriodPlan, Plan
from feederopt.notes import Note
from feederopt.places import NOWHERE, Place
from feederopt.results.restoration_records import Restored
from feederopt.settings import Settings
from feederopt.study.schema import Study

FORMAT = 1
NO_BOUND = "No bound"
"""How a note of the kind "no_bound" begins. Stored files depend on these words."""

Point = TypeVar("Point")


def _as_note(given: object, as_text: ValidatorFunctionWrapHandler) -> Note:
    """Keep a Note as it is, and make one of a text that was read from a file.

    Format 1 stores only a note's text. The summary of a loaded result still has to say why it has
    no bound, so that one kind is recognised by its first words, here and nowhere else.
    """
    text = as_text(given)
    if isinstance(given, Note):
        return given
    if text.startswith((f"{NO_BOUND}:", f"{NO_BOUND}.")):
        return Note(text, "no_bound")
    return Note(text, "stored")


# It is checked and written as a string. Left to itself, pydantic would also hold it as one.
NoteField = Annotated[
    Note,
    GetPydanticSchema(lambda _, schema_of: schema_of(str)),
    WrapValidator(_as_note),
    PlainSerializer(str, return_type=str),
]


class Violation(Settings):
    """One limit that a plan breaks, at one element and in one period."""

    limit: str
    """Which limit: "v_min", "v_max", "loading", "penetration", "max_operations", "unserved",
    one of your own, or one that a subclass of the problem adds."""
    element: str
    """The bus or the branch. For a cap it is the table of the study that sets it, such as
    "generators", and for your own limit or a subclass's it is "plan"."""
    period: str | None
    """The period's name, or None for a limit on all periods together."""
    value: float
    """What the plan reaches: p.u., a share of the rating, kW, kvar or a number of operations.
    For a limit of your own it is the largest excess, and `allowed` is 0."""
    allowed: float
    """The limit, in the unit of `value`."""


class OwnLimit(Settings):
    """How a plan fares against one limit that was given as a function."""

    name: str
    """The limit's name."""
    margin: float | None
    """The largest value that the function returned, negated, so it is negative if the limit is
    broken. It is None if the limit applies nowhere."""
    position: tuple[int, ...]
    """Where that value is in the function's array, without the axis of the candidates."""


class Indices(Settings):
    """The indices of Fetouh and Elsayed (2020) for one period. V is a bus voltage in p.u."""

    voltage_deviation: float
    """The sum of 1 - V over the buses, which keeps the sign (their equation 15)."""
    vsi_sum: float
    """The sum of the voltage stability index over all buses but the sources (equation 16)."""
    vsi_min: float
    """The lowest voltage stability index: 1 without load, and 0 at collapse (equation 17)."""
    loss_percent: float | None
    """The loss as a percentage of the active load, or None if there is no load (equation 24)."""
    v_min_percent: float
    """100 times the lowest V (equation 25)."""
    v_max_percent: float
    """100 times the highest V (equation 26)."""
    deviation_percent: float
    """100 times the sum of the magnitudes of 1 - V (equation 27)."""
    vsi_percent: float
    """100 times `vsi_min` (equation 28)."""
    loading_percent: float | None
    """100 times the highest loading, or None if no branch has a rating (equation 29)."""


class PeriodResult(PeriodPlan):
    """One period's plan and its power flow."""

    hours: float
    """How long the period lasts."""
    loss_kw: float
    """The active loss in all lines and transformers."""
    line_loss_kw: float
    """The part of `loss_kw` that is in lines."""
    transformer_loss_kw: float
    """The part of `loss_kw` that is in transformers, copper and iron together."""
    iron_loss_kw: float
    """The part of `transformer_loss_kw` that is in the cores."""
    loss_kvar: float
    """The reactive loss."""
    v_min: float
    """The lowest voltage, in p.u."""
    v_min_bus: str
    """The bus that has the lowest voltage."""
    v_max: float
    """The highest voltage, in p.u."""
    v_max_bus: str
    """The bus that has the highest voltage."""
    max_loading: float | None
    """The highest current as a share of its branch's rating, or None if no branch has one."""
    max_loading_branch: str | None
    """The branch that has the highest loading, or None if no branch has a rating."""
    indices: Indices
    """The indices of voltage, stability and loss that papers compare."""
    dead_buses: tuple[str, ...] = ()
    """The buses that the plan leaves without supply. Only after an outage can they have load."""
    unserved_kw: float = 0.0
    """The load at those buses."""


class Outcome(Settings):
    """How one plan fares."""

    feasible: bool
    """Whether it meets every limit."""
    objective: float
    """The study's one objective in its own unit, or the weighted sum of several. For a front it is
    the first objective, and for a subclass that scores plans itself it is that score."""
    objectives: dict[str, float]
    """Each objective's value by its name, neither scaled nor weighted."""
    energy_loss_kwh: float
    """The loss in lines and transformers over all periods."""
    periods: tuple[PeriodResult, ...]
    """The plan and its power flow in each period."""
    violations: tuple[Violation, ...]
    """The limits that it breaks, kind by kind, with the worst of each kind first."""
    own_limits: tuple[OwnLimit, ...] = ()
    """Each limit that was given as a function, met or broken, with its margin."""


class Stage(Outcome):
    """The plan as it stood after one stage of a study."""

    decides: tuple[str, ...]
    """What the stage chose: any of "switching", "generators" and "capacitors"."""
    evaluations: int
    """How many candidates the stage evaluated."""


class FrontPoint(Settings):
    """One plan on a Pareto front."""

    objectives: dict[str, float]
    """Each objective's value by its name."""
    compromise: bool
    """Whether this is the point that the rest of the result describes."""
    periods: tuple[PeriodPlan, ...]
    """Its switching and its units' outputs in each period."""


class CurvePoint(Settings):
    """A moment at which the search improved on its best plan."""

    evaluations: int
    """How many candidates had been evaluated."""
    objective: float
    """The objective of the best plan until then."""
    feasible: bool
    """Whether that plan met every limit."""


class MoneyItem(Settings):
    """One item of an objective in money. An objective's items add up to its value."""

    objective: str
    """The name of the objective, such as "system_cost"."""
    unit: str
    """What the amounts cover, such as "over 10 years". The currency is that of the prices."""
    item: str
    """What the money is for, such as "Energy bought"."""
    before: float
    """The amount for the network as it is."""
    after: float
    """The amount under the plan."""


class Operations(Settings):
    """How much switching a plan takes."""

    switches: int
    """Openings and closings, from the present state through the last period."""
    capacitors: int
    """Changes of a capacitor's output from one period to the next."""


class Device(Settings):
    """A generator or a capacitor that the plan runs."""

    kind: Literal["generator", "capacitor"]
    """Which of the two it is."""
    bus: str
    """Where it is connected."""
    rating: float
    """The size that its outputs need, or the study's size for an installed one."""
    fixed: float
    """The output that it gives in every period, which is its lowest."""
    variable: float
    """The rest of its rating."""
    unit: Literal["kW", "kvar"]
    """The unit of `rating`, `fixed` and `variable`."""
    installed: bool
    """Whether it was there already, and is only dispatched."""


class SwitchOperation(Settings):
    """One switch, or one whole branch, that is closed or opened on the way to a plan."""

    step: int
    """Its step, counted from 1. Within a step, closing comes before opening."""
    period: str
    """The period at whose start it is done."""
    action: Literal["close", "open"]
    """What is done."""
    branch: str
    """The line or transformer that is switched."""
    switch: str | None
    """The switch to operate, or None if the network lists none on that branch."""
    from_bus: str
    """The bus at the branch's from end."""
    to_bus: str
    """The bus at the branch's to end."""
    v_min: float | None
    """The lowest voltage in p.u. once its step is done, in the worst period. It is None while the
    network is meshed, or has load cut off without an outage, and if the power flow diverges."""
    max_loading: float | None
    """The highest loading then, as a share of the rating. It is None whenever `v_min` is, and if
    no branch has a rating."""


class Bound(Settings):
    """What is proven of the best possible plan."""

    lower: float | None
    """No feasible plan has a better objective than this. None if no plan is feasible."""
    gap: float | None
    """The distance from the result's objective to `lower`, as a share of the objective. None if
    the result is infeasible."""
    verdict: Literal["optimal", "within", "open", "infeasible"]
    """It is "optimal" if the gap is at most 0.01%, and "within" if it is larger. It is "infeasible"
    if no plan can meet the limits, and "open" if none that does is known or ruled out."""
    problem: str
    """Which plans the bound covers, in words."""
    prover: str
    """The name of the prover."""
    seconds: float
    """How long the proof took."""


class CrossCheck(Settings):
    """How a result compares with pandapower's solution of the exported network."""

    passed: bool
    """Whether pandapower confirms the supply, the figures and the limits in every period."""
    voltage_difference_pu: float | None
    """The largest difference in a bus voltage, or None if there was no solution to compare."""
    loss_difference_kw: float | None
    """The largest difference in a period's loss, or None if there was no solution to compare."""
    loading_difference: float | None = None
    """The largest difference in a loading, as a share of the rating; None if none was compared."""
    faults: tuple[str, ...] = ()
    """A sentence for each reason why it failed."""
    unchecked_limits: tuple[str, ...] = ()
    """The names of your own limits and a subclass's, of which the check says nothing."""


class NetworkRecord(Settings):
    """Which network a result was made on."""

    name: str
    """The network's name."""
    fingerprint: str
    """A hash of its names and electrical data, by which a loaded result recognises it."""
    buses: int
    """How many buses it has."""
    branches: int
    """How many branches it has. Lines in parallel count as one."""


class AlgorithmRecord(Settings):
    """How the search was set up."""

    name: str
    """The algorithm's name."""
    parameters: dict[str, Any]
    """Its parameters by name."""
    constraints: str | None
    """How it handled the limits: the name of the constraint handler, or pymoo's rule."""
    constraint_parameters: dict[str, Any]
    """The constraint handler's parameters by name."""
    budget: int | None
    """The most evaluations that it was allowed, or None if that was left to the algorithm."""
    time_limit: float | None
    """The most seconds that it was allowed, or None if there was no limit."""


class ResultData(Outcome):
    """A plan, how it fares beside the network as it is, and what it takes to repeat the run."""

    format: Literal[1] = 1
    """The version of the layout of result.json."""
    base: Outcome
    """The network as it is: before any outage, and with none of the study's units running."""
    devices: tuple[Device, ...]
    """The plan's generators and then its capacitors, each in the order of their buses."""
    switching: tuple[SwitchOperation, ...]
    """The operations that lead from the present state to the plan, in the order to do them."""
    operations: Operations
    """How many times switches and capacitors are operated."""
    units: dict[str, str]
    """Each objective's unit of measurement, by the objective's name."""
    maximised: tuple[str, ...] = ()
    """The names of the objectives of which more is better."""
    economics: tuple[MoneyItem, ...] = ()
    """The items of each objective in money for which the study has prices."""
    stages: tuple[Stage, ...] = ()
    """The plan after each stage, if the study has stages."""
    front: tuple[FrontPoint, ...] = ()
    """The Pareto front, if the study asks for one. The result's own plan is the compromise."""
    curve: tuple[CurvePoint, ...] = ()
    """How the best plan improved in the course of the search."""
    evaluations: int = 0
    """How many candidates the search evaluated."""
    search_seconds: float = 0.0
    """How long the search took, without compiling and without any proof."""
    interrupted: bool = False
    """Whether Ctrl-C ended the search or the proof."""
    bound: Bound | None = None
    """What is proven of the best possible plan, or None if nothing is."""
    restoration: Restored | None = None
    """What limits the restoration, and whether it is proven; None if there is no outage."""
    cross_check: CrossCheck | None = None
    """The comparison with pandapower, or None if it was not run."""
    notes: tuple[NoteField, ...] = ()
    """Assumptions and warnings. Each is a string that also has a `kind` and a `place`. A file keeps
    only the text, so in a loaded result the kind is "stored", or else "no_bound"."""
    study: Study
    """The study, with any profile or series spelt out as periods."""
    network: NetworkRecord
    """The network that the plan is for, after any outages."""
    seed: int | None = None
    """The seed of the search, or None for a plan that was only evaluated."""
    algorithm: AlgorithmRecord | None = None
    """The algorithm and its settings, or None if nothing was searched."""
    versions: dict[str, str]
    """The versions of feederopt and of the packages that its answers depend on."""

    @property
    def plan(self) -> Plan:
        """The switching and the units' outputs alone, as `evaluate` takes them."""
        plan_fields = set(PeriodPlan.model_fields)
        periods = [period.model_dump(include=plan_fields) for period in self.periods]
        return Plan.model_validate(
            {"periods": periods, "capacitor_model": self.study.capacitors.model}
        )

    def front_plan(self, point: int) -> Plan:
        """Take the plan of one point of the Pareto front.

        Args:
            point: Its place in `front`, counted from 1.

        Returns:
            The plan, of which `evaluate` makes a Result.

        Raises:
            InputError: If the front has no such point.

        Example:
            >>> import feederopt as fo
            >>> problem = fo.FeederProblem("civanlar16", pareto=["operations", "loss"])
            >>> result = fo.solve(problem, budget=2000, cross_check=False)
            >>> result.front_plan(1).open
            ('14', '15', '16')
        """
        periods = point_of_front(self.front, point, "The result").periods
        return Plan(periods=periods, capacitor_model=self.study.capacitors.model)


def point_of_front(
    front: Sequence[Point], number: int, source: object, place: Place = NOWHERE
) -> Point:
    """The point with a number that counts from 1. `source` names the front in an error."""
    if not 1 <= number <= len(front):
        raise InputError(
            f"{source} has a front of {len(front)} points, counted from 1. There is no point "
            f"{number}.",
            kind="unknown",
            place=place,
        )
    return front[number - 1]
