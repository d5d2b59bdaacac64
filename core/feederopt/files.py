"""Reading users' text files, and writing files so that a failure damages nothing."""

import codecs
import contextlib
import os
import re
import uuid
from collections.abc import Mapping
from pathlib import Path

from feederopt.errors import InputError

MOST_BYTES = 512 << 20  # some hundred times the largest networks in use
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
]


def read_bytes(path: Path) -> bytes:
    """The content of a file that is neither huge nor a pickle."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a file. Check the path.")
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: it is larger than {MOST_BYTES >> 20} MB, the limit.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if (data[:1] == b"\x80" and data[1:2] in b"\x02\x03\x04\x05") or path.suffix.lower() in (
        ".p",
        ".pkl",
        ".pickle",
    ):
        raise InputError(
            f"{path}: a pickle can run any code, so it is not read. If you trust it, load it "
            "yourself and save it with pandapower.to_json."
        )
    return data


def read_text(path: Path) -> str:
    """The text of a file in any common encoding."""
    return decode_text(path, read_bytes(path))[0]


def decode_text(
    path: Path, data: bytes, encoding: str | None = None
) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be guessed."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and b"\0" in data[:200]:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(marked or encoding or "utf-8"), ()
    except LookupError:
        raise InputError(f"There is no encoding '{encoding}'. Try cp1252 or utf-8.") from None
    except UnicodeDecodeError as error:
        leniently = data.decode(errors="replace")
        is_damaged_utf8 = 2 * leniently.count("\ufffd") < sum(not c.isascii() for c in leniently)
        guess = None if marked or encoding or is_damaged_utf8 else _guess_code_page(data)
        if guess is None:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}, line {line}: this is not text. Save it as UTF-8.") from None
    note = f"{path.name} was read as {guess}. If names look wrong, set tables.encoding."
    return data.decode(guess), (note,)


def _guess_code_page(data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    # Figures say nothing of a language, and accents that stand alone or among Latin letters are
    # best read as Western European. Other scripts come in runs.
    words = re.findall(rb"[\x80-\xff]{3,}", data)
    is_latin = 2 * sum(map(len, words)) < len(re.findall(rb"[\x80-\xff]", data))
    best = None if is_latin else from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    for name in (*([best.encoding] if best else []), "cp1252", "mac_roman"):
        with contextlib.suppress(UnicodeDecodeError):
            data.decode(name)
            return name
    return None


def make_folder(folder: Path) -> None:
    """Make sure that files can be written into `folder`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "a file has that name" if folder.is_file() else error.strerror
        raise InputError(f"{folder}: cannot be made a folder: {reason}. Choose another.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: the folder is not writable. Choose another.")


def write_files(folder: Path, texts: Mapping[str, str | bytes]) -> list[Path]:
    """Write texts under their file names. No file is replaced until all are on disk."""
    make_folder(folder)
    drafts = {folder / name: folder / f".{name}.{uuid.uuid4().hex[:8]}.tmp" for name in texts}
    for path in drafts:
        if path.is_dir():
            raise InputError(f"{path}: a folder is in the way of this file. Move it.")
    try:
        for draft, text in zip(drafts.values(), texts.values(), strict=True):
            with draft.open("wb") as file:
                file.write(text.encode() if isinstance(text, str) else text)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to: {error.strerror}.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    return list(drafts)
