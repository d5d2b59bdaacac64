"""What the answers of `contingency` and `hosting` have in common."""

import json
from abc import abstractmethod
from typing import TYPE_CHECKING, Literal

from pydantic import PrivateAttr

from feederopt.network.feeder import Feeder
from feederopt.results.records import NetworkRecord, NoteField
from feederopt.results.sentences import Finding
from feederopt.settings import Settings
from feederopt.study.schema import Study
from feederopt.text import TextTable, notebook_html, terminal_text

if TYPE_CHECKING:
    import pandas as pd

_MOST_OVERVIEW_ROWS = 12


class ScreeningCheck(Settings):
    """How the answers compare with pandapower's Newton-Raphson."""

    passed: bool
    """Whether pandapower confirms every one that was checked."""
    checked: int
    """How many outages, or buses, were checked."""
    faults: tuple[str, ...] = ()
    """A sentence for each reason why it failed."""


class Screening(Settings):
    """An answer for each of many elements."""

    format: Literal[1] = 1
    """The version of the layout of its JSON."""
    cross_check: ScreeningCheck | None
    """The comparison with pandapower, or None if it was not run."""
    notes: tuple[NoteField, ...]
    """Assumptions and warnings."""
    from_plan: bool
    """Whether it starts from a plan, and not from the network as it is."""
    study: Study
    """The study, with any profile or series spelt out as periods."""
    network: NetworkRecord
    """The network."""
    versions: dict[str, str]
    """The versions of feederopt and of the packages that its answers depend on."""

    _feeder: Feeder | None = PrivateAttr(None)

    @abstractmethod
    def findings(self) -> list[Finding]:
        """The summary.

        :meta private:
        """

    @abstractmethod
    def ranked(self) -> TextTable:
        """The table as people read it.

        :meta private:
        """

    @property
    @abstractmethod
    def table(self) -> "pd.DataFrame":
        """A row for each element."""

    @property
    def feeder(self) -> Feeder | None:
        """The network in the state that it starts from.

        :meta private:
        """
        return self._feeder

    def on(self, feeder: Feeder) -> None:
        """Keep the network, for the report's map.

        :meta private:
        """
        self._feeder = feeder

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.__dict__ == other.__dict__

    def _overview(self) -> tuple[list[str], list[TextTable]]:
        lines = [f"{type(self).__name__} on {self.network.name}", *map(str, self.findings())]
        lines += [f"Note: {note}" for note in self.notes]
        return lines, [self.ranked().head(_MOST_OVERVIEW_ROWS)]

    def __repr__(self) -> str:
        return terminal_text(*self._overview())

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return notebook_html(*self._overview())

    def to_json(self) -> str:
        """Write it as JSON.

        Returns:
            The text that `--json` prints.
        """
        document = self.model_dump(mode="json")
        own_keys = [key for key in document if key not in Screening.model_fields]
        in_order = {key: document[key] for key in ("format", *own_keys)} | document
        return json.dumps(in_order, indent=2) + "\n"


def check_finding(check: ScreeningCheck | None, what_is_confirmed: str) -> Finding:
    if check is None:
        return Finding("Cross-check", "Not run")
    if check.passed:
        return Finding("Cross-check", "Passed", what_is_confirmed, "good")
    return Finding("Cross-check", "FAILED", " ".join(check.faults), "bad")
