"""From a CSV file or a workbook to rows of cells."""

import csv
import io
import re
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from feederopt.errors import InputError
from feederopt.files import MOST_BYTES, decode_text, read_bytes

WORKBOOKS = (".xlsx", ".xlsm")
_SEPARATORS = ("\t", ";", ",", "|")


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
        return [line.split() for line in text.splitlines()]
    return list(
        csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    )


def _sniff(text: str) -> str:
    """The separator that gives most rows one width. Commas come late, as they may be decimals."""
    sample = "\n".join([line for line in text[:50_000].splitlines() if line.strip()][:80])
    best, best_share = ",", 0.0
    for separator in _SEPARATORS:
        try:
            widths = [len(row) for row in _split(sample, separator)]
        except csv.Error:
            continue
        share = sum(width > 1 for width in widths) / max(len(widths), 1)
        if share >= 0.5 and (
            separator != "," or not re.fullmatch(r"(?s)[^,]*(\d,\d[^,]*)*", sample) or widths[0] > 1
        ):
            return separator
        if share > best_share and separator != ",":
            best, best_share = separator, share
    if best_share:
        return best
    widths_seen = Counter(len(row) for row in _split(sample, " "))
    return " " if widths_seen and widths_seen.most_common(1)[0][0] > 1 else "\t"


def _filled(rows: Any, skip: bool = False) -> dict[int, list[Any]]:
    filled = {}
    for number, row in enumerate(rows, start=1):
        cells = ["" if c is None else _trimmed(c) if isinstance(c, str) else c for c in row]
        if any(cell != "" for cell in cells) and not (skip and number == 1):
            filled[number] = cells
    return filled


def _trimmed(text: str) -> str:
    return text.strip().strip("\ufeff\u200b").strip()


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
    for computed, written in zip(values.values, formulas.values, strict=True):
        yield [w if c is None else c for c, w in zip(computed, written, strict=True)]
