"""The feasibility rule."""

from feederopt import Array, Candidates, ConstraintHandler


class Feasibility(ConstraintHandler):
    """The feasibility rule of Deb (2000): less violation wins, then the lower objective."""

    def keys(self, candidates: Candidates) -> tuple[Array, Array]:
        return candidates.cv, candidates.f
