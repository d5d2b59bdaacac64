"""FeederProblem: a study of a feeder as a vectorised pymoo Problem."""

import copy
import dataclasses
import os
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from feederopt.arrays import Array
from feederopt.engine.limits import LIMIT_NAMES
from feederopt.engine.model import Model
from feederopt.errors import InputError, PluginError, raise_if_any
from feederopt.formats.loading import load_feeder
from feederopt.network.feeder import Feeder
from feederopt.network.plan import Plan
from feederopt.problem.arguments import as_matrix, formulate
from feederopt.problem.box import genes_of, vectors_of
from feederopt.problem.features import FIRST_FEATURES, own_features
from feederopt.problem.flows import Flows
from feederopt.problem.formulation import Formulation
from feederopt.problem.limit_arguments import LimitsSource, read_limits, with_own_names
from feederopt.problem.objective import ObjectiveSource
from feederopt.problem.plan_codec import differences
from feederopt.problem.restoration import priority_by_bus
from feederopt.problem.spares import Spares
from feederopt.study.loading import load_study
from feederopt.study.periods import Period, Profile, series_key
from feederopt.study.schema import Capacitors, Generators, Study, Switching
from feederopt.text import counted

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_MOST_FLOW_VALUES = 100_000  # flows are solved in slices that stay in the processor's cache
_SCORING_METHODS = ("evaluate", "do", "_evaluate", "_evaluate_vectorized")  # pymoo's


