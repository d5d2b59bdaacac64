"""The table that papers print: each algorithm's best plan, beside the published and best known."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from feederopt.experiments.comparison.records import Design, Run, StudyRecord
from feederopt.experiments.comparison.statistics import success_tolerance
from feederopt.network.plan import PeriodPlan

PUBLISHED = "Published"
BEST_KNOWN = "Best known"

_NUMBERS = ("objective", "energy_loss_kwh", "v_min")
_COLUMNS = (
    *("study", "algorithm", *_NUMBERS),
    *("open", "generators", "capacitors", "run", "seed", "note"),
)
_MOST_PERIODS_LISTED = 4


def plans_table(design: Design, runs: Sequence[Run]) -> pd.DataFrame:
    """For each study of a network with one objective: a row for each algorithm, then the others."""
    rows = []
    for label, study in design.studies.items():
        of_study = [run for run in runs if run.study == label]
        if any(run.plan for run in of_study):
            own_rows = [*_algorithm_rows(study, of_study), *_reference_rows(study)]
            rows += [{"study": label} | row for row in own_rows]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.astype(dict.fromkeys(_NUMBERS, float) | {"run": "Int64", "seed": "Int64"})


def _algorithm_rows(study: StudyRecord, runs: Sequence[Run]) -> Iterator[dict[str, Any]]:
    for algorithm in dict.fromkeys(run.algorithm for run in runs):
        feasible = [run for run in runs if run.algorithm == algorithm and run.status == "feasible"]
        if not feasible:
            yield _infeasible_row([run for run in runs if run.algorithm == algorithm], algorithm)
            continue
        best = min(feasible, key=lambda run: study.sign * (run.objective or 0.0))
        row = best.model_dump(include={"algorithm", "run", "seed", *_NUMBERS})
        if best.plan:
            row |= _plan_cells(best.plan.periods)
        if _beats_best_known(study, row["objective"]):
            row["note"] = "It beats the best known value."
        yield row


def _infeasible_row(runs: Sequence[Run], algorithm: str) -> dict[str, Any]:
    """After an outage, the best plan may be one that loses load. It is shown, with how much."""
    # A violation above 1 has a broken limit in it.
    shedding = [run for run in runs if run.unserved_kw and (run.violation or 0) <= 1]
    if not shedding:
        return {"algorithm": algorithm, "note": "No run found a feasible plan."}
    shedding.sort(key=lambda run: (run.violation or 0, run.objective or 0))
    best = shedding[0]
    note = (
        f"No run supplies all the load. Of the {len(shedding)} within the limits, this one leaves "
        f"{best.unserved_kw:,.1f} kW unserved, and the worst {shedding[-1].unserved_kw:,.1f} kW."
    )
    row = best.model_dump(include={"algorithm", "run", "seed", *_NUMBERS}) | {"note": note}
    return row | _plan_cells(best.plan.periods if best.plan else ())


def _reference_rows(study: StudyRecord) -> Iterator[dict[str, Any]]:
    published = study.published
    if published:
        note = f"{published.source}."
        if published.flaw:
            note += f" {published.flaw[0].upper()}{published.flaw[1:]}."
        elif _beats_best_known(study, published.objective):
            note += " No plan is known that reaches it."
        figures = {"objective": published.objective, "energy_loss_kwh": published.energy_loss_kwh}
        yield {"algorithm": PUBLISHED, "note": note} | figures | _plan_cells(published.plan)
    if study.best_known is not None:
        yield {"algorithm": BEST_KNOWN, "objective": study.best_known}


def _beats_best_known(study: StudyRecord, objective: float | None) -> bool:
    if objective is None or study.best_known is None:
        return False
    return study.sign * (study.best_known - objective) > success_tolerance(study.best_known)


def _plan_cells(periods: Sequence[PeriodPlan]) -> dict[str, str]:
    if not periods:
        return {}
    return {
        "open": _by_period(periods, _open_text),
        "generators": _by_period(periods, _generators_text),
        "capacitors": _by_period(periods, _capacitors_text),
    }


def _by_period(periods: Sequence[PeriodPlan], text_of: Callable[[PeriodPlan], str]) -> str:
    """One text if the periods agree, and else that of each, or of the first few."""
    texts = [text_of(period) for period in periods]
    if len(set(texts)) == 1:
        return texts[0]
    named = [f"{each.name}: {text or 'none'}" for each, text in zip(periods, texts, strict=True)]
    if len(named) > _MOST_PERIODS_LISTED:
        return f"{named[0]}; and {len(named) - 1} more periods"
    return "; ".join(named)


def _open_text(period: PeriodPlan) -> str:
    return ", ".join(period.open_switches or period.open)


def _generators_text(period: PeriodPlan) -> str:
    texts = []
    for unit in period.generators:
        reactive = f" and {unit.q_kvar:.1f} kvar" if unit.q_kvar else ""
        texts.append(f"{unit.p_kw:.1f} kW{reactive} at {unit.bus}")
    return ", ".join(texts)


def _capacitors_text(period: PeriodPlan) -> str:
    return ", ".join(f"{unit.q_kvar:.1f} kvar at {unit.bus}" for unit in period.capacitors)
