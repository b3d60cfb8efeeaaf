"""What a CSV file and a worksheet have in common."""

from collections.abc import Iterator
from typing import NamedTuple

from srhx.files.cells import Row


class Merged(NamedTuple):
    """A range of merged `cells`, such as B2:C2, with the `row` number and the `column` of its first."""

    cells: str
    row: int
    column: int


class Sheet:
    """Rows of cells. A worksheet has a `title`, and a text file a `delimiter`."""

    title: str | None = None
    delimiter: str | None = None
    file: str | None = None
    """The name of its file, where several files are read together."""
    is_whole_file = False
    """Whether it is all there is in that file."""

    @property
    def name(self) -> str:
        """The title, or "" for a sheet without one."""
        return self.title or ""

    def splits(self) -> Iterator["Sheet"]:
        """The sheet itself and, for a text, the same as split at each other delimiter."""
        yield self

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty, from the top."""
        raise NotImplementedError

    def rows_below(self, header: Row) -> Iterator[Row]:
        """The rows after this one."""
        return (row for row in self.rows() if row.number > header.number)

    def size(self, enough: int) -> int:
        """About how many rows hold data, without splitting them. It may be 0 if that is under `enough`."""
        raise NotImplementedError

    def merged(self) -> Iterator[Merged]:
        """Each range of merged cells."""
        return iter(())

    def remarks(self) -> list[str]:
        """What a user may not expect of the way in which the sheet is read."""
        return []

    @property
    def place(self) -> str:
        """The start of a message about this sheet."""
        in_file = "" if self.file is None else f"{self.file}, "
        return in_file if self.title is None or self.is_whole_file else f"{in_file}sheet {self.title!r}, "
