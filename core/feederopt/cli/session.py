"""What the commands share: their consoles, reading the target, and delivering the result."""

import contextlib
import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Self

import typer
from rich.console import Console

from feederopt.cli import exit_status
from feederopt.errors import InputError, join_names
from feederopt.files import make_folder
from feederopt.jit.decorators import on_first_compile
from feederopt.places import Place
from feederopt.problem.feeder_problem import FeederProblem, formulation_of
from feederopt.report.export import REPORT, export, left_over, protect_input
from feederopt.report.terminal.printing import say
from feederopt.report.terminal.result import show_cross_check, show_network, show_result
from feederopt.report.terminal.screening import show_screening
from feederopt.results.cross_check import cross_check
from feederopt.results.result import Result, stored_outages
from feederopt.results.supply_text import unserved_kw
from feederopt.screening.contingency_records import Contingency
from feederopt.screening.hosting_records import Hosting
from feederopt.study.loading import load_study, parse_override
from feederopt.study.schema import Study

_COMPILING = (
    "Compiling for this processor. It takes up to a minute or so, and is kept for next time."
)


def study_of(target: str, sets: list[str] | None, study_keys: Mapping[str, object]) -> Study:
    """A target's study, changed first by the `study_keys` that are not None, then by `--set`."""
    overrides = {key: value for key, value in study_keys.items() if value is not None}
    for setting in sets or ():
        key, value = parse_override(setting)
        overrides[key] = value
    return load_study(target, overrides)


class Session:
    """One command's use of the terminal, as a context manager.

    Attributes:
        console: Where the answer is shown to people. With `as_json`, that is standard error.
        status_console: Where progress is shown, which is always standard error.
        interruption_text: What to say if Ctrl-C ends the command.
    """

    def __init__(self, out: Path | None, as_json: bool) -> None:
        self.status_console = Console(stderr=True)
        self.console = self.status_console if as_json else Console()
        self.interruption_text = "Interrupted."
        self._out = out
        self._as_json = as_json
        self._real_stdout = sys.stdout
        self._shown_notes: set[str] = set()
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self._stack.enter_context(on_first_compile(self._announce_compiling))
        if self._as_json:  # Whatever a plugin prints must not spoil the JSON.
            self._stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._stack.close()
        if error_type is KeyboardInterrupt:
            say(self.status_console, self.interruption_text, "yellow")
            raise typer.Exit(exit_status.FAILED)

    def _announce_compiling(self) -> None:
        say(self.status_console, _COMPILING, "dim")

    def load(
        self, target: str, sets: list[str] | None, study_keys: Mapping[str, object]
    ) -> FeederProblem:
        """Read the target, make sure that the output can be written, and show the network."""
        problem = FeederProblem.from_study(study_of(target, sets, study_keys))
        if self._out:
            protect_input(problem.feeder.origin, self._out)
            make_folder(self._out)
        outages = problem.study.switching.outages
        shown = formulation_of(problem).intact if outages else problem.feeder
        show_network(self.console, shown)
        self._shown_notes.update(shown.notes)
        if outages:
            say(self.console, f"Outage: {join_names(outages)}", "bold")
        return problem

    def write_json(self, document: object) -> None:
        """Print JSON on the real standard output."""
        self._real_stdout.write(json.dumps(document, indent=2) + "\n")

    def deliver(self, result: Result, with_cross_check: bool) -> None:
        """Show, check and write a result, and exit with a status other than 0 if it calls for one.

        The plan is shown first, since importing pandapower for the rest takes seconds.
        """
        if not self._as_json:
            show_result(self.console, result, self._shown_notes)
        result = self.check_and_export(result, with_cross_check, prints_json=self._as_json)
        if not result.feasible:
            raise typer.Exit(exit_status.INFEASIBLE)

    def check_and_export(
        self, result: Result, with_cross_check: bool, prints_json: bool = False
    ) -> Result:
        """Exits with a status of failure if the cross-check fails."""
        if with_cross_check:
            with self.status_console.status("Cross-checking with pandapower"):
                result = cross_check(result)
        if result.cross_check:
            show_cross_check(self.console, result.cross_check, unserved_kw(result) > 0)
        if prints_json:
            self._real_stdout.write(result.to_json())
        if self._out:
            self._export(result, self._out)
        if result.cross_check and not result.cross_check.passed:
            raise typer.Exit(exit_status.FAILED)
        return result

    @contextlib.contextmanager
    def advice_on(self, plan_file: Path | None) -> Iterator[None]:
        """A restoration may leave load dead, and is then no plan for the healthy network."""
        try:
            yield
        except InputError as error:
            outages = stored_outages(plan_file) if plan_file and error.kind == "topology" else ()
            if not outages:
                raise
            advice = (
                f"The plan was made for an outage. To use it, add --set "
                f'"switching.outages={",".join(outages)}".'
            )
            raise InputError(f"{error}\n{advice}", faults=error.faults) from None

    def protect_report_of(self, plan_file: Path | None) -> None:
        """Refuse to write a report over that of the plan which is being read."""
        if plan_file is None or self._out is None:
            return
        folder = plan_file if plan_file.is_dir() else plan_file.parent
        if folder.resolve() == self._out.resolve() and (folder / REPORT).exists():
            raise InputError(
                f"{self._out}: writing there would replace the plan's own {REPORT}. Choose another "
                "folder.",
                kind="conflict",
                place=Place(key="--out"),
            )

    def deliver_screening(self, answer: Contingency | Hosting) -> None:
        """Show and write an answer. Exits with a status of failure if its cross-check fails."""
        if self._as_json:
            self._real_stdout.write(answer.to_json())
        else:
            show_screening(self.console, answer, self._shown_notes)
        if self._out:
            self._export(answer, self._out)
        if answer.cross_check and not answer.cross_check.passed:
            raise typer.Exit(exit_status.FAILED)

    def _export(self, result: Result | Contingency | Hosting, folder: Path) -> None:
        with self.status_console.status("Writing the report"):
            written = export(result, folder)
        others = join_names([path.name for path in written if path.name != REPORT], most=7)
        say(self.console, f"Wrote {folder / REPORT}, and beside it {others}")
        stale = left_over(folder, written)
        if stale:
            names = join_names(stale, most=4)
            say(self.console, f"Not part of this result, and left as they were: {names}", "yellow")
