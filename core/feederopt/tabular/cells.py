"""From a CSV file or a workbook to rows of cells."""

import csv
import io
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from feederopt.errors import InputError
from feederopt.files import MOST_BYTES, decode_text, read_bytes

WORKBOOKS = (".xlsx", ".xlsm")
_SEPARATORS = ("\t", ";", "|", ",")
# Where spaces separate the cells, "Load (%)" and "55 %" are still one each.
_WORD = re.compile(r"\S*\w [(\[][^\d\s]+[)\]](?!\S)|\S*\d %(?!\S)|\S+")


class Percentage(float):
    """A workbook's number that is shown with a percent sign. It is the share: 0.55 for 55%."""


class Cells(NamedTuple):
    """The rows that are not empty, by their number. Cells are text, or a workbook's numbers."""

    place: str
    rows: dict[int, list[Any]]
    separator: str = ""
    notes: tuple[str, ...] = ()


def read_cells(path: Path, encoding: str | None = None) -> dict[str, Cells]:
    """Each sheet of a workbook by its name, or a text file under the name ""."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(path, data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file. Save it as .xlsx or CSV.")
    text, notes = decode_text(path, data, encoding)
    text = text.rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
    separator = declared[1] if declared else _sniff(text)
    try:
        rows = _split(text, separator)
    except csv.Error as error:
        raise InputError(f"{path}: not a table: {error}. Save it as CSV.") from None
    return {"": Cells(path.name, _filled(rows, skip=bool(declared)), separator, notes)}


def _split(text: str, separator: str) -> list[list[str]]:
    if separator == " ":
        return [_WORD.findall(line) for line in text.splitlines()]
    return list(
        csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    )


def _sniff(text: str) -> str:
    """The first separator that most rows have. Commas come last, as they may be decimal marks."""
    lines = [line for line in text[:50_000].splitlines() if line.strip()][:80]
    # Where only numbers have commas, so that the header has none, they are decimal marks.
    has_only_decimal_commas = not re.search(r"(?<!\d),|,(?!\d)", "\n".join(lines))
    for separator in (*_SEPARATORS[: 3 if has_only_decimal_commas else 4], " "):
        try:
            widths = [len(row) for row in _split("\n".join(lines), separator)]
        except csv.Error:
            continue
        if 2 * sum(width > 1 for width in widths) >= len(widths):
            return separator
    return "\t"


def _filled(rows: Any, skip: bool = False) -> dict[int, list[Any]]:
    filled = {}
    for number, row in enumerate(rows, start=1):
        cells = ["" if c is None else _trimmed(c) if isinstance(c, str) else c for c in row]
        if any(cell != "" for cell in cells) and not (skip and number == 1):
            filled[number] = cells
    return filled


def _trimmed(text: str) -> str:
    return re.sub("[\xa0\u202f]", " ", text).strip().strip("\ufeff\u200b").strip()


def _read_workbook(path: Path, data: bytes) -> dict[str, Cells]:
    import warnings

    import openpyxl

    try:
        if (
            sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > MOST_BYTES
        ):
            raise InputError(f"{path}: it unpacks to more than {MOST_BYTES >> 20} MB, the limit.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return {
                sheet.title: Cells(
                    f"{path.name}, sheet {sheet.title}",
                    _filled(_merged(sheet, formulas[sheet.title])),
                )
                for sheet in values.worksheets
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds
        raise InputError(
            f"{path}: not a workbook that can be read: {error}. Save it as .xlsx."
        ) from None


def _merged(values: Any, formulas: Any) -> Any:
    """A formula that was saved without its value stays as text, so it is not taken as empty."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()
    for computed, written in zip(values.iter_rows(), formulas.values, strict=True):
        yield [
            formula if cell.value is None else _as_shown(cell)
            for cell, formula in zip(computed, written, strict=True)
        ]


def _as_shown(cell: Any) -> Any:
    if type(cell.value) not in (int, float):
        return cell.value
    # What follows _ or * in a format only sets a width.
    number_format = re.sub(r"[_*].", "", cell.number_format or "")
    if "%" not in number_format:
        return cell.value
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return Percentage(cell.value)
    return Percentage(cell.value / 100)  # a quoted sign is added to the number as it is
