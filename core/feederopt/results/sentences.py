"""What a result says, in sentences."""

import itertools
import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from feederopt.engine.controls.switching import OPERATIONS_SCALE
from feederopt.engine.limits import VOLTAGE_SCALE_PU
from feederopt.errors import join_names
from feederopt.network.feeder import Feeder
from feederopt.notes import Note
from feederopt.problem.breaches import UNSERVED
from feederopt.problem.own_limits import WHOLE_PLAN
from feederopt.results.records import Bound, CrossCheck, Outcome, ResultData, Violation
from feederopt.results.supply_text import supply_detail, supply_verdict, unserved_kw
from feederopt.text import counted, format_number

FRONT_TEXT = "The plan shown is the compromise; evaluate --plan FILE --point N gives another."
INTERRUPTED_TEXT = "Interrupted: this is the best plan so far."
HOSTING_CAPACITY = "hosting_capacity"

_LONGEST_ACRONYM = 3


class Finding(NamedTuple):
    """One line of the summary that opens a report or a repr."""

    topic: str
    verdict: str
    detail: str = ""
    tone: Literal["good", "bad", "plain"] = "plain"

    @property
    def sentence(self) -> str:
        """The verdict, with one full stop."""
        return self.verdict.removesuffix(".") + "."

    def __str__(self) -> str:
        return f"{self.topic}: {self.sentence} {self.detail}".strip()


def findings(result: ResultData) -> list[Finding]:
    """The summary of a result: the saving, the limits, the cross-check and the gap."""
    found = []
    outages = result.study.switching.outages
    if outages:
        detail = "The plan starts once that is isolated. Before is the healthy network."
        if result.restoration and result.restoration.isolating:
            detail = f"Out or opened: {join_names(result.restoration.isolating)}. {detail}"
        found.append(Finding("Outage", join_names(outages), detail))
    if result.restoration:
        found.append(supply_finding(result))
    if result.front:
        detail = "None beats another in every objective. The plan shown is their compromise."
        found.append(Finding("Front", counted(len(result.front), "plan"), detail))

    objectives = [_loss_finding(result)]
    objectives += [_objective_finding(result, name) for name in result.units if name != "loss"]
    if leads_with_capacity(result):
        objectives.remove(_objective_finding(result, HOSTING_CAPACITY))
        objectives.insert(0, capacity_finding(result))
    if not broken_limits(result):
        found += [*objectives, _limits_finding(result)]
    else:  # Broken limits matter more than any saving.
        found += [_limits_finding(result), *objectives]

    found.append(cross_check_finding(result.cross_check, unserved_kw(result) > 0))
    is_settled = result.restoration is not None and result.restoration.is_proven
    if result.bound or (result.algorithm and not is_settled):
        found.append(_gap_finding(result))
    return found


def broken_limits(outcome: Outcome) -> list[Violation]:
    """The violations in the live part of the network."""
    return [violation for violation in outcome.violations if violation.limit != UNSERVED]


def supply_finding(result: ResultData) -> Finding:
    tone: Literal["good", "bad"] = "bad" if unserved_kw(result) else "good"
    return Finding("Supply", supply_verdict(result), supply_detail(result), tone)


def leads_with_capacity(result: ResultData) -> bool:
    """Whether the question is the hosting capacity, so that the loss is only a side effect."""
    return HOSTING_CAPACITY in result.units and not result.front


def capacity_finding(result: ResultData) -> Finding:
    new = [each for each in result.devices if each.kind == "generator" and not each.installed]
    sites = join_names(f"{each.rating:,.1f} kW at {each.bus}" for each in new)
    detail = f"New generators: {sites}." if new else "There is no new generator."
    if not result.feasible:
        detail += " The plan is not feasible, so this is not a capacity."
    verdict = f"{result.objectives[HOSTING_CAPACITY]:,.1f} kW"
    return Finding("Hosting capacity", verdict, detail, "good" if result.feasible else "bad")


def changes_something(result: ResultData) -> bool:
    """Whether there is a before and an after to compare."""
    return bool(result.switching or result.devices or result.study.switching.outages)


def has_own_score(result: ResultData) -> bool:
    """Whether `result.objective` is a weighted sum or a subclass's score, not a named objective."""
    if len(result.units) > 1 and not result.study.pareto:
        return True
    first = next(iter(result.units))
    return not all(
        math.isclose(outcome.objective, outcome.objectives[first])
        for outcome in (result.base, result)
    )


def objective_unit(name: str, unit: str, hours: list[float]) -> str:
    """The unit to show for an objective. The energy lost in a single hour reads as kW."""
    if name == "loss" and hours == [1]:
        return "kW"
    return unit


def objective_title(name: str) -> str:
    """An objective's name as a heading, such as "VSI" or "System cost"."""
    if len(name) <= _LONGEST_ACRONYM:
        return name.upper()
    return name[0].upper() + name[1:].replace("_", " ")


