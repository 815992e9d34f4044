"""The one place that opens the user's files, in whatever encoding and line ending they were saved."""

import codecs
import os
import re
from pathlib import Path
from typing import Any

from blochsweep.case.basics.limits import MAX_FILE_BYTES
from blochsweep.case.basics.messages import Invalid, suggest

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_ODD_SPACES = re.compile("[\u00a0\u2007\u2009\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f]")


def locate(name: Any, folder: Path) -> Path:
    """The path of a file named in a case. It may start with ~, and may have been written on Windows."""
    text = os.fspath(name) if isinstance(name, os.PathLike) else name
    if not isinstance(text, str) or not text.strip():
        raise Invalid('must be the name of a file, such as "scan.txt".')
    spellings = [folder / os.path.expanduser(spelling) for spelling in (text, text.strip().replace("\\", "/"))]
    return next((path for path in spellings if os.path.exists(path)), spellings[0])


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text with plain spaces and newlines."""
    if os.path.isdir(path):
        raise Invalid(f"{path} is a folder. Name a file.")
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise Invalid(f"there is no file {os.path.abspath(path)}.{_similar(path) or ' Check the path.'}") from None
    except (OSError, ValueError) as error:
        raise Invalid(f"cannot be read ({error}). Check the path and its permissions.") from None
    if len(data) > limit:
        raise Invalid(f"the file is over the limit of {limit // 10**6} MB. Check that it is the right one.")
    text = _decode(data).rstrip("\x1a\x00")
    if _CONTROL.search(text):
        raise Invalid("this is not a text file. Save or export it as plain text.")
    return _INVISIBLE.sub("", _ODD_SPACES.sub(" ", re.sub(r"\r*\n|\r", "\n", text)))


def _similar(path: Path) -> str:
    try:
        return suggest(path.name, os.listdir(path.parent)[:2000])
    except OSError:
        return ""


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) // 3:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        # Legacy code pages agree on digits and keys, so a wrong guess can only garble a comment or a title.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
