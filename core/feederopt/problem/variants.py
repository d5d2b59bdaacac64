"""Problems that are made from another, and keep its class and so any scoring of a subclass."""

import dataclasses
from collections.abc import Collection

from feederopt.engine.model import Decision
from feederopt.network.feeder import Feeder, may_be_dead
from feederopt.problem.building import may_shed
from feederopt.problem.controls.roster import EVERYTHING
from feederopt.problem.features import RESTORATION, SPARES
from feederopt.problem.feeder_problem import (
    FeederProblem,
    formulation_of,
    has_default_scoring,
    reformulated,
)
from feederopt.problem.switching_rules import apply_switching_rules


def subproblem(
    problem: FeederProblem,
    free: Collection[str] = EVERYTHING,
    held: Decision | None = None,
    **study_keys: object,
) -> FeederProblem:
    """With only the `free` controls to decide, the others as `held`, and some keys changed."""
    whole = formulation_of(problem)
    study = whole.study.model_copy(update=study_keys)
    if may_shed(study) and not may_shed(whole.study):  # a part has the vectors of the whole
        restoration = study.restoration.model_copy(update={"shed": False})
        study = study.model_copy(update={"restoration": restoration})
    objectives = study.pareto or study.objective
    return _variant(
        problem,
        study=study,
        own_objectives={k: v for k, v in whole.own_objectives.items() if k in objectives},
        choices=whole.choices._replace(free=free, held=held),
    )


def base_problem(problem: FeederProblem) -> FeederProblem:
    """The problem that the base case belongs to: this one without its outages."""
    base = formulation_of(problem).base
    return problem if base is formulation_of(problem) else reformulated(problem, base)


def on_feeder(problem: FeederProblem, feeder: Feeder) -> FeederProblem:
    """On another reading of the same network."""
    under_study = apply_switching_rules(feeder, problem.study)
    return _variant(problem, intact=feeder, feeder=under_study)


def in_unit_box(problem: FeederProblem) -> FeederProblem:
    """With vectors that are its genes, for code that looks inside a problem.

    A subclass that scores vectors itself keeps its box, since it may read them as it likes.
    """
    if problem.study.box == "unit" or not has_default_scoring(problem):
        return problem
    return _variant(problem, study=problem.study.model_copy(update={"box": "unit"}))


def with_larger_units(
    problem: FeederProblem, controls: Collection[str], factor: float
) -> FeederProblem:
    """With a larger default size for the units of the named controls."""
    choices = formulation_of(problem).choices
    growth = dict(choices.growth)
    for name in controls:
        growth[name] = growth.get(name, 1.0) * factor
    return _variant(problem, choices=choices._replace(growth=growth))


def with_spares(problem: FeederProblem) -> FeederProblem:
    """With genes for the spares too, so that its vectors reach every plan; itself, if they do."""
    feeder = problem.feeder
    choices = formulation_of(problem).choices
    may_have_spares = may_be_dead(feeder).any() or feeder.members.groups or len(feeder.switches)
    if choices.with_spares or not may_have_spares or RESTORATION in problem.features:
        return problem
    wide = _variant(problem, choices=choices._replace(with_spares=True))
    return wide if wide.spares.genes.size else problem


def without_shedding(problem: FeederProblem, **changes: object) -> FeederProblem:
    """With plans that supply all that switching can reach, and any `changes` to its restoration."""
    restoration = problem.study.restoration.model_copy(update={"shed": False, **changes})
    return _variant(problem, study=problem.study.model_copy(update={"restoration": restoration}))


def periods_are_independent(problem: FeederProblem) -> bool:
    """Whether the best plan for each period by itself makes the best plan for all of them."""
    formulation = formulation_of(problem)
    if len(problem.study.periods) == 1 or not has_default_scoring(problem):
        return False
    # Even a limit that gives a value for each period may tie them together, as a ramp does.
    if formulation.limit_functions or formulation.puts_operations_first:
        return False
    # A feature that no control answers for may link the periods in any way.
    if not {*EVERYTHING, SPARES}.issuperset(problem.features):
        return False
    if any(each.couples_periods(problem.model, problem.spares) for each in formulation.controls):
        return False
    return formulation.scalarisation.is_separable


def _variant(problem: FeederProblem, **fields: object) -> FeederProblem:
    return reformulated(problem, dataclasses.replace(formulation_of(problem), **fields))  # type: ignore[arg-type]
