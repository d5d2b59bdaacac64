"""The files that `--out` writes.

pandapower, pandas and matplotlib are slow to import, and every command imports this module. So the
functions import what draws on them.
"""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from feederopt.errors import InputError
from feederopt.files import write_files
from feederopt.network.feeder import Feeder
from feederopt.places import Place
from feederopt.report.csv_text import frame_csv
from feederopt.results.records import SwitchOperation
from feederopt.results.result import Result, problem_for_flows
from feederopt.screening.contingency_records import Contingency
from feederopt.screening.hosting_records import Hosting

if TYPE_CHECKING:
    from feederopt.experiments.comparison.comparison import Comparison

REPORT = "report.html"
_RESULT_FILE_PATTERN = (
    r"(result|contingency|hosting|network(-\d+)?)\.json"
    r"|(switching|voltages|flows|parallels|dispatch|front|outages|steps|hosting)\.csv"
)


def export(
    result: "Result | Contingency | Hosting | Comparison", folder: str | os.PathLike[str]
) -> list[Path]:
    """Write `report.html` and the other files of a result, a screening or a comparison.

    A result also gives `result.json`, its tables as CSV, and the network under the plan as a
    pandapower file for each period. A comparison also gives its tables as CSV, Markdown and LaTeX,
    and its figures as PDF and PNG. The answer of `contingency` or `hosting` gives its JSON and CSV.

    Args:
        result: What `solve`, `evaluate`, `contingency`, `hosting` or `compare` returned.
        folder: Where to write. It is made if need be. Files of the same names are replaced, but
            only once all the new ones are on disk.

    Returns:
        The paths of the files that were written.

    Raises:
        InputError: If the folder cannot be written to, if a file would replace the network that
            was read, or if `result` is none of those.

    Example:
        >>> import feederopt as fo
        >>> result = fo.solve("ieee33", budget=2000, cross_check=False)
        >>> [path.name for path in fo.export(result, "out")]
        ['report.html', 'result.json', 'switching.csv', 'voltages.csv', 'flows.csv', 'network.json']
    """
    folder = Path(folder)
    if isinstance(result, Result):
        protect_input(problem_for_flows(result).feeder.origin, folder)
        return write_files(folder, _result_files(result))

    if isinstance(result, Contingency | Hosting) and result.feeder is not None:
        protect_input(result.feeder.origin, folder)
        return write_files(folder, _screening_files(result, result.feeder))

    from feederopt.experiments.comparison.comparison import Comparison

    if isinstance(result, Comparison):
        return write_files(folder, _comparison_files(result))
    raise InputError(
        f"export takes a Result or a Comparison, or what contingency or hosting returned, "
        f"not a {type(result).__name__}.",
        kind="value",
    )


def _result_files(result: Result) -> dict[str, str]:
    import pandapower

    from feederopt.report.pages.result import result_page

    texts = {REPORT: result_page(result), "result.json": result.to_json()}

    problem = problem_for_flows(result)
    tables = result.tables
    texts["switching.csv"] = frame_csv(tables.switching)
    texts["voltages.csv"] = frame_csv(tables.voltages)
    texts["flows.csv"] = frame_csv(tables.flows)
    if problem.feeder.members.groups:
        texts["parallels.csv"] = frame_csv(tables.parallels)
    if result.devices:
        texts["dispatch.csv"] = frame_csv(tables.dispatch)
    if result.front:
        texts["front.csv"] = frame_csv(tables.front)

    plan = result.plan
    for period in range(len(plan.periods)):
        name = f"network-{period + 1}.json" if len(plan.periods) > 1 else "network.json"
        texts[name] = pandapower.to_json(problem.to_pandapower(plan, period))
    return texts


def _screening_files(answer: Contingency | Hosting, feeder: Feeder) -> dict[str, str]:
    import pandas as pd

    from feederopt.report.pages.screening import contingency_page, hosting_page

    if isinstance(answer, Hosting):
        return {
            REPORT: hosting_page(answer, feeder),
            "hosting.json": answer.to_json(),
            "hosting.csv": frame_csv(answer.table),
        }
    outages = answer.table
    for column in ("dead_buses", "open", "open_switches", "isolating"):
        outages[column] = outages[column].map(", ".join)
    outages["notes"] = outages["notes"].map(" ".join)
    outages["limited_by"] = [outage.limited_by for outage in answer.outages]
    steps = [
        {"outage": outage.branch, **dict(operation)}
        for outage in answer.outages
        for operation in outage.switching
    ]
    return {
        REPORT: contingency_page(answer, feeder),
        "contingency.json": answer.to_json(),
        "outages.csv": frame_csv(outages),
        "steps.csv": frame_csv(
            pd.DataFrame(steps, columns=["outage", *SwitchOperation.model_fields])
        ),
    }


def _comparison_files(comparison: "Comparison") -> dict[str, str | bytes]:
    from feederopt.report.comparison_figures import figure_files
    from feederopt.report.comparison_tables import table_files
    from feederopt.report.pages.comparison import comparison_page

    report: dict[str, str | bytes] = {REPORT: comparison_page(comparison)}
    return report | table_files(comparison) | figure_files(comparison)


def protect_input(origin: str | None, folder: Path) -> None:
    """Refuse a folder in which an output would replace `origin`, the network that was read."""
    path = Path(origin or "").resolve()
    has_an_outputs_name = re.fullmatch(_RESULT_FILE_PATTERN, path.name, re.IGNORECASE)
    if has_an_outputs_name and path.parent == folder.resolve():
        raise InputError(
            f"{folder}: writing there would replace {origin}. Choose another folder.",
            kind="conflict",
            place=Place(file=origin),
        )


def left_over(folder: Path, written: list[Path]) -> list[str]:
    """The names of an earlier result's files, which would pass for part of this one."""
    others = set(folder.iterdir()) - set(written)
    return sorted(path.name for path in others if re.fullmatch(_RESULT_FILE_PATTERN, path.name))