def objective_label(result: ResultData, name: str) -> str:
    """An objective's title with its unit, for a column or an axis."""
    hours = [period.hours for period in result.periods]
    unit = objective_unit(name, result.units[name], hours)
    title = objective_title(name)
    return f"{title}, {unit}" if unit else title


def _loss_finding(result: ResultData) -> Finding:
    if len(result.periods) == 1:
        before = result.base.periods[0].loss_kw
        after = result.periods[0].loss_kw
        unit = "kW"
        duration = ""
    else:
        before = result.base.energy_loss_kwh
        after = result.energy_loss_kwh
        unit = "kWh"
        duration = f" over {sum(period.hours for period in result.periods):,g} h"

    if not changes_something(result):
        detail = "The search found nothing to change." if result.algorithm else ""
        return Finding("Loss", f"{after:,.3f} {unit}{duration}", detail)

    if unserved_kw(result):  # less loss with less load is no saving
        detail = (
            f"That is with {_changes_text(result)}. The healthy network has {before:,.3f} {unit}."
        )
        return Finding("Loss", f"{after:,.3f} {unit}{duration}", detail)
    direction = "saved" if after <= before else "more"
    verdict = f"{abs(before - after):,.3f} {unit} {direction}"
    if before > 0:
        verdict += f" ({abs(after / before - 1):.1%})"
    detail = f"From {before:,.3f} to {after:,.3f} {unit}{duration}, with {_changes_text(result)}."
    return Finding("Loss", verdict, detail)


def _changes_text(result: ResultData) -> str:
    """What the plan takes, such as "8 switch operations, 2 generators and 1 capacitor"."""
    changes = [counted(len(result.switching), "switch operation")]
    kinds = [device.kind for device in result.devices]
    for kind in ("generator", "capacitor"):
        if kind in kinds:
            changes.append(counted(kinds.count(kind), kind))
    if len(changes) == 1:
        return changes[0]
    return f"{', '.join(changes[:-1])} and {changes[-1]}"


def _objective_finding(result: ResultData, name: str) -> Finding:
    before = result.base.objectives[name]
    after = result.objectives[name]
    verdict = f"{format_number(after)} {result.units[name]}".strip()
    if after == before:
        return Finding(objective_title(name), verdict)
    direction = "Up" if after > before else "Down"
    detail = f"{direction} by {format_number(abs(after - before))}, from {format_number(before)}."
    return Finding(objective_title(name), verdict, detail)


def _limits_finding(result: ResultData) -> Finding:
    has_periods = len(result.periods) > 1
    details = []
    broken = broken_limits(result)
    if broken:
        if result.algorithm:
            details.append("No feasible plan was found; this is the least infeasible.")
        worst = violation_text(worst_violation(broken), has_periods)
        details.append(f"Worst: {worst}.")
    if result.base.violations and changes_something(result):
        worst = violation_text(worst_violation(result.base.violations), has_periods)
        details.append(
            f"Before: {len(result.base.violations):,} broken. The worst was the {worst}."
        )
    if result.feasible:
        return Finding("Limits", "All met", " ".join(details), "good")
    if not broken:
        return Finding("Limits", "Met wherever there is supply", " ".join(details))
    return Finding("Limits", f"{len(broken):,} broken", " ".join(details), "bad")


def cross_check_finding(check: CrossCheck | None, loses_load: bool) -> Finding:
    if check is None:
        return Finding("Cross-check", "Not run")
    if check.passed:
        return Finding("Cross-check", "Passed", check_text(check, loses_load), "good")
    return Finding("Cross-check", "FAILED", check_text(check), "bad")


def check_text(check: CrossCheck, loses_load: bool = False) -> str:
    """Why the cross-check failed, or else how closely pandapower agrees."""
    if check.faults:
        return " ".join(check.faults)
    if check.voltage_difference_pu is None:
        return "pandapower's Newton-Raphson finds no solution."
    text = (
        f"pandapower's Newton-Raphson differs by {check.voltage_difference_pu:.0e} p.u. and "
        f"{check.loss_difference_kw:.0e} kW."
    )
    if check.loading_difference is None:
        return text
    text += " It finds the same buses dead" if loses_load else " It supplies every load"
    if check.unchecked_limits:
        return (
            f"{text}, and agrees on the loadings and the built-in limits. "
            f"It does not check {join_names(check.unchecked_limits)}."
        )
    return f"{text}, and agrees on the loadings and the limits."


def _gap_finding(result: ResultData) -> Finding:
    bound = result.bound
    if bound is None:
        return Finding("Gap", "Not proven", _why_no_bound(result))
    if bound.verdict == "infeasible":
        verdict = "No plan is feasible"
    elif bound.verdict == "open":
        verdict = "Open"
    elif bound.gap:
        verdict = f"At most {_gap_percent(bound.gap):g}%"
    else:
        verdict = "None"
    return Finding("Gap", verdict, proof_text(bound), "plain" if bound.gap is None else "good")


