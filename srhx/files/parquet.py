"""Parquet files, as a sheet whose first row holds the names of the columns."""

import io
import math
from collections.abc import Iterator
from decimal import Decimal

from srhx.base import limits
from srhx.files.archive import as_damage
from srhx.files.cells import EXACT_BELOW, Cell, Row, trim
from srhx.files.sheet import Sheet

SIGNATURE = b"PAR1"
_UNNAMED_INDEX = "__index_level_"
"""How pandas heads an index that has no name."""


class ParquetSheet(Sheet):
    """The table in a Parquet file. An index that pandas stored comes first, as it would in a CSV file."""

    def __init__(self, data: bytes) -> None:
        import pyarrow.parquet

        with as_damage("Parquet file"):
            self._file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
            layout = self._file.metadata
            unpacked = sum(layout.row_group(k).total_byte_size for k in range(layout.num_row_groups))
            schema = self._file.schema_arrow
            index = (schema.pandas_metadata or {}).get("index_columns", [])
            self._names: list[str] = schema.names
            self._order = sorted(range(len(self._names)), key=lambda j: self._names[j] not in index)
        limits.check_count(layout.num_rows * layout.num_columns, limits.MOST_VALUES, "cells")
        limits.check_count(unpacked, limits.MOST_BYTES, "bytes once unpacked")

    def rows(self) -> Iterator[Row]:
        names = (self._names[j] for j in self._order)
        header: list[Cell] = ["" if name.startswith(_UNNAMED_INDEX) else trim(name) for name in names]
        for number, cells in enumerate(self._lines(header), 1):
            if any(cell != "" for cell in cells):
                yield Row(number, cells)

    def size(self, enough: int) -> int:
        return int(self._file.metadata.num_rows)

    def _lines(self, header: list[Cell]) -> Iterator[list[Cell]]:
        yield header
        with as_damage("Parquet file"):
            for batch in self._file.iter_batches(batch_size=1024, use_threads=False):
                columns = [map(_cell, batch.column(j).to_pylist()) for j in self._order]
                yield from map(list, zip(*columns, strict=True))


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, float | Decimal):
        return "" if math.isnan(value) else float(value)
    if type(value) is int and abs(value) < EXACT_BELOW:
        return float(value)
    if isinstance(value, list):
        return "; ".join(map(str, value))
    return trim(str(value))
