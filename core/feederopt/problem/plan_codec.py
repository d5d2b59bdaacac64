"""Between decisions, which kernels take, and plans, which people read."""

from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.model import ABSENT, NO_GENE, UNIT, Decision, Model
from feederopt.errors import Fault, InputError, join_names
from feederopt.flow.chains import make_chains
from feederopt.flow.grid import feeding_arcs, movable_branches
from feederopt.network.feeder import Feeder
from feederopt.network.plan import PeriodPlan, Plan
from feederopt.network.switching import open_names, state_of
from feederopt.network.topology import spanning_state
from feederopt.places import Place
from feederopt.problem.controls.roster import Controls
from feederopt.problem.controls.units import UnitControl
from feederopt.problem.shedding import Shedding

# A unit's output in a plan is within the study's choices if decoding gives it back this closely.
_SAME_OUTPUT_SHARE = 1e-7
_SAME_OUTPUT_KVA = 1e-4


class _PlannedUnit(NamedTuple):
    control: UnitControl
    bus: int


def plan_of(controls: Controls, model: Model, decision: Decision, member_state: Array) -> Plan:
    """Put a decision, and its members' states by period, in the network's own names."""
    periods: list[dict[str, object]] = [
        {"name": name} for name in controls.switching.study.period_names
    ]
    for control in controls:
        own_fields = control.plan_fields(model, decision, member_state)
        for period, fields in zip(periods, own_fields, strict=True):
            period.update(fields)
    capacitor_model = "shunt" if model.fleet.shunt_capacitors else "constant-q"
    return Plan.model_validate({"periods": periods, "capacitor_model": capacitor_model})


def present_plan(feeder: Feeder) -> Plan:
    """The network as it is, with none of a study's units running."""
    branches = feeder.branches
    return Plan.of(branches.names[branch] for branch in np.flatnonzero(branches.state))


def plan_with(feeder: Feeder, member_state: Array, running: Plan | None) -> Plan:
    """The plan of states by period and member, with those units of `running` that it has buses for.

    Either may have a single period, which then holds in all.
    """
    running = running or Plan(periods=(PeriodPlan(),))
    switchings = [open_names(feeder, state) for state in member_state]
    periods = []
    for period in range(max(len(switchings), len(running.periods))):
        branches, switches = switchings[period % len(switchings)]
        units = running.periods[period % len(running.periods)]
        fields = {
            "open": branches,
            "open_switches": switches,
            "generators": tuple(each for each in units.generators if each.bus in feeder.buses),
            "capacitors": tuple(each for each in units.capacitors if each.bus in feeder.buses),
        }
        periods.append(units.model_copy(update=fields))
    return running.model_copy(update={"periods": tuple(periods)})


def member_states(feeder: Feeder, model: Model, plan: Plan) -> Array:
    """By period and member: the states that a plan sets."""
    known: dict[tuple[tuple[str, ...], tuple[str, ...]], Array] = {}
    states = []
    for period in _period_plans(model, plan):
        key = (period.open, period.open_switches)
        if key not in known:
            known[key] = state_of(feeder, period)
        states.append(known[key])
    return np.array(states)


def model_for_plan(controls: Controls, model: Model, plan: Plan) -> Model:
    """A model that starts from the tree and the units of `plan`, whatever the study allows."""
    model = with_units_of(controls, model, plan)
    state, feed = _trees(controls.switching.feeder, model, plan)
    return model._replace(
        chains=make_chains(model.grid, state, feed, is_switched=False),
        start=model.start._replace(state=state, feed=feed),
        tree_count=0,
    )


def with_units_of(controls: Controls, model: Model, plan: Plan) -> Model:
    """The model with the units of `plan` held in it, in place of the study's."""
    outputs = _outputs(controls, model, plan)
    unit = np.zeros(len(outputs), UNIT)
    unit["kind"] = [planned.control.kind for planned in outputs]
    unit["site_gene"] = unit["size_gene"] = unit["power_factor_gene"] = NO_GENE
    output_kva = np.array([*outputs.values()], complex).reshape(len(unit), len(model.hours)).T
    # The study's shares give the units their ratings, unless the plan generates where one is zero.
    share = model.fleet.share
    if output_kva[share[:, unit["kind"]] == 0].any():
        share = np.ones_like(share)
    size_kva = output_kva / np.where(share > 0, share, 1)[:, unit["kind"]]
    fleet = model.fleet._replace(
        unit=unit,
        needs_fitting=False,
        share=share,
        shunt_capacitors=model.fleet.shunt_capacitors or plan.capacitor_model == "shunt",
    )
    site = np.array([planned.bus for planned in outputs], np.int32)
    start = model.start._replace(site=site, size_kva=np.ascontiguousarray(size_kva))
    return model._replace(fleet=fleet, start=start)


