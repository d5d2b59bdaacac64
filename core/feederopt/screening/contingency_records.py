"""What `contingency` returns, as plain data and in words."""

from typing import TYPE_CHECKING

from feederopt.errors import join_names
from feederopt.results.records import NoteField, SwitchOperation, Violation
from feederopt.results.restoration_records import Obstacle
from feederopt.results.sentences import Finding, violation_text, worst_violation
from feederopt.results.supply_text import obstacle_text
from feederopt.screening.records import Screening, check_finding
from feederopt.settings import Settings
from feederopt.text import TextTable, counted, format_number, numeric_columns, text_columns

if TYPE_CHECKING:
    import pandas as pd


class Outage(Settings):
    """One outage and its best restoration, in the period that is worst for it."""

    branch: str
    """The line or transformer that fails."""
    unserved_kw: float
    """The load that stays without supply."""
    dead_buses: tuple[str, ...]
    """The buses that do."""
    operations: int
    """How many switch operations it takes, without those that isolate the fault."""
    open: tuple[str, ...]
    """Every open branch afterwards, with the failed one."""
    v_min: float | None
    """The lowest voltage of a live bus in any period. None if no switching avoids a collapse."""
    switching: tuple[SwitchOperation, ...]
    """The operations, in a safe order."""
    open_switches: tuple[str, ...] = ()
    """Where a net has switches, those that are open afterwards."""
    max_loading: float | None = None
    """The highest loading in any period, as a share of the rating. None if no branch has one."""
    period: str
    """The period in which the most load is lost, or else the voltage is lowest."""
    cut_off_kw: float
    """The load without supply once the fault is isolated, before anything is restored."""
    limit: str | None
    """What keeps more from being restored, as in a result's `restoration.obstacle`. If no load is
    lost, it is None."""
    element: str | None
    """The bus or the branch at which that limit binds."""
    value: float | None = None
    """The voltage or the loading that the next load would bring there."""
    allowed: float | None = None
    """The limit on that."""
    feasible: bool
    """Whether all load is supplied and every limit is met."""
    violations: tuple[Violation, ...] = ()
    """Limits that no switching could keep, beyond what the intact network breaks."""
    is_proven: bool
    """Whether no plan loses less, or as little with fewer operations."""
    isolating: tuple[str, ...] = ()
    """If whole sections are taken out: the branches that are out, and the switches opened."""
    energy_not_supplied_kwh: float | None = None
    """This outage's part of the yearly figure, if the study has failure data."""
    notes: tuple[NoteField, ...] = ()
    """On steps that need care, and on generation that is cut off."""

    @property
    def limited_by(self) -> str:
        """What limits it, in words."""
        if self.violations:
            return f"BREAKS {violation_text(worst_violation(self.violations), with_period=False)}"
        if self.limit is None:
            return ""
        figures = {"element": self.element, "value": self.value, "allowed": self.allowed}
        return obstacle_text(Obstacle.model_validate({"limit": self.limit, **figures}))


class ReliabilityIndices(Settings):
    """What the outages that were studied add up to in a year, with restoration counted."""

    energy_not_supplied_kwh: float
    """The expected energy not supplied."""
    saifi: float | None
    """Interruptions for each customer. None if the study gives no customers."""
    saidi_hours: float | None
    """Hours without supply for each customer. None if the study gives no customers."""
    assumptions: str
    """The data and the protection that they rest on, in words."""


