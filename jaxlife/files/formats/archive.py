"""Looks inside an .xlsx archive for what calamine does not report, or would not survive."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from jaxlife.errors import DataError
from jaxlife.files.formats.source import check_size

MOST_UNPACKED_BYTES = 1_000_000_000
MOST_SHEET_CELLS = 50_000_000
_CHUNK = 1 << 22
_CELL = rb"""<(?:\w+:)?c\s(?=[^<>]*?\br=["']([A-Za-z]+)([0-9]+)["'])"""
_FILLED = re.compile(_CELL + rb"[^<>]*(?<!/)>")
_ERROR = re.compile(_CELL + rb"""[^<>]*\bt=["']e["'][^<>]*>(?:<f[^<]*(?:</f>)?)?(?:<v>([^<]*))?""")
_UNCALCULATED = re.compile(
    _CELL + rb"""(?![^<>]*\bt=["']str)[^<>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>"""
)
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*\bhidden=["'](?:1|true)""")


class SheetNotes(NamedTuple):
    # By zero-based row and column. Calamine gives these cells as empty.
    without_value: dict[tuple[int, int], str]
    hidden_rows: int


class Archive:
    def __init__(self, content: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        members = self._zip.infolist()
        check_size(sum(each.file_size for each in members), MOST_UNPACKED_BYTES, "unpacked bytes")
        if "xl/workbook.xml" not in self._zip.namelist():
            raise DataError(
                "The file is an archive, but no .xlsx workbook. Save it as one, or CSV."
            )
        # A member that unpacks to more than it declares fails its checksum.
        if self._zip.testzip() is not None:
            raise zipfile.BadZipFile("a checksum is wrong")

    def survey(self, sheet: str) -> SheetNotes:
        without_value, hidden_rows, height, width = {}, 0, 0, 0
        for xml in self._whole_rows(self._member(sheet)):
            if filled := _FILLED.findall(xml):
                height = max(height, *(int(row) for _, row in filled))
                width = max(width, *map(_column_number, {letters for letters, _ in filled}))
            # Calamine allocates the whole rectangle, so one far cell could exhaust the memory.
            check_size(height * width, MOST_SHEET_CELLS, "cells from A1 to a sheet's last")
            hidden_rows += len(_HIDDEN_ROW.findall(xml)) if b"hidden=" in xml else 0
            found = _ERROR.findall(xml) if re.search(rb"""t=["']e["']""", xml) else []
            if b"<f" in xml:
                found += [(*place, b"=formula") for place in _UNCALCULATED.findall(xml)]
            for letters, row, text in found:
                place = (int(row) - 1, _column_number(letters) - 1)
                without_value[place] = text.decode(errors="replace") or "#ERROR"
        return SheetNotes(without_value, hidden_rows)

    def _member(self, sheet: str) -> str:
        workbook = ElementTree.fromstring(self._zip.read("xl/workbook.xml"))
        links = ElementTree.fromstring(self._zip.read("xl/_rels/workbook.xml.rels"))
        entries = {entry.get("name"): entry.attrib for entry in workbook.findall(".//{*}sheet")}
        (link,) = (value for key, value in entries[sheet].items() if key.endswith("}id"))
        target = {entry.get("Id"): entry.attrib["Target"] for entry in links}[link]
        return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")

    def _whole_rows(self, member: str) -> Iterator[bytes]:
        rest = b""
        with self._zip.open(member) as stream:
            while chunk := stream.read(_CHUNK):
                rows, end, rest = (rest + chunk).rpartition(b"row>")
                if len(rest) > 4 * _CHUNK:
                    raise zipfile.BadZipFile("a row never ends")
                yield rows + end
        yield rest


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1][:9]))
