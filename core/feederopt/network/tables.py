"""Reading a folder with buses.csv and branches.csv."""

import csv
import io
import math
from collections import Counter
from pathlib import Path

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import InputError, listed, refuse, suggestion
from feederopt.files import read_text
from feederopt.network.elements import Branches, Buses
from feederopt.network.feeder import Feeder
from feederopt.network.plain import plain_branches, plain_buses

_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


class _Table:
    """One CSV file. Reading a column adds what is wrong in it to `faults`."""

    def __init__(self, path: Path, required: list[str], optional: list[str]) -> None:
        self.file = path.name
        self.faults: list[str] = []
        reader = csv.reader(io.StringIO(read_text(path), newline=""))
        try:
            rows = {n: row for n, row in enumerate(reader, start=1) if any(map(str.strip, row))}
        except csv.Error as error:
            raise InputError(f"{path}, row {reader.line_num}: {error}. Save it as CSV.") from None
        header = [cell.strip().lower() for cell in rows.pop(min(rows))] if rows else []
        faults = [
            f"the column '{name}' is missing. The first row needs {','.join(required)}."
            for name in required
            if name not in header
        ]
        faults += [
            f"the column '{name}' appears {count} times. Keep one."
            for name, count in Counter(header).items()
            if name and count > 1
        ]
        refuse(path, faults)
        refuse(
            path,
            [
                f"row {number} has {len(row)} cells for {len(header)} columns. "
                "Use a point as the decimal mark, and quote names that hold a comma."
                for number, row in rows.items()
                if len(row) != len(header)
            ],
        )
        self.row_numbers = list(rows)
        self.columns = {
            name: [row[at].strip() for row in rows.values()] for at, name in enumerate(header)
        }
        self.unused = [name for name in header if name and name not in required + optional]

    def fault(self, row: int, column: str, text: str) -> None:
        self.faults.append(f"{self.file}, row {self.row_numbers[row]}, column {column}: {text}")

    def cells(self, column: str) -> list[str]:
        return self.columns.get(column, [""] * len(self.row_numbers))

    def names(self, column: str) -> tuple[str, ...]:
        first_rows: dict[str, int] = {}
        for row, name in enumerate(self.cells(column)):
            if not name:
                self.fault(row, column, "the name is empty. Give one.")
            elif first_rows.setdefault(name, row) != row:
                first = self.row_numbers[first_rows[name]]
                self.fault(row, column, f"'{name}' is in row {first} too. Rename one.")
        return tuple(self.cells(column))

    def numbers(self, column: str, default: float | None = None, positive: bool = False) -> Array:
        values = np.ones(len(self.row_numbers))
        for row, cell in enumerate(self.cells(column)):
            if not cell and default is not None:
                values[row] = default
            elif not math.isfinite(value := _number(cell)):
                self.fault(row, column, f"'{cell}' is not a number. Write one, such as 0.25.")
            elif positive and value <= 0:
                self.fault(row, column, f"{cell} should be above zero.")
            else:
                values[row] = value
        return values

    def flags(self, column: str, default: bool) -> Array:
        values = np.full(len(self.row_numbers), default)
        for row, cell in enumerate(self.cells(column)):
            if cell.lower() in _FLAGS:
                values[row] = _FLAGS[cell.lower()]
            elif cell:
                self.fault(row, column, f"'{cell}' should be 1 or 0.")
        return values

    def bus_positions(self, column: str, buses: Buses) -> Array:
        positions = np.zeros(len(self.row_numbers), int)
        for row, name in enumerate(self.cells(column)):
            if name in buses:
                positions[row] = buses.index(name, column)
            else:
                hint = suggestion(name, buses.names, most=5) if len(self.faults) < 25 else ""
                self.fault(row, column, f"buses.csv has no bus '{name}'. {hint}")
        return positions


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def read_tables(folder: Path) -> Feeder:
    """Read the two tables of a folder."""
    bus_table = _Table(folder / "buses.csv", ["bus", "kv", "p_kw", "q_kvar", "source"], ["v_pu"])
    branch_table = _Table(
        folder / "branches.csv",
        ["branch", "from_bus", "to_bus", "r_ohm", "x_ohm"],
        ["open", "max_a", "switchable"],
    )
    buses = _read_buses(bus_table)
    if not len(buses):
        refuse(folder, ["buses.csv has no rows. List the buses below its first row."])
    branches = _read_branches(branch_table, buses, buses_are_sound=not bus_table.faults)
    refuse(folder, bus_table.faults + branch_table.faults)
    notes = tuple(
        f"{table.file}: these columns are not used: {listed(table.unused)}."
        for table in (bus_table, branch_table)
        if table.unused
    )
    return Feeder(folder.resolve().name, buses, branches, origin=str(folder), notes=notes)


def _read_buses(table: _Table) -> Buses:
    names = table.names("bus")
    is_source = table.flags("source", default=False)
    if not is_source.any():
        table.faults.append("buses.csv has no source. Put 1 in that column at each substation.")
    return plain_buses(
        names,
        kv=table.numbers("kv", positive=True),
        load_kva=table.numbers("p_kw", default=0) + 1j * table.numbers("q_kvar", default=0),
        source_v_pu=np.where(is_source, table.numbers("v_pu", default=1, positive=True), np.nan),
    )


def _read_branches(table: _Table, buses: Buses, buses_are_sound: bool) -> Branches:
    from_bus, to_bus = (table.bus_positions(end, buses) for end in ("from_bus", "to_bus"))
    kv = buses.kv[from_bus]
    if buses_are_sound and not table.faults:
        for row in np.flatnonzero(kv != buses.kv[to_bus]).tolist():
            joined = f"it joins {kv[row]:g} kV to {buses.kv[to_bus[row]]:g} kV"
            table.fault(row, "to_bus", f"{joined}. Transformers need a pandapower net.")
        for row in np.flatnonzero(from_bus == to_bus).tolist():
            table.fault(row, "to_bus", "the branch ends where it starts. Correct one end.")
    names = table.names("branch")
    r_ohm = table.numbers("r_ohm")
    for row in np.flatnonzero(r_ohm < 0).tolist():
        table.fault(row, "r_ohm", f"{r_ohm[row]:g} should be zero or more.")
    return plain_branches(
        buses,
        names,
        from_bus,
        to_bus,
        z_ohm=r_ohm + 1j * table.numbers("x_ohm"),
        is_open=table.flags("open", default=False),
        max_a=table.numbers("max_a", default=np.inf, positive=True),
        is_switchable=table.flags("switchable", default=True),
    )
