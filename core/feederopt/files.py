"""Reading users' text files, and writing files so that a failure damages nothing."""

import codecs
import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from feederopt.errors import InputError


def read_text(path: Path) -> str:
    """The text of a UTF-8 or UTF-16 file, without its byte-order mark."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save it as UTF-8.") from None


def make_folder(folder: Path) -> None:
    """Make sure that files can be written into `folder`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "a file has that name" if folder.is_file() else error.strerror
        raise InputError(f"{folder}: cannot be made a folder: {reason}. Choose another.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: the folder is not writable. Choose another.")


def write_files(folder: Path, texts: Mapping[str, str]) -> list[Path]:
    """Write texts under their file names. No file is replaced until all are on disk."""
    make_folder(folder)
    drafts = {folder / name: folder / f".{name}.{uuid.uuid4().hex[:8]}.tmp" for name in texts}
    for path in drafts:
        if path.is_dir():
            raise InputError(f"{path}: a folder is in the way of this file. Move it.")
    try:
        for draft, text in zip(drafts.values(), texts.values(), strict=True):
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.write(text)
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
