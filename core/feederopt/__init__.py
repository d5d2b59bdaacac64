"""Network reconfiguration and placement of generators and capacitors in radial networks."""

import importlib
from typing import TYPE_CHECKING

# A name is imported on its first use, so that `feederopt --help` does not wait for numba. Type
# checkers and editors read the imports, where `as` marks a name as public. Python reads the table.
if TYPE_CHECKING:
    from feederopt.arrays import Array as Array
    from feederopt.errors import DivergenceError as DivergenceError
    from feederopt.errors import FeederoptError as FeederoptError
    from feederopt.errors import InputError as InputError
    from feederopt.errors import PluginError as PluginError
    from feederopt.experiments.comparison.comparing import compare as compare
    from feederopt.experiments.comparison.comparison import Comparison as Comparison
    from feederopt.formats.base import Format as Format
    from feederopt.formats.loading import load_feeder as load_feeder
    from feederopt.network.feeder import Feeder as Feeder
    from feederopt.network.plan import PeriodPlan as PeriodPlan
    from feederopt.network.plan import Plan as Plan
    from feederopt.problem.feeder_problem import FeederProblem as FeederProblem
    from feederopt.problem.flows import Flows as Flows
    from feederopt.problem.objective import Objective as Objective
    from feederopt.report.export import export as export
    from feederopt.report.plots.comparison import plot_boxes as plot_boxes
    from feederopt.report.plots.convergence import plot_convergence as plot_convergence
    from feederopt.report.plots.front import plot_front as plot_front
    from feederopt.report.plots.network import plot_network as plot_network
    from feederopt.report.plots.profiles import plot_loading as plot_loading
    from feederopt.report.plots.profiles import plot_voltages as plot_voltages
    from feederopt.report.plots.schedule import plot_schedule as plot_schedule
    from feederopt.results.cross_check import cross_check as cross_check
    from feederopt.results.result import Result as Result
    from feederopt.screening.capacities import hosting as hosting
    from feederopt.screening.contingencies import contingency as contingency
    from feederopt.screening.contingency_records import Contingency as Contingency
    from feederopt.screening.hosting_records import Hosting as Hosting
    from feederopt.search.adapter import PymooAdapter as PymooAdapter
    from feederopt.search.algorithm import Algorithm as Algorithm
    from feederopt.search.candidates import Candidates as Candidates
    from feederopt.search.handler import ConstraintHandler as ConstraintHandler
    from feederopt.search.handler import get_constraint_handler as get_constraint_handler
    from feederopt.search.lookup import get_algorithm as get_algorithm
    from feederopt.search.prover import Proof as Proof
    from feederopt.search.prover import Prover as Prover
    from feederopt.search.stall import StallTermination as StallTermination
    from feederopt.settings import Parameters as Parameters
    from feederopt.solving.searcher import Progress as Progress
    from feederopt.solving.solve import evaluate as evaluate
    from feederopt.solving.solve import solve as solve
    from feederopt.study.economics import Economics as Economics
    from feederopt.study.economics import Reliability as Reliability
    from feederopt.study.inspection import Inspection as Inspection
    from feederopt.study.inspection import inspect as inspect
    from feederopt.study.loading import load_study as load_study
    from feederopt.study.periods import Period as Period
    from feederopt.study.periods import Profile as Profile
    from feederopt.study.periods import Series as Series
    from feederopt.study.restoration import Restoration as Restoration
    from feederopt.study.schema import Capacitors as Capacitors
    from feederopt.study.schema import Generators as Generators
    from feederopt.study.schema import Limits as Limits
    from feederopt.study.schema import Study as Study
    from feederopt.study.schema import Switching as Switching
else:
    _NAMES_BY_MODULE = {
        "arrays": ["Array"],
        "errors": ["DivergenceError", "FeederoptError", "InputError", "PluginError"],
        "experiments.comparison.comparison": ["Comparison"],
        "experiments.comparison.comparing": ["compare"],
        "formats.base": ["Format"],
        "formats.loading": ["load_feeder"],
        "network.feeder": ["Feeder"],
        "network.plan": ["PeriodPlan", "Plan"],
        "problem.feeder_problem": ["FeederProblem"],
        "problem.flows": ["Flows"],
        "problem.objective": ["Objective"],
        "report.export": ["export"],
        "report.plots.comparison": ["plot_boxes"],
        "report.plots.convergence": ["plot_convergence"],
        "report.plots.front": ["plot_front"],
        "report.plots.network": ["plot_network"],
        "report.plots.profiles": ["plot_loading", "plot_voltages"],
        "report.plots.schedule": ["plot_schedule"],
        "results.cross_check": ["cross_check"],
        "results.result": ["Result"],
        "screening.capacities": ["hosting"],
        "screening.contingencies": ["contingency"],
        "screening.contingency_records": ["Contingency"],
        "screening.hosting_records": ["Hosting"],
        "search.adapter": ["PymooAdapter"],
        "search.algorithm": ["Algorithm"],
        "search.candidates": ["Candidates"],
        "search.handler": ["ConstraintHandler", "get_constraint_handler"],
        "search.lookup": ["get_algorithm"],
        "search.prover": ["Proof", "Prover"],
        "search.stall": ["StallTermination"],
        "settings": ["Parameters"],
        "solving.searcher": ["Progress"],
        "solving.solve": ["evaluate", "solve"],
        "study.economics": ["Economics", "Reliability"],
        "study.inspection": ["Inspection", "inspect"],
        "study.loading": ["load_study"],
        "study.periods": ["Period", "Profile", "Series"],
        "study.restoration": ["Restoration"],
        "study.schema": ["Capacitors", "Generators", "Limits", "Study", "Switching"],
    }
    __all__ = sorted(name for names in _NAMES_BY_MODULE.values() for name in names)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("feederopt")
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                value = getattr(importlib.import_module(f"feederopt.{module}"), name)
                globals()[name] = value
                return value
        raise AttributeError(f"module 'feederopt' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
