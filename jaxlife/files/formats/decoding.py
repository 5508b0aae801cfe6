"""Turns the bytes of a text file into UTF-8 with one kind of line end."""

from __future__ import annotations

import codecs
import re

from jaxlife.errors import DataError
from jaxlife.files.request import Request

_SAMPLE = 1 << 16
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1": "a Parquet file",
    b"{\\rtf": "rich text",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_CODE_PAGES = [
    *(f"cp{page}" for page in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 874, 932, 949, 950)),
    *("gb18030", "euc_jp", "koi8_r", "cp866", "cp850", "mac_roman"),
]


def as_utf8(content: bytes, request: Request, *, is_utf8: bool) -> bytes:
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise DataError(f"The file is {kind}. Save it as CSV or as an unprotected .xlsx.")
    declared = None if is_utf8 else request.encoding or _wide_encoding(content[:_SAMPLE])
    if declared:
        content = _recode(content, declared, request)
    sample = content[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > 2 + len(sample) // 20:
        raise DataError(
            "The file is not text or an .xlsx workbook. Save it as one, or if it is text, name "
            f"its encoding, as in {request.spell('encoding', 'utf-16')}."
        )
    if not _decodes(content, "utf-8"):
        request.guessed_encoding = _guess_code_page(content)
        request.notes.append(f"The text is not UTF-8, and was read as {request.guessed_encoding}.")
        content = _recode(content, request.guessed_encoding, request)
    # Files joined end to end have a byte-order mark in the middle, and DOS ends with Ctrl-Z.
    content = content.replace(codecs.BOM_UTF8, b"").removesuffix(b"\x1a")
    return content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _wide_encoding(sample: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _recode(content: bytes, encoding: str, request: Request) -> bytes:
    try:
        return content.decode(encoding).encode()
    except (LookupError, TypeError):
        raise DataError(
            f"{request.spell('encoding', encoding)} is unknown. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(
            f"Row {row} is not valid {encoding}. The file is damaged, or needs another "
            f"{request.spell('encoding')}."
        ) from None


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        return content.isascii() or bool(content.decode(encoding))
    except UnicodeError:
        return False


def _guess_code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    start = re.search(rb"[\x80-\xff]", content)
    line_start = content.rfind(b"\n", 0, start.start() if start else 0) + 1
    lines = content[line_start : line_start + _SAMPLE].splitlines()
    sample = b"\n".join(line for line in lines[:-1] or lines if not line.isascii()) + b"\n"
    sample += lines[-1] if len(content) <= line_start + _SAMPLE else b""
    # A few accents among digits are too little for statistics, and are most often Western.
    guesses = [] if re.search(rb"[\x80-\xff]{4}", sample) else ["cp1252"]
    guesses += [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    return next((guess for guess in guesses if _decodes(content, guess)), "latin-1")
