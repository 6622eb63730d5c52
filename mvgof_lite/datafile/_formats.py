"""From a file to its table: the format is told by the content, whatever the name says."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from . import _frames, _workbooks
from ._layout import Layout
from ._rows import RawTable, Refusal, check_size

_COMPRESSED = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ": "lzma"}
_TYPED = {
    rb"PAR1[\x00-\x1f]": ("Parquet file", _frames.parquet),
    rb"ARROW1\x00": ("Feather file", _frames.feather),
    rb"\x93NUMPY": ("npy file", _frames.npy),
    rb"\$FL[23]": ("SPSS file", _frames.spss),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": ("Stata file", _frames.stata),
}


def open_file(path: Path, sheet: str | None) -> Layout | RawTable | bytes:
    """A typed file's table, a workbook's rows, or else the bytes of what should be text."""
    if not path.exists() or path.is_dir():
        raise ValueError("It is a folder, not a file." if path.is_dir() else "No such file.")
    check_size(path.stat().st_size)
    with path.open("rb") as file:
        content = _unpacked(_within_limit(file))
    if content.startswith(b"PK\x03\x04"):
        with _reading("xlsx or ods workbook"), ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(part.file_size for part in archive.infolist()), times=2)
            return _workbooks.read(content, archive, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        with _reading("xls workbook", "If it has a password, save it without one."):
            return _workbooks.read(content, None, sheet)
    for mark, (kind, read) in _TYPED.items():
        if re.match(mark, content):
            with _reading(kind):
                return read(content)
    return content


def _within_limit(file: Any) -> bytes:
    content = io.BytesIO()
    while piece := file.read(2**20):
        content.write(piece)
        check_size(content.tell())
    return content.getvalue()


def _unpacked(content: bytes) -> bytes:
    for mark, module in _COMPRESSED.items():
        if re.match(mark, content):
            with _reading("compressed file"):
                return _within_limit(import_module(module).open(io.BytesIO(content)))
    if not content.startswith(b"PK\x03\x04"):
        return content
    with _reading("xlsx workbook or zip archive"), ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__)", name)]
        if {"[Content_Types].xml", "content.xml"} & set(names):
            return content
        if len(names) != 1:
            raise Refusal(f"It is an archive of {len(names)} files. Unpack the one to test.")
        return _within_limit(archive.open(names[0]))


@contextmanager
def _reading(kind: str, advice: str = "It may be damaged or cut short.") -> Iterator[None]:
    """Other readers raise whatever their parsers do, and calamine's panic is no Exception."""
    try:
        yield
    except (Refusal, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise ValueError(f"It is not a readable {kind}. {advice}") from error
