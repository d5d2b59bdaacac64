"""The files that `--out` writes."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from feederopt.errors import InputError
from feederopt.files import write_files
from feederopt.runs.result import Result, SwitchOperation
from feederopt.text import csv_text

if TYPE_CHECKING:
    from feederopt.runs.comparing.comparison import Comparison


def export(result: "Result | Comparison", folder: str | os.PathLike[str]) -> list[Path]:
    """Write result.json, switching.csv and the pandapower network with the plan applied.

    The network is network.json, or network-1.json and so on for several periods. Of a Comparison,
    write the tables and figures. Returns the paths.
    """
    if not isinstance(result, Result):
        from feederopt.report.comparison_plots import figure_files
        from feederopt.report.comparison_tables import table_files

        return write_files(Path(folder), {**table_files(result), **figure_files(result)})

    import pandapower

    folder, problem, plan = Path(folder), result.problem, result.plan
    columns = list(SwitchOperation.model_fields)
    texts = {
        "result.json": result.to_json(),
        "switching.csv": csv_text(columns, (dict(row).values() for row in result.switching)),
    }
    if result.front:
        rows = (
            (n, p.compromise, *p.objectives.values()) for n, p in enumerate(result.front, start=1)
        )
        texts["front.csv"] = csv_text(["point", "compromise", *result.front[0].objectives], rows)
    for at in range(len(plan.periods)):
        name = f"network-{at + 1}.json" if len(plan.periods) > 1 else "network.json"
        texts[name] = pandapower.to_json(problem.to_pandapower(plan, at))
    protect_input(problem.feeder.origin, folder)
    return write_files(folder, texts)


def protect_input(origin: str | None, folder: Path) -> None:
    """Refuse a folder in which an output would replace the network that was read."""
    path = Path(origin or "").resolve()
    if path.parent == folder.resolve() and re.fullmatch(r"network(-\d+)?\.json", path.name):
        raise InputError(f"{folder}: writing there would replace {origin}. Choose another folder.")
