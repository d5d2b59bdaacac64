"""From the solved flows of a plan to its figures and the limits that it breaks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.problem.flows import Flows
from feederopt.problem.formulation import Formulation, SolvedPlan
from feederopt.results.divergence import require_converged
from feederopt.results.records import Indices, Outcome, OwnLimit, PeriodResult, Violation
from feederopt.results.shortfall import left_out_by_outage
from feederopt.results.solution import scratch_copy


class _TransformerLosses(NamedTuple):
    """By period, of all transformers together."""

    total_kw: Array
    iron_kw: Array


class _HighestLoading(NamedTuple):
    """Both are None if no branch has a rating."""

    loading: float | None = None
    branch: str | None = None


def outcome_of(formulation: Formulation, solved: SolvedPlan, subject: str = "the plan") -> Outcome:
    """How a plan fares. If its flow diverges, the error calls it `subject`."""
    require_converged(formulation, solved, subject)
    periods = tuple(_period_results(formulation, solved))
    violations = tuple(_violations(formulation, solved.flows))
    scalarisation = formulation.scalarisation
    scratch = scratch_copy(solved.flows)
    return Outcome(
        feasible=not violations,
        objective=scalarisation.reported(scratch),
        objectives={
            name: float(objective.value(scratch)[0])
            for name, objective in scalarisation.objectives.items()
        },
        energy_loss_kwh=float(solved.flows.energy_loss_kwh[0]),
        periods=periods,
        violations=violations,
        own_limits=tuple(
            OwnLimit(**each._asdict()) for each in formulation.own_limits.tightest(solved.flows)
        ),
    )


def _period_results(formulation: Formulation, solved: SolvedPlan) -> Iterator[PeriodResult]:
    flows = solved.flows
    bus_names = flows.feeder.buses.names
    rated_branches = np.flatnonzero(flows.feeder.branches.is_rated)
    transformers = _transformer_losses(flows)
    vsi = flows.vsi[0]
    left_out_buses, left_out_branches = left_out_by_outage(formulation)
    for period, period_plan in enumerate(solved.plan.periods):
        v_pu = flows.v_pu[0, period]
        loss_kw = flows.loss_kw[0, period]
        live_buses = np.flatnonzero(flows.energised[0, period])
        dead_buses = np.flatnonzero(~flows.energised[0, period])
        highest = _highest_loading(flows, period, rated_branches)
        in_full = period_plan.model_copy(update={"open": period_plan.open + left_out_branches})
        yield PeriodResult(
            **dict(in_full),
            hours=flows.hours[period],
            loss_kw=loss_kw,
            line_loss_kw=loss_kw - transformers.total_kw[period],
            transformer_loss_kw=transformers.total_kw[period],
            iron_loss_kw=transformers.iron_kw[period],
            loss_kvar=flows.loss_kvar[0, period],
            v_min=v_pu.min(),
            v_min_bus=bus_names[live_buses[v_pu[live_buses].argmin()]],
            v_max=v_pu.max(),
            v_max_bus=bus_names[live_buses[v_pu[live_buses].argmax()]],
            max_loading=highest.loading,
            max_loading_branch=highest.branch,
            indices=_indices(flows, period, vsi[period], highest.loading),
            dead_buses=tuple(bus_names[bus] for bus in dead_buses) + left_out_buses,
            unserved_kw=flows.unserved_kw[0, period],
        )


def _highest_loading(flows: Flows, period: int, rated_branches: Array) -> _HighestLoading:
    if len(rated_branches) == 0:
        return _HighestLoading()
    loading = flows.loading[0, period]
    branch = rated_branches[loading[rated_branches].argmax()]
    return _HighestLoading(loading[branch], flows.feeder.branches.names[branch])


def _transformer_losses(flows: Flows) -> _TransformerLosses:
    """A core is taken to be at the mean voltage of those of its ends that are energised."""
    branches = flows.feeder.branches
    transformers = np.flatnonzero(branches.is_transformer)
    from_bus = branches.from_bus[transformers]
    to_bus = branches.to_bus[transformers]
    from_kva = flows.from_kva[0][:, transformers]
    to_kva = flows.to_kva[0][:, transformers]
    from_pu = flows.v_pu[0][:, from_bus] / branches.ratio[transformers]
    to_pu = flows.v_pu[0][:, to_bus]

    is_in_service = flows.closed[0][:, transformers] & flows.energised[0][:, from_bus]
    # One that is open at a single end still draws its no-load power through the other.
    connected_end_pu = np.where(from_kva != 0, from_pu, 0) + np.where(to_kva != 0, to_pu, 0)
    core_v_pu = np.where(is_in_service, (from_pu + to_pu) / 2, connected_end_pu)
    core_g_pu = (branches.y_from_pu[transformers] + branches.y_to_pu[transformers]).real
    return _TransformerLosses(
        total_kw=(from_kva + to_kva).real.sum(axis=1),
        iron_kw=(core_g_pu * core_v_pu**2).sum(axis=1),
    )


def _indices(flows: Flows, period: int, vsi: Array, max_loading: float | None) -> Indices:
    v_pu = flows.v_pu[0, period]
    load_kw = flows.load_kva[period].real
    vsi_min = vsi.min() if len(vsi) else 1
    return Indices(
        voltage_deviation=(1 - v_pu).sum(),
        vsi_sum=vsi.sum(),
        vsi_min=vsi_min,
        loss_percent=100 * flows.loss_kw[0, period] / load_kw if load_kw else None,
        v_min_percent=100 * v_pu.min(),
        v_max_percent=100 * v_pu.max(),
        deviation_percent=100 * np.abs(1 - v_pu).sum(),
        vsi_percent=100 * vsi_min,
        loading_percent=None if max_loading is None else 100 * max_loading,
    )


def _violations(formulation: Formulation, flows: Flows) -> Iterator[Violation]:
    period_names = formulation.study.period_names
    for breach in formulation.breaches(flows):
        period = None if breach.period is None else period_names[breach.period]
        yield Violation.model_validate(breach._asdict() | {"period": period})