class Contingency(Screening):
    """The best restoration after each outage, which `contingency` returns.

    Its fields are the keys of its JSON. Printing it gives a summary, and `export` writes a report.

    Example:
        >>> import feederopt as fo
        >>> study = fo.contingency("ieee33", outages=[7, 29], cross_check=False)
        >>> study.table[["branch", "unserved_kw", "operations"]].values.tolist()
        [['29', 200.0, 4], ['7', 0.0, 1]]
    """

    outages: tuple[Outage, ...]
    """Ranked by the load lost, then by broken limits, then by the operations."""
    reliability: ReliabilityIndices | None
    """None unless the study's `reliability` has a key."""

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each outage, with its fields but `switching` and `violations`."""
        import pandas as pd

        columns = [key for key in Outage.model_fields if key not in ("switching", "violations")]
        return pd.DataFrame([dict(outage) for outage in self.outages], columns=columns)

    def findings(self) -> list[Finding]:
        """The summary.

        :meta private:
        """
        losing = [each for each in self.outages if each.unserved_kw]
        breaking = [each.branch for each in self.outages if each.violations]
        restored = [each for each in self.outages if not (each.unserved_kw or each.violations)]
        verdict = f"{len(restored):,} of {counted(len(self.outages), 'outage')} fully restored"
        most = max((each.operations for each in restored), default=0)
        detail = (
            f"None of those takes more than {counted(most, 'switch operation')}." if most else ""
        )
        is_whole = len(restored) == len(self.outages)
        found = [Finding("Restoration", verdict, detail, "good" if is_whole else "plain")]
        if losing:
            worst = losing[0]
            detail = f"The worst is {worst.branch}, with {worst.unserved_kw:,.1f} kW unserved."
            found.append(
                Finding("Load lost", f"In {counted(len(losing), 'outage')}", detail, "bad")
            )
        if breaking:
            detail = f"No switching was found that keeps them after {join_names(breaking)}."
            verdict = f"Broken in {counted(len(breaking), 'outage')}"
            found.append(Finding("Limits", verdict, detail, "bad"))
        found += self._reliability_findings()
        proven = sum(each.is_proven for each in self.outages)
        detail = "A plan is proven if none loses less, or as little with fewer operations."
        if proven < len(self.outages):
            detail += " Any other is the best found."
        found.append(Finding("Proven", f"{proven:,} of {len(self.outages):,}", detail))
        confirmed = "pandapower finds the same dead buses, voltages, loadings and limits for each"
        if len(self.study.periods) > 1:
            confirmed += ", in the periods that are worst for it"
        found.append(check_finding(self.cross_check, f"{confirmed}."))
        return found

    def _reliability_findings(self) -> list[Finding]:
        indices = self.reliability
        if indices is None:
            return []
        verdict = f"{format_number(round(indices.energy_not_supplied_kwh, 1))} kWh a year"
        found = [Finding("Energy not supplied", verdict, indices.assumptions)]
        if indices.saifi is not None:
            verdict = f"SAIFI {indices.saifi:.3f}, SAIDI {indices.saidi_hours:.3f} h"
            detail = "Interruptions, and hours without supply, for each customer in a year."
            found.append(Finding("Customers", verdict, detail))
        return found

    def ranked(self) -> TextTable:
        """The table as people read it.

        :meta private:
        """
        has_periods = len(self.study.periods) > 1
        has_ratings = any(each.max_loading is not None for each in self.outages)
        columns = text_columns("Outage")
        columns += numeric_columns("Cut off, kW", "Lost, kW", "Operations", "Lowest p.u.")
        if has_ratings:
            columns += numeric_columns("Loading")
        if self.reliability:
            columns += numeric_columns("kWh a year")
        if has_periods:
            columns += text_columns("Period")
        columns += text_columns("Limited by")
        is_all_proven = all(each.is_proven for each in self.outages)
        if not is_all_proven:
            columns += text_columns("Proven")
        rows = []
        for outage in self.outages:
            row = [outage.branch, f"{outage.cut_off_kw:,.1f}", f"{outage.unserved_kw:,.1f}"]
            row += [str(outage.operations), "" if outage.v_min is None else f"{outage.v_min:.4f}"]
            if has_ratings:
                row.append("" if outage.max_loading is None else f"{outage.max_loading:.1%}")
            if self.reliability:
                row.append(f"{outage.energy_not_supplied_kwh:,.1f}")
            if has_periods:
                row.append(outage.period)
            row.append(outage.limited_by)
            if not is_all_proven:
                row.append("yes" if outage.is_proven else "no")
            rows.append(row)
        return TextTable(columns, rows)
