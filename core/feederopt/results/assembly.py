"""Putting a Result together: its outcomes, devices, switching steps, money and notes."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import NamedTuple

from feederopt.network.feeder import Feeder
from feederopt.network.plan import Plan
from feederopt.notes import Note
from feederopt.problem.feeder_problem import FeederProblem, formulation_of
from feederopt.problem.flows import Flows, unit_kinds
from feederopt.results.before_after import before_and_after, with_units_in_order
from feederopt.results.costs import costs_of
from feederopt.results.outcomes import outcome_of
from feederopt.results.plan_notes import (
    caveats,
    notes_on_fixed_switches,
    notes_on_spares,
    notes_on_steps,
)
from feederopt.results.records import (
    AlgorithmRecord,
    Bound,
    CurvePoint,
    Device,
    FrontPoint,
    NetworkRecord,
    Operations,
    Outcome,
    Stage,
)
from feederopt.results.result import Result, solved_result
from feederopt.results.shortfall import notes_on_restoration, restored
from feederopt.results.solution import Solution
from feederopt.results.switching_sequence import sequence_of
from feederopt.study.schema import Study

_PACKAGES = ("feederopt", "numba", "numpy", "pandapower", "pymoo")
_SAME_OUTPUT_KVAR = 1e-6


class SearchRecord(NamedTuple):
    """What `solve` adds to a Result, under the Result's own names.

    The defaults stand where there was nothing to search, or nothing was proven.
    """

    seed: int
    notes: Sequence[Note] = ()
    algorithm: AlgorithmRecord | None = None
    evaluations: int = 0
    search_seconds: float = 0.0
    curve: tuple[CurvePoint, ...] = ()
    stages: tuple[Stage, ...] = ()
    front: tuple[FrontPoint, ...] = ()
    bound: Bound | None = None
    interrupted: bool = False
    is_restored: bool = False
    """It goes into `restoration`, as `is_proven`."""


@functools.cache
def package_versions() -> dict[str, str]:
    return {package: version(package) for package in _PACKAGES}


def base_outcome(problem: FeederProblem) -> Outcome:
    """How the network fares as it is. One whose flow diverges is refused."""
    base = formulation_of(problem).base
    return outcome_of(base, base.base_case, "the network as it is")


def make_result(
    problem: FeederProblem,
    solution: Solution,
    *,
    base: Outcome,
    outcome: Outcome,
    search: SearchRecord | None,
) -> Result:
    """The Result of a plan. `search` is None if the plan was given, and not chosen by `solve`."""
    flows = solution.flows
    devices = tuple(_devices(problem, flows))
    costs = costs_of(problem, flows, devices)
    switching = sequence_of(formulation_of(problem), solution.plan)

    notes = list(problem.feeder.notes)
    if search is not None:
        notes += search.notes
    notes += switching.notes
    notes += notes_on_steps(problem, switching.operations)
    notes += notes_on_spares(flows)
    notes += notes_on_restoration(formulation_of(problem), flows)
    if search is not None:
        notes += notes_on_fixed_switches(problem, flows)
    notes += caveats(problem, devices)
    notes += costs.notes

    objectives = formulation_of(problem).scalarisation.objectives
    fields = dict(outcome)
    if search is not None:
        fields |= search._asdict()
    is_proven = bool(fields.pop("is_restored", False))
    if problem.feeder.provenance.outages:
        fields["restoration"] = restored(formulation_of(problem), solution.solved, is_proven)
    fields |= {
        "base": base,
        "devices": devices,
        "switching": switching.operations,
        "operations": Operations(
            switches=len(switching.operations), capacitors=_count_capacitor_changes(outcome)
        ),
        "units": {name: objective.unit for name, objective in objectives.items()},
        "maximised": [name for name, objective in objectives.items() if objective.sense == "max"],
        "economics": costs.items,
        "notes": notes,
        "study": _with_capacitor_model(problem.study, solution.plan),
        "network": network_record(problem.feeder),
        "versions": package_versions(),
    }
    return solved_result(fields, problem, before_and_after(formulation_of(problem), flows))


def _devices(problem: FeederProblem, flows: Flows) -> Iterator[Device]:
    flows = with_units_in_order(flows)
    buses = problem.feeder.buses
    for unit, kind in enumerate(unit_kinds(flows)):
        control = formulation_of(problem).controls.units[kind]
        bus = int(flows.unit_bus[0, unit])
        rating = flows.unit_rating[0, unit]
        for installed in control.installed:
            if buses.index(installed.bus, "installed") == bus:
                rating = installed.rating
        least_output = control.size_of(flows.unit_kva[0, :, unit]).min()
        yield Device.model_validate(
            {
                "kind": control.noun,
                "bus": buses.names[bus],
                "rating": rating,
                "fixed": least_output,  # Biswal et al. (2021), Table 7
                "variable": max(rating - least_output, 0),
                "unit": control.size_unit,
                "installed": not flows.is_new[unit],
            }
        )


def _count_capacitor_changes(outcome: Outcome) -> int:
    count = 0
    for earlier, later in itertools.pairwise(outcome.periods):
        for old, new in zip(earlier.capacitors, later.capacitors, strict=True):
            if abs(old.q_kvar - new.q_kvar) > _SAME_OUTPUT_KVAR:
                count += 1
    return count


def _with_capacitor_model(study: Study, plan: Plan) -> Study:
    """A result keeps its plan's capacitor model in its study, so a plan of shunts sets that."""
    if plan.capacitor_model != "shunt":
        return study
    capacitors = study.capacitors.model_copy(update={"model": "shunt"})
    return study.model_copy(update={"capacitors": capacitors})


def network_record(feeder: Feeder) -> NetworkRecord:
    return NetworkRecord(
        name=feeder.name,
        fingerprint=feeder.fingerprint,
        buses=len(feeder.buses),
        branches=len(feeder.branches),
    )
