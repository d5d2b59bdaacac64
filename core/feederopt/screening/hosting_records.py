"""What `hosting` returns, as plain data and in words."""

import math
from collections import Counter
from typing import TYPE_CHECKING, Literal

from feederopt.results.sentences import Finding
from feederopt.results.supply_text import limit_text
from feederopt.screening.records import Screening, check_finding
from feederopt.settings import Settings
from feederopt.text import TextTable, counted, numeric_columns, text_columns

if TYPE_CHECKING:
    import pandas as pd

NO_SUPPLY = "no_supply"

_KIND_OF_LIMIT = {
    "v_min": "low voltage",
    "v_max": "high voltage",
    "loading": "loading",
    "collapse": "voltage collapse",
    NO_SUPPLY: "a lack of supply",
    None: "nothing",
}


class BusCapacity(Settings):
    """What one bus can take, with nothing new at any other."""

    bus: str
    """The bus."""
    kw: float | None
    """The capacity. None if nothing in the network limits it, as at a source."""
    limit: str | None
    """What binds: "v_min", "v_max", "loading", "collapse", or "no_supply" at a dead bus."""
    element: str | None
    """The bus or the branch at which it binds."""
    period: str | None
    """The period in which it binds."""

    @property
    def limited_by(self) -> str:
        """What binds, in words."""
        if self.limit in (None, NO_SUPPLY):
            return _KIND_OF_LIMIT[self.limit]
        return limit_text(str(self.limit), self.element)


class Hosting(Screening):
    """The hosting capacity of each bus, which `hosting` returns.

    Its fields are the keys of its JSON. Printing it gives a summary, and `export` writes a report.

    Example:
        >>> import feederopt as fo
        >>> capacity = fo.hosting("ieee33", kind="load", buses=[18, 25], cross_check=False)
        >>> capacity.table[["bus", "limit"]].values.tolist()
        [['18', 'v_min'], ['25', 'v_min']]
    """

    buses: tuple[BusCapacity, ...]
    """In the network's order, or as they were listed."""
    kind: Literal["generation", "load"]
    """What is connected."""
    power_factor: float
    """Below 1, generation supplies kvar and load draws it. A negative one is the opposite."""
    no_worse: bool
    """Whether a limit that is broken already binds only once it is broken further."""

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each bus, with its fields."""
        import pandas as pd

        rows = [dict(bus) for bus in self.buses]
        return pd.DataFrame(rows, columns=list(BusCapacity.model_fields)).astype({"kw": float})

    def by_capacity(self) -> list[BusCapacity]:
        """The buses from the least capacity to the most.

        :meta private:
        """
        return sorted(self.buses, key=lambda bus: math.inf if bus.kw is None else bus.kw)

    def findings(self) -> list[Finding]:
        """The summary.

        :meta private:
        """
        limited = [bus for bus in self.by_capacity() if bus.kw is not None]
        verdict = "No bus has a limit"
        if limited:
            verdict = f"{kw_text(limited[0].kw)} kW at {limited[0].bus}"
        if len(limited) > 1:
            verdict = f"From {verdict} to {kw_text(limited[-1].kw)} kW at {limited[-1].bus}"
        found = [Finding(f"Room for {self.kind}", verdict, self._conditions())]
        counts = Counter(bus.limit for bus in self.buses).most_common()
        parts = [f"{_KIND_OF_LIMIT[limit]} at {counted(n, 'bus', 'buses')}" for limit, n in counts]
        if parts:
            found.append(Finding("Limited by", ", ".join(parts).capitalize()))
        checked = counted(self.cross_check.checked if self.cross_check else 0, "bus", "buses")
        confirmed = (
            f"At {checked}, from the least capacity to the most, pandapower finds the limits met "
            "in the period that binds, and not at 0.5% more."
        )
        if self.cross_check and self.cross_check.checked == 0:
            found.append(Finding("Cross-check", "No capacity to check"))
        else:
            found.append(check_finding(self.cross_check, confirmed))
        return found

    def _conditions(self) -> str:
        text = "Each is for that bus alone, so they do not add up. The power factor is "
        if abs(self.power_factor) == 1:
            text += "1"
        else:
            supplies = (self.kind == "generation") == (self.power_factor > 0)
            text += f"{abs(self.power_factor):g}, {'supplying' if supplies else 'drawing'} kvar"
        if len(self.study.periods) > 1:
            text += f", and the full power is taken in all {len(self.study.periods):,} periods"
        return f"{text}."

    def ranked(self) -> TextTable:
        """The table as people read it.

        :meta private:
        """
        has_periods = len(self.study.periods) > 1
        columns = text_columns("Bus") + numeric_columns("Capacity, kW") + text_columns("Limited by")
        if has_periods:
            columns += text_columns("Period")
        rows = []
        for bus in self.by_capacity():
            row = [bus.bus, kw_text(bus.kw), bus.limited_by]
            if has_periods:
                row.append(bus.period or "")
            rows.append(row)
        return TextTable(columns, rows)


def kw_text(kw: float | None) -> str:
    return "no limit" if kw is None else f"{kw:,.1f}"
