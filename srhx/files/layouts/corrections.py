"""The options columns, ignore and keep, by which a user says what the parts of a file are."""

from collections.abc import Sequence

from srhx.errors import ProblemError, unknown
from srhx.files.cells import Cell, Row, folded, text
from srhx.files.layouts.options import Options, as_names
from srhx.files.table import is_note
from srhx.files.wording import BLANK, as_options, listed
from srhx.models.rules import as_mapping

_MOST_HEADINGS_SHOWN = 50


class Corrections:
    """The three options. Names match whatever their case and spacing."""

    def __init__(self, options: Options) -> None:
        self._ignore = as_names(options.get("ignore"), "ignore")
        self._keep = as_names(options.get("keep"), "keep")
        self._columns = _renamings(options.get("columns"))

        self._renamed = {folded(old): new for old, new in self._columns.items()}
        self._ignored = set(map(folded, self._ignore))
        self._kept = set(map(folded, self._keep))
        self._found: set[str] = set()
        """Those of the ignored names that the file has turned out to have."""

    @property
    def may_change_headings(self) -> bool:
        """Whether `rename` has anything to do."""
        return bool(self._renamed or self._ignored)

    def ignores(self, name: str) -> bool:
        """Whether the option ignore names this sheet, column or row."""
        if not self._ignored or folded(name) not in self._ignored:
            return False
        self._found.add(folded(name))
        return True

    def keeps(self, name: str) -> bool:
        """Whether the option keep says that this is what its place makes it, whatever it looks like."""
        return bool(self._kept) and folded(name) in self._kept

    def rename(self, header: Row) -> Row:
        """A header with the options columns and ignore applied. An ignored column becomes one of notes."""
        if not self.may_change_headings:
            return header
        return Row(header.number, [self._new_heading(cell) for cell in header.cells])

    def check_headings(self, headings: Sequence[str]) -> None:
        """Refuse a renaming of anything but the file's `headings`."""
        present = set(map(folded, headings))
        self._found |= self._ignored & present
        absent = self._renamed.keys() - present
        if absent:
            raise unknown("heading in the option columns:", min(absent), headings[:_MOST_HEADINGS_SHOWN])

    def check_all_found(self) -> None:
        """Once the whole file is read, refuse an ignored name that it does not have."""
        for name in self._ignore:
            if folded(name) not in self._found:
                raise ProblemError(f"ignore: the file has no column, row or sheet {name!r}")

    def advise_columns(self, meanings: dict[str, str]) -> str:
        """The lines that give the option columns, with these `meanings` added."""
        return as_options({"columns": self._columns | meanings})

    def advise_ignore(self, names: Sequence[str]) -> str:
        """The lines that give the option ignore, with these `names` added."""
        return as_options({"ignore": list(dict.fromkeys([*self._ignore, *names]))})

    def advise_keep(self, name: str) -> str:
        """The lines that give the option keep, with this `name` added."""
        return as_options({"keep": list(dict.fromkeys([*self._keep, name]))})

    def _new_heading(self, cell: Cell) -> Cell:
        heading = folded(cell)
        if heading in self._ignored or is_note(self._renamed.get(heading, "")):
            return f"# {text(cell)}"
        return self._renamed.get(heading, cell)


def _renamings(columns: object) -> dict[str, str]:
    """The option columns, which is a mapping or a list of pairs."""
    if isinstance(columns, list) and all(map(_is_pair, columns)):
        pairs = columns
    else:
        pairs = list(as_mapping(columns, "columns", "{heading: meaning}").items())
    renamings = {str(old): str(new) for old, new in pairs}
    blanks = [old for old, new in renamings.items() if new == BLANK]
    if blanks:
        raise ProblemError(f"columns: write in place of {BLANK} what {listed(blanks)} holds, or note")
    return renamings


def _is_pair(entry: object) -> bool:
    return isinstance(entry, list | tuple) and len(entry) == 2