def _why_no_bound(result: ResultData) -> str:
    """The reason that a proof gave, or else how to ask for one."""
    for note in result.notes:
        if isinstance(note, Note) and note.kind == "no_bound":
            return note
    if result.front:  # A front has no single objective to prove.
        return ""
    return "solve --prove shows how much better a plan could be."


def _gap_percent(gap: float) -> float:
    """To two decimals, rounded up, so that it claims no more than was proven."""
    round_off = 1e-6
    return math.ceil(1e4 * gap - round_off) / 100


def proof_text(bound: Bound) -> str:
    """What was proven, and of which plans."""
    among = f"among {bound.problem}"
    if bound.lower is None:
        claim = f"no feasible plan exists {among}"
    elif bound.gap is None:
        claim = f"a feasible plan {among}, if there is one, has {bound.lower:,.3f} or more"
    elif bound.gap == 0:
        claim = f"optimal {among}"
    else:
        percent = _gap_percent(bound.gap)
        if bound.verdict == "optimal":
            closeness = f"optimal to {percent:g}%"
        else:
            closeness = f"within {percent:g}% of the best"
        rounded_down = math.floor(1e3 * bound.lower) / 1e3
        claim = f"{closeness} {among}; none is below {rounded_down:,.3f}"
    return f"Proof ({bound.prover}, {bound.seconds:.1f} s): {claim}."


def search_text(result: ResultData) -> str:
    """The algorithm and what it spent. It is empty for a plan that was only evaluated."""
    if result.algorithm is None:
        return ""
    return (
        f"Search: {result.algorithm.name}, seed {result.seed}, "
        f"{counted(result.evaluations, 'evaluation')} in {result.search_seconds:.2f} s"
    )


def worst_violation(violations: Sequence[Violation]) -> Violation:
    return max(violations, key=_severity)


def _severity(violation: Violation) -> float:
    """The excess as the search weighs it: 0.1 p.u. counts as much as a whole rating."""
    excess = abs(violation.value - violation.allowed)
    if violation.limit in ("v_min", "v_max"):
        return excess / VOLTAGE_SCALE_PU
    if violation.limit == "max_operations":
        return excess / OPERATIONS_SCALE
    if violation.limit == UNSERVED:
        return 0  # it is the price of keeping the other limits
    if violation.limit == "penetration":
        return excess / max(violation.allowed, 1)
    return excess


def violation_text(violation: Violation, with_period: bool) -> str:
    """A phrase such as "voltage at 18: 0.9131 p.u., below 0.95"."""
    element = violation.element
    value = violation.value
    allowed = violation.allowed
    # This many decimals tell the value from its limit.
    decimals = math.ceil(-math.log10(max(abs(value - allowed), 1e-9)))
    if violation.limit in ("v_min", "v_max"):
        side = "below" if violation.limit == "v_min" else "above"
        text = f"voltage at {element}: {value:.{max(decimals, 4)}f} p.u., {side} {allowed:g}"
    elif violation.limit == "loading":
        percent_decimals = max(decimals - 2, 1)
        text = f"loading of {element}: {value:.{percent_decimals}%}, above {100 * allowed:g}%"
    elif violation.limit == "penetration":
        text = f"output of the {element}: {value:.1f}, above the cap of {allowed:.1f}"
    elif violation.limit == UNSERVED:
        text = f"load at {element}: {value:,.1f} kW unserved"
    elif element == WHOLE_PLAN:
        text = f"limit {violation.limit}: exceeded by {value - allowed:g}"
    else:
        text = f"{violation.limit} of the {element}: {value:g}, above {allowed:g}"
    if with_period and violation.period:
        text += f" in period {violation.period}"
    return text


def violation_lines(violations: Sequence[Violation], with_period: bool, most: int) -> list[str]:
    """Up to `most` lines for each kind of limit. A result lists each kind's worst first."""
    lines = []
    for _, group in itertools.groupby(violations, lambda violation: violation.limit):
        of_kind = list(group)
        lines += [violation_text(violation, with_period) for violation in of_kind[:most]]
        if len(of_kind) > most:
            lines.append(f"and {len(of_kind) - most:,} more like these")
    return lines


def operations_text(result: ResultData) -> str:
    counts = result.operations
    return f"Operations: {counts.switches} of switches, {counts.capacitors} of capacitors"


def network_text(feeder: Feeder) -> str:
    """The size of a network and its total load."""
    buses = counted(len(feeder.buses), "bus", "buses")
    branches = counted(len(feeder.branches), "branch", "branches")
    sources = counted(int(feeder.buses.is_source.sum()), "source")
    load_kva = feeder.load_kva
    return (
        f"{buses}, {branches}, {sources}, "
        f"{load_kva.real:,.1f} kW and {load_kva.imag:,.1f} kvar of load"
    )