def decision_of(
    controls: Controls, model: Model, plan: Plan, shedding: Shedding | None = None
) -> Decision:
    """Give each unit of a plan to one of the model's: the one at its bus, or else a new one."""
    site = model.start.site.copy()
    size_kva = model.start.size_kva.copy()
    for (control, bus), output_kva in _outputs(controls, model, plan).items():
        at_bus = np.flatnonzero(control.is_own(model) & (site == bus))
        unplaced = np.flatnonzero(control.is_own(model) & (site == ABSENT))
        available = [*at_bus, *unplaced]
        if not available:
            raise InputError(
                f"The plan has more {control.name} than the study. Raise {control.name}.count.",
                kind="conflict",
                place=Place(key=f"{control.name}.count"),
            )
        unit = available[0]
        site[unit] = bus
        size_kva[:, unit] = output_kva
        if model.fleet.unit["one_size"][unit]:
            share = model.fleet.share[:, control.kind]
            size_kva[:, unit] = output_kva[share.argmax()] / (share.max() or 1)
    state, feed = _trees(controls.switching.feeder, model, plan, shedding)
    return Decision(state, feed, site, size_kva)


def differences(controls: Controls, model: Model, wanted: Plan, nearest: Plan) -> list[Fault]:
    """What `wanted` asks for that the nearest plan within the study lacks."""
    feeder = controls.switching.feeder
    faults = []
    differs = member_states(feeder, model, wanted) != member_states(feeder, model, nearest)
    names = feeder.members.elements.names
    moved = tuple(names[member] for member in np.flatnonzero(differs.any(axis=0)))
    if moved:
        message = f"the study does not let branch {join_names(moved)} be switched that way."
        faults.append(Fault(message, "conflict", Place(key="switching", elements=moved)))

    nearest_outputs = _outputs(controls, model, nearest)
    for planned, wanted_kva in _outputs(controls, model, wanted).items():
        nearest_kva = nearest_outputs.get(planned, 0)
        if not np.allclose(wanted_kva, nearest_kva, _SAME_OUTPUT_SHARE, _SAME_OUTPUT_KVA):
            key = planned.control.name
            bus = feeder.buses.names[planned.bus]
            message = (
                f"the study's {key} do not allow the one at bus {bus}. Check its site, size, "
                "power factor and penetration."
            )
            faults.append(Fault(message, "conflict", Place(key=key, elements=(bus,))))
    return faults


def _period_plans(model: Model, plan: Plan) -> tuple[PeriodPlan, ...]:
    """A plan of one period holds in every period."""
    if len(plan.periods) == 1:
        return plan.periods * len(model.hours)
    if len(plan.periods) != len(model.hours):
        raise InputError(
            f"The plan has {len(plan.periods)} periods and the study {len(model.hours)}. "
            "Use the study that the plan was made for.",
            kind="conflict",
            place=Place(key="periods"),
        )
    return plan.periods


def _trees(
    feeder: Feeder, model: Model, plan: Plan, shedding: Shedding | None = None
) -> tuple[Array, Array]:
    """The branches' states and the feeding arcs, by period, with any dead buses hung on."""
    is_movable = movable_branches(model.grid)
    known: dict[bytes, tuple[Array, Array]] = {}
    trees = []
    for state in feeder.members.branch_states(member_states(feeder, model, plan)):
        if state.tobytes() not in known:
            if shedding is None:
                spanning = spanning_state(feeder.buses, feeder.branches, state, is_movable)
            else:
                spanning = shedding.tree_for(state)
            known[state.tobytes()] = (spanning, feeding_arcs(feeder, spanning))
        trees.append(known[state.tobytes()])
    states, feeds = zip(*trees, strict=True)
    return np.array(states), np.array(feeds)


def _outputs(controls: Controls, model: Model, plan: Plan) -> dict[_PlannedUnit, Array]:
    """Each unit of a plan, with its output by period. Entries of one kind at one bus add up."""
    periods = _period_plans(model, plan)
    outputs: dict[_PlannedUnit, Array] = {}
    for number, period in enumerate(periods):
        for control in controls.units:
            for bus, kva in control.planned_outputs(period):
                planned = _PlannedUnit(control, control.feeder.buses.index(bus, "The plan"))
                if planned not in outputs:
                    outputs[planned] = np.zeros(len(periods), complex)
                outputs[planned][number] += kva
    return outputs
