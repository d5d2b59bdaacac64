"""What a comparison stores of each of its problems."""

from typing import Any

from pymoo.core.problem import Problem

from feederopt.experiments.comparison import known_optima, references
from feederopt.experiments.comparison.centring import is_centred
from feederopt.experiments.comparison.records import ObjectiveRecord, StudyRecord
from feederopt.experiments.comparison.targets import identity_of
from feederopt.problem.feeder_problem import FeederProblem, formulation_of, has_default_scoring
from feederopt.results.sentences import objective_unit


def record_of(target: object, problem: Problem) -> StudyRecord:
    """`target` is what the user named, and may hold published values that its problem never has."""
    identity = identity_of(problem)
    objectives = _objectives_of(problem)
    fields: dict[str, Any] = {"identity": identity, "is_centred": is_centred(problem)}
    if problem.n_obj > 1:
        fields |= {"sense": "max", "unit": "", "objectives": objectives}
    else:
        fields |= {"sense": objectives[0].sense, "unit": objectives[0].unit}

    if isinstance(problem, FeederProblem):
        fields["loss_unit"] = objective_unit("loss", "kWh", problem.model.hours.tolist())
        if problem.n_obj == 1 and [objectives[0].name] == list(problem.study.objective):
            fields["objective_name"] = objectives[0].name
        published = references.published_for(target, problem, identity)
        if published and problem.n_obj == 1:
            fields["published"] = references.published_record(problem, published)
            fields["best_known"] = references.best_known_of(problem, published)
    elif problem.n_obj == 1:
        fields["best_known"] = known_optima.known_optimum(problem)
    else:
        front = known_optima.true_front(problem)
        fields["true_front"] = () if front is None else front.tolist()
    return StudyRecord(**fields)


def twin_record(label: str, original: StudyRecord) -> StudyRecord:
    """That of the same study in a centred box."""
    changes = {
        "identity": original.identity | {"box": "centred"},
        "is_centred": True,
        "twin_of": label,
    }
    return original.model_copy(update=changes)


def _objectives_of(problem: Problem) -> list[ObjectiveRecord]:
    """What each column of F is. One that is not known by name is minimised, and has no unit."""
    if isinstance(problem, FeederProblem) and has_default_scoring(problem):
        scalarisation = formulation_of(problem).scalarisation
        hours = problem.model.hours.tolist()
        if formulation_of(problem).puts_operations_first:
            return [ObjectiveRecord(name="operations, then loss", unit="operations")]
        if not scalarisation.is_sum:
            return [
                ObjectiveRecord(
                    name=name, sense=each.sense, unit=objective_unit(name, each.unit, hours)
                )
                for name, each in scalarisation.objectives.items()
            ]
    return [ObjectiveRecord(name=f"f{column + 1}") for column in range(problem.n_obj)]
