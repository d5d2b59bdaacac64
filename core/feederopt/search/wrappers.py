"""pymoo's problem wrappers, such as ConstraintsAsPenalty."""

from typing import Any

from pymoo.core.meta import Meta


def unwrapped(problem: Any) -> Any:
    """The problem inside any wrappers, which has the constraints that they may hide."""
    while isinstance(problem, Meta):
        problem = problem.__object__
    return problem


def hides_constraints(problem: Any) -> bool:
    """Whether a wrapper makes candidates look feasible that are not."""
    return bool(problem.n_constr < unwrapped(problem).n_constr)
