"""Users' text files, however they were saved."""

import codecs
import logging
import re
import stat
from pathlib import Path

from twin.errors import TwinError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_BEYOND_ASCII = re.compile("[^\x00-\x7f\udc80-\udcff]")
_log = logging.getLogger(__name__)


def check_file(path: Path, max_bytes: int) -> None:
    """Refuse what is missing, is no ordinary file, or is too large, before reading any of it."""
    try:
        facts = path.stat()
    except FileNotFoundError:
        raise TwinError(f"There is no file {path}. Check the path.") from None
    except (OSError, ValueError) as error:
        raise TwinError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if not stat.S_ISREG(facts.st_mode):
        raise TwinError(f"{path} is a folder or a device. Give a file.")
    if facts.st_size > max_bytes:
        raise TwinError(
            f"{path} has {facts.st_size / 1e6:,.1f} MB, and the limit for such a file is "
            f"{max_bytes / 1e6:,.0f} MB. Give a smaller one."
        )


def read_text(path: Path, max_bytes: int) -> str:
    """A file's text with \\n line ends, from UTF-8, UTF-16, UTF-32 or a Western code page."""
    check_file(path, max_bytes)
    try:
        text = _decode(path.read_bytes(), path)
    except OSError as error:
        raise TwinError(f"Cannot read {path}: {error.strerror}.") from None
    # A writer that crashed leaves zeros at the end, and DOS programs leave Ctrl-Z.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise TwinError(f"{path} is not a text file. Save it as plain text in UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark) and encoding != "utf-8":
            return content.decode(encoding, errors="replace")
    content = content.removeprefix(codecs.BOM_UTF8)
    head = content[:4096].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return content.decode("utf-16-be" if even > odd else "utf-16-le", errors="replace")
    try:
        # Unlike bytes.decode, this lets the file end in the middle of a character.
        return codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    mixed = content.decode("utf-8", errors="surrogateescape")
    if 0 < len(_STRAY_BYTE.findall(mixed, 0, 10**6)) <= len(_BEYOND_ASCII.findall(mixed, 0, 10**6)):
        # UTF-8, with a few letters pasted in from elsewhere.
        text = _STRAY_BYTE.sub(
            lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), mixed
        )
    if "\0" not in text and (doubtful := re.search(r"[^\x00-\x7fµ°]\w{0,20}", text)):
        _log.warning(
            "%s is not UTF-8, so it was read as Windows-1252. If %r is wrong, save it as UTF-8.",
            path,
            re.split(r"\W", text[: doubtful.start()][-20:])[-1] + doubtful[0],
        )
    return text
