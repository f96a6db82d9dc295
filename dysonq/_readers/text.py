"""The one place where bytes become text."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from dysonq._errors import DysonqError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LINE_ENDINGS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028")
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ", "\u200b\u200e\u200f\ufeff")
_PLAIN |= {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # Full-width digits and signs.
_NO_BREAK = "[\u00a0\u202f\u2009]"
_THOUSANDS = re.compile(rf"(?<![\d.])[1-9]\d{{0,2}}(?:{_NO_BREAK}\d{{3}})+(?!\d)")


def check_file(path: Path, limit: int) -> None:
    try:
        if not path.is_file():
            raise DysonqError("there is no such file. Check the name and the folder.")
        if path.stat().st_size > limit:
            raise DysonqError(f"the file is larger than the limit of {limit >> 20:,} MB.")
    except OSError as error:
        raise DysonqError(f"the file cannot be read: {error.strerror}.") from None


def read_text(path: Path, limit: int) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a Windows code page, with any line ending."""
    check_file(path, limit)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise DysonqError(f"the file cannot be read: {error.strerror}.") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        # Digits are the same in every code page, so a wrong guess can only mar a label.
        is_cut_short = encoding == "utf-8-sig" and error.reason == "unexpected end of data"
        text = data.decode(encoding if is_cut_short else "cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise DysonqError("this is not a text file. Check its extension.")
    text = text.rstrip("\0\x1a")
    for ending in _LINE_ENDINGS:
        text = text.replace(ending, "\n")
    return text


def plain_numbers(text: str) -> str:
    """Replace typographic minus signs and spaces, and drop invisible marks."""
    if text.isascii():
        return text
    # A no-break space that only ever stands between thousands does not separate cells.
    grouped = _THOUSANDS.sub(lambda match: re.sub(_NO_BREAK, "'", match[0]), text)
    separates = re.search(rf"\d{_NO_BREAK}+[-+]?\d", grouped)
    return (text if separates else grouped).translate(_PLAIN)
