"""Cross-checking a result against pandapower."""

from feederopt.flow.crosscheck import LOSS_TOLERANCE_KW, VOLTAGE_TOLERANCE_PU, difference
from feederopt.network.elements import split_id
from feederopt.runs.result import CrossCheck, Result


def cross_check(result: Result) -> Result:
    """The result, with every period of its exported network solved by Newton-Raphson."""
    problem, plan = result.problem, result.plan
    v_pu = problem.flows(plan).v_pu[0]
    buses = [split_id(bus)[1] for bus in problem.feeder.buses.ids]
    differences = [
        difference(problem.to_pandapower(plan, at), buses, v_pu[at], period.loss_kw)
        for at, period in enumerate(result.periods)
    ]
    check = CrossCheck(passed=False, voltage_difference_pu=None, loss_difference_kw=None)
    if len(solved := [found for found in differences if found]) == len(differences):
        voltage_pu, loss_kw = map(max, zip(*solved, strict=True))
        check = CrossCheck(
            passed=voltage_pu <= VOLTAGE_TOLERANCE_PU and loss_kw <= LOSS_TOLERANCE_KW,
            voltage_difference_pu=voltage_pu,
            loss_difference_kw=loss_kw,
        )
    return result.model_copy(update={"cross_check": check})