class FeederProblem(Problem):
    """Which switches to open, and where and how to run generators and capacitors.

    Variables run from 0 to 1, or with `box="centred"` from -1 to 1, and every vector decodes to a
    radial plan. F is the objective, negated if it is maximised; by default the energy loss in kWh,
    which for one hour reads as kW. G has a column for each of `limit_names`. A subclass may
    override `_evaluate` and work from `flows`. The problem decides everything at once, and only
    `solve` follows a study's stages.

    Args:
        feeder: A `Feeder`, or anything that `load_feeder` takes.
        switching: Which branches may move, or just the mode: "fixed", "shared" or "per-period".
        generators: The generators to place or dispatch.
        capacitors: The capacitors to place or switch.
        periods: The load levels; by default one hour at the network's own load.
        limits: The `Limits` on voltage and loading; a limit of your own; a mapping from names to
            limits of your own; or a list of any of those. Your own is a function of `Flows` that
            returns the excess, which is at most 0 where the limit holds. Its first axis is the
            candidates, and it may have any others.
        objective: A name, a function of `Flows` or an `Objective` class; a list of those; or a
            mapping from them to weights. By default the loss.
        pareto: Two or three objectives to find a front for, in place of `objective`.
        more: Any other keys of a study.

    Raises:
        InputError: If the study is not valid, or does not fit the network.
        PluginError: If a limit of your own fails on the network as it is.

    Example:
        >>> import feederopt as fo
        >>> problem = fo.FeederProblem("ieee33", generators=fo.Generators(count=2, max_kw=2000))
        >>> problem
        <FeederProblem on 'ieee33': 5 ties to move, 2 generators, 1 period, 9 variables; for loss>
        >>> sorted(problem.features)
        ['generators', 'switching']
        >>> def low_loss(flows):
        ...     return flows.loss_kw - 150
        >>> result = fo.evaluate(fo.FeederProblem("ieee33", limits=low_loss), cross_check=False)
        >>> result.feasible, round(result.own_limits[0].margin, 1)
        (False, -52.7)
    """

    limit_names: tuple[str, ...] = LIMIT_NAMES
    """The columns of G: the built-in limits, then your own, then any that a subclass names."""
    threads: int | None = None
    """The most threads that a large batch may use; by default one for each core."""
    feeder: Feeder
    """The network, after any outages."""
    study: Study
    """The study, with any profile or series spelt out as periods."""
    model: Model
    """The problem as the arrays that `feederopt.kernels` take."""
    spares: Spares
    """What a plan could take out of service without cutting off any load."""

    _added_features: frozenset[str] = frozenset()

    def __init__(
        self,
        feeder: Feeder | str | os.PathLike[str],
        *,
        switching: Switching | str | None = None,
        generators: Generators | None = None,
        capacitors: Capacitors | None = None,
        periods: Sequence[Period] | Profile | None = None,
        limits: LimitsSource | None = None,
        objective: ObjectiveSource | Sequence[ObjectiveSource] | Mapping[Any, float] | None = None,
        pareto: Sequence[ObjectiveSource] = (),
        **more: Any,
    ) -> None:
        keys = {
            "switching": switching,
            "generators": generators,
            "capacitors": capacitors,
            "profile" if isinstance(periods, Profile) else "periods": periods,
            **more,
        }
        formulation = formulate(feeder, objective, pareto, limits, keys)
        if formulation.limit_functions:
            self.limit_names = with_own_names(self.limit_names, formulation.limit_functions)
        super().__init__(n_ieq_constr=len(self.limit_names), vtype=float)
        if type(self).flows is not FeederProblem.flows:
            formulation = dataclasses.replace(formulation, own_flows=self._flows_in_variant)
        self._adopt(formulation)
        _require_usable_objectives(formulation)
        if formulation.limit_functions:
            formulation.base.own_limits.require_candidates_apart(formulation.base_case.flows)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A set in the body of a class would hide the features that come from the study.
        declared = vars(cls).get("features")
        if isinstance(declared, Collection):
            cls._added_features |= own_features(cls, declared)
            del cls.features

    @classmethod
    def from_study(
        cls,
        study: Study | str | os.PathLike[str],
        feeder: Feeder | None = None,
        *,
        limits: LimitsSource | None = None,
    ) -> Self:
        """Make the problem of a study.

        Args:
            study: A `Study`, or anything that `load_study` takes.
            feeder: A network to use in place of the study's own.
            limits: Limits of your own to add, as `FeederProblem` takes them. A `Limits` among
                them takes the place of the study's.

        Returns:
            The problem.

        Example:
            >>> import feederopt as fo
            >>> fo.FeederProblem.from_study("c2ode-ieee33-case1").n_var
            5
        """
        if not isinstance(study, Study):
            study = load_study(study)
        keys = {key: value for key, value in study if key not in ("network", "published")}
        if "objective" not in study.model_fields_set:
            del keys["objective"]
        if limits is not None:
            table, functions = read_limits(limits)
            keys["limits"] = [table or study.limits, functions]
        if feeder is None:
            movable = study.switching.movable
            feeder = load_feeder(study.network, movable=movable, **dict(study.tables))
        return cls(feeder, **keys)

    def __repr__(self) -> str:
        summaries = (control.summary(self.model) for control in self._formulation.controls)
        parts = [summary for summary in summaries if summary]
        parts += [counted(len(self.study.periods), "period"), counted(self.n_var, "variable")]
        goal = ", ".join(self.study.pareto or self.study.objective)
        if self._formulation.puts_operations_first:
            goal = f"operations, then {goal}"
        if self._formulation.shedding is not None:
            goal = f"load supplied, then {goal}"
        return f"<{type(self).__name__} on {self.feeder.name!r}: {', '.join(parts)}; for {goal}>"

    __str__ = __repr__

    def _adopt(self, formulation: Formulation) -> None:
        self._formulation = formulation
        self.feeder = formulation.feeder
        self.study = formulation.study
        self.model = formulation.model
        self.spares = formulation.spares
        self.n_obj = len(formulation.study.pareto) or 1
        self.n_var = formulation.gene_count
        self.xl = vectors_of(self.study, np.zeros(self.n_var))
        self.xu = np.ones(self.n_var)

    def _flows_in_variant(self, formulation: Formulation, plan: Plan) -> Flows:
        """What a subclass's own `flows` makes of a plan, in a variant of this problem."""
        variant = copy.copy(self)
        variant._adopt(formulation)
        return variant.flows(plan)

    @property
    def features(self) -> frozenset[str]:
        """What the problem holds: "switching", "generators", "capacitors", "spares", "restoration".

        A prover or a compiled algorithm is given only problems whose features it `supports`. A
        subclass that adds a kind of decision, or links the periods, adds a name of its own. It
        writes `features = {"storage"}` in its body, or `self.features |= {"storage"}`.
        """
        if not hasattr(self, "_formulation"):  # a subclass is adding its own before __init__
            return self._added_features
        return self._formulation.features | self._added_features

    @features.setter
    def features(self, names: Collection[str]) -> None:
        self._added_features = own_features(type(self), names)

    @property
    def minimises_loss(self) -> bool:
        """Whether the objective is the loss, and no own limit or subclass adds to the score."""
        formulation = self._formulation
        return formulation.is_loss and not formulation.limit_functions and has_default_scoring(self)

    @property
    def scored_by_model(self) -> bool:
        """Whether `model` is the whole problem.

        That is so if it `minimises_loss`, has no `spares`, and has no other features than
        switching, generators and capacitors.
        """
        is_modelled = FIRST_FEATURES.issuperset(self.features) and not self.spares.offered
        return self.minimises_loss and is_modelled

    def decode(self, x: ArrayLike) -> Plan:
        """Turn a vector into a plan.

        Args:
            x: One vector of `n_var` values within the bounds.

        Returns:
            The plan that it stands for, in the network's own names.

        Example:
            >>> import feederopt as fo
            >>> fo.FeederProblem("ieee33").decode([0.5] * 5).open
            ('6', '10', '12', '27', '31')
        """
        matrix = as_matrix(x, self.n_var)
        if len(matrix) != 1:
            raise InputError(f"decode takes one vector, not {len(matrix)}.")
        return self._formulation.decode(genes_of(self.study, matrix))

    def encode(self, plan: Plan) -> Array:
        """Turn a plan into a vector.

        Args:
            plan: A plan within the study's choices.

        Returns:
            A vector that decodes to it.

        Raises:
            InputError: If the study does not allow the plan.

        Example:
            >>> import feederopt as fo
            >>> problem = fo.FeederProblem("ieee33")
            >>> x = problem.encode(fo.Plan.of([7, 9, 14, 32, 37]))
            >>> f, g = problem.evaluate(x)
            >>> round(float(f[0]), 3)
            139.551
        """
        x = vectors_of(self.study, self._formulation.nearest_vector(plan))
        raise_if_any(
            "The plan", differences(self._formulation.controls, self.model, plan, self.decode(x))
        )
        return x

    def flows(self, candidates: ArrayLike | Plan) -> Flows:
        """Solve the power flows of some candidates in full.

        Args:
            candidates: One vector, rows of vectors, or one plan. A plan is solved as it is
                written, whatever the study would allow.

        Returns:
            The voltages, powers and loadings of each candidate in each period.

        Example:
            >>> import feederopt as fo
            >>> import numpy as np
            >>> problem = fo.FeederProblem("ieee33")
            >>> problem.flows(np.full((4, problem.n_var), 0.5))
            <Flows on 'ieee33': 4 candidates, 1 period, 0 diverged>
        """
        if isinstance(candidates, Plan):
            flows = self._formulation.solve_as_written(candidates).flows
        else:
            genes = genes_of(self.study, as_matrix(candidates, self.n_var))
            flows = self._formulation.solve_vectors(genes)
        return self._formulation.ranked(flows)

    def to_pandapower(self, plan: Plan, period: int | str | None = None) -> "pandapowerNet":
        """Apply a plan to a copy of the network.

        Args:
            plan: The plan.
            period: The position or the name of a period. A study of one period needs neither.

        Returns:
            A new pandapower net with the plan's switching and units, at that period's load.

        Example:
            >>> import feederopt as fo
            >>> net = fo.FeederProblem("ieee33").to_pandapower(fo.Plan.of([7, 9, 14, 32, 37]))
            >>> net.line.name[~net.line.in_service].tolist()
            ['7', '9', '14', '32', '37']
        """
        from feederopt.formats.pandapower.writer import set_period

        names = self.study.period_names
        named = Plan.model_validate({"periods": [{"name": name} for name in names]})
        position = names.index(named.period(period).name)
        net = self.feeder.to_pandapower(plan, position if len(plan.periods) > 1 else None)
        level = self.study.periods[position]
        set_period(net, self.feeder, series_key(level), level.load, level.generation)
        return net

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        formulation = self._formulation
        x = as_matrix(x, self.n_var)
        leaves_trees = self.spares.offered or formulation.shedding is not None
        if formulation.is_loss and not (leaves_trees or formulation.limit_functions):
            genes = genes_of(self.study, x)
            out["F"], out["G"] = formulation.evaluator.evaluate(genes, threads=self.threads)
            return
        rows = max(_MOST_FLOW_VALUES // self.model.demand_kva.size, 1)
        f_parts = []
        g_parts = []
        for first in range(0, max(len(x), 1), rows):
            flows = self.flows(x[first : first + rows])
            if formulation.own_flows:  # limits judge the flows that objectives do
                flows = formulation.own_limits.added_to(flows)
            f_parts.append(formulation.score(flows))
            g_parts.append(flows.g)
        out["F"] = np.concatenate(f_parts)
        out["G"] = np.concatenate(g_parts)

    def _format_dict(self, out: dict[str, Any], *args: Any) -> dict[str, Any]:
        try:
            return super()._format_dict(out, *args)
        except Exception as error:  # pymoo raises the bare kind
            raise PluginError(
                f"{type(self).__name__}._evaluate should give {self.n_obj} column of F, and one of "
                f"G for each of its {self.n_ieq_constr} `limit_names`. Add the names of your own."
            ) from error


# These are functions, because a public member could collide with a name of a subclass's own.


def formulation_of(problem: FeederProblem) -> Formulation:
    return problem._formulation


def reformulated(problem: FeederProblem, formulation: Formulation) -> FeederProblem:
    """A copy of a problem, of the same class, with another inside."""
    variant = copy.copy(problem)
    variant._adopt(formulation)
    _require_usable_objectives(formulation)
    return variant


def has_default_scoring(problem: FeederProblem) -> bool:
    """Whether F and G are FeederProblem's own, with no subclass or wrapper in between."""
    return all(
        getattr(getattr(problem, name), "__func__", None) is getattr(FeederProblem, name)
        for name in _SCORING_METHODS
    )


def objective_sign(problem: FeederProblem) -> int:
    """The objective as it is reported, over F: -1 if it is one that is maximised."""
    if not has_default_scoring(problem) or formulation_of(problem).is_loss:
        return 1
    scalarisation = formulation_of(problem).scalarisation
    return -1 if scalarisation.first.sense == "max" and not scalarisation.is_sum else 1


def compile_kernels(problem: FeederProblem) -> None:
    """Compile or load the kernels behind `evaluate` now, so that no clock counts them."""
    problem.flows(np.zeros((0, problem.n_var)))


def _require_usable_objectives(formulation: Formulation) -> None:
    """Make the objectives now, so that a fault in one is found before any search."""
    if not formulation.is_loss:
        _ = formulation.scalarisation
    priority_by_bus(formulation.feeder, formulation.study)
