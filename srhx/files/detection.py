"""Telling a file's format from its contents."""

import re

from srhx.errors import ProblemError
from srhx.files import archive, parquet
from srhx.files.source import Source

_UNREAD_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table|head|meta|body|div|style)[\s>]": "an HTML page",
    rb"(\xef\xbb\xbf)?\s*<\?xml": "an XML document",
    rb"%PDF-": "a PDF document",
    rb"ARROW1\0|FEA1\0": "a Feather file",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"SQLite format 3\0": "an SQLite database",
    rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "compressed, but not with gzip",
}
"""How the files of other formats begin, whatever their names."""
_BYTES_SEARCHED = 4096
_BEFORE_JSON = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
"""Byte-order marks, the zero halves of UTF-16, and blanks."""


def format_of(source: Source) -> str:
    """One of parquet, npz, xlsx, json and csv. The file's name counts only where the contents leave doubt."""
    start = source.data[:_BYTES_SEARCHED]
    suffix = source.path.suffix.lower()
    for pattern, kind in _UNREAD_FORMATS.items():
        if re.match(pattern, start):
            raise ProblemError(f"this is {kind}; save it as plain .xlsx or .csv")
    # A text, too, can begin with the letters of Parquet's signature.
    if start.startswith(parquet.SIGNATURE) and (suffix == ".parquet" or b"\0" in source.data):
        return "parquet"
    if start.startswith(archive.SIGNATURE):
        return _format_of_archive(source.data)
    if suffix in (".csv", ".tsv"):
        return "csv"
    return "json" if suffix == ".json" or start.lstrip(_BEFORE_JSON).startswith(b"{") else "csv"


def _format_of_archive(data: bytes) -> str:
    with archive.unpacking(data, "archive") as members:
        return "npz" if any(name.endswith(".npy") for name in members.namelist()) else "xlsx"
