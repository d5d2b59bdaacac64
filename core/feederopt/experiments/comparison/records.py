"""What a comparison stores: its design, and a record of each run."""

import hashlib
import json
from typing import Annotated, Any, Literal

from pydantic import Field

from feederopt.network.plan import PeriodPlan, Plan
from feederopt.results.records import AlgorithmRecord
from feederopt.settings import Settings

FORMAT = 1
_SEED_BYTES = 6  # few enough for a reader of JSON that holds every number as a float


class ProposalDiagnostics(Settings):
    """How much of what an algorithm proposed was wasted (Shaheen et al., 2021, Table 2)."""

    out_of_bounds: float
    """The share of variables that had to be clipped to their bounds."""
    repeats_old: float
    """The share of candidates that equal a member of the population."""
    repeats_best: float
    """The share of candidates that equal the best so far."""


class Run(Settings):
    """One run of one algorithm on one study, which are given by their labels."""

    study: str
    algorithm: str
    run: int
    """Its number, counted from 1."""
    seed: int
    status: Literal["feasible", "infeasible", "failed"]
    error: str | None = None
    """The exception that ended a failed run."""
    objective: float | None = None
    """None if the run failed, or the study has several objectives."""
    violation: float | None = None
    evaluations: int = 0
    seconds: float = 0.0
    shares: ProposalDiagnostics | None = None
    curve: tuple[tuple[int, float, float], ...] = ()
    """Evaluations, seconds and the best feasible objective, whenever that has improved."""
    x: tuple[float, ...] = ()
    """The best vector."""
    plan: Plan | None = None
    """The plan of that vector, if the study is of a network."""
    energy_loss_kwh: float | None = None
    """The loss under that plan."""
    v_min: float | None = None
    """The lowest voltage under that plan, per unit."""
    unserved_kw: float | None = None
    """After an outage: the load that the plan loses in its worst period."""
    front: tuple[tuple[float, ...], ...] = ()
    """With several objectives: their values at the last population's best feasible points."""
    front_x: tuple[tuple[float, ...], ...] = ()
    """The vectors of those points."""
    versions: dict[str, str] = Field(default_factory=dict)

    @property
    def key(self) -> tuple[str, str, int]:
        """What tells it from the other runs of its comparison."""
        return self.study, self.algorithm, self.run


class ObjectiveRecord(Settings):
    """One of the objectives of a front."""

    name: str
    sense: Literal["min", "max"] = "min"
    unit: str = ""


class PublishedRecord(Settings):
    """What a paper prints for a study."""

    source: str
    objective: float | None = None
    energy_loss_kwh: float | None = None
    plan: tuple[PeriodPlan, ...] = ()
    flaw: str | None = None
    """What is wrong with the printed plan or the figures, if anything."""


class StudyRecord(Settings):
    """What a comparison has to know of a study, without its problem at hand."""

    sense: Literal["min", "max"]
    unit: str
    identity: dict[str, Any]
    """What makes it this problem and no other."""
    objectives: tuple[ObjectiveRecord, ...] = ()
    """Those of a front. Its `sense` and `unit` are then the hypervolume's."""
    true_front: tuple[tuple[float, ...], ...] = ()
    """The Pareto front, where a test problem has one."""
    best_known: float | None = None
    published: PublishedRecord | None = None
    loss_unit: str = "kWh"
    objective_name: str | None = None
    """That of its objective, if it is a network's and has just one."""
    is_centred: bool = False
    """Whether zero is the middle of its box."""
    twin_of: str | None = None
    """The label of the study that this is, in a centred box."""

    @property
    def sign(self) -> int:
        """The factor between the objective as it is reported and F, which is minimised."""
        return -1 if self.sense == "max" else 1

    @property
    def signs(self) -> tuple[int, ...]:
        """That factor for each objective of a front."""
        return tuple(-1 if each.sense == "max" else 1 for each in self.objectives)


class Design(Settings):
    """What is compared, and on what terms. Studies and algorithms are by label."""

    format: Literal[1] = 1
    seed: int = Field(ge=0)
    budget: Annotated[int, Field(ge=1)] | None
    time_limit: Annotated[float, Field(gt=0)] | None
    studies: dict[str, StudyRecord] = Field(min_length=1)
    algorithms: dict[str, AlgorithmRecord] = Field(min_length=1)

    def includes(self, run: Run) -> bool:
        """Whether the run's study and algorithm are both part of it."""
        return run.study in self.studies and run.algorithm in self.algorithms

    @property
    def has_fronts(self) -> bool:
        """Whether any study has several objectives."""
        return any(study.objectives for study in self.studies.values())

    @property
    def twins(self) -> dict[str, str]:
        """The label of each study's centred twin, where both are here."""
        return {
            study.twin_of: label
            for label, study in self.studies.items()
            if study.twin_of is not None and study.twin_of in self.studies
        }

    def family_of(self, study: str) -> set[str]:
        """The labels of a study in either box."""
        for original, twin in self.twins.items():
            if study in (original, twin):
                return {original, twin}
        return {study}

    def seed_of(self, study: str, algorithm: str, number: int) -> int:
        """A run's seed, which does not depend on what else is compared.

        Twins share their seeds, so that only the box tells their runs apart.
        """
        study = self.studies[study].twin_of or study
        digest = hashlib.sha256(json.dumps([self.seed, study, algorithm, number]).encode())
        return int.from_bytes(digest.digest()[:_SEED_BYTES])
