"""Which sentences and tables a report has, and in what order."""

from collections.abc import Iterator

from srhx.base.text import counted
from srhx.errors import ProblemError
from srhx.report import on_record, overview, paper, significance, summaries, summary_csv, tables
from srhx.report.comparison import Comparison
from srhx.report.document import Document, Table
from srhx.report.options import Options
from srhx.report.primal import Primal
from srhx.report.published import TABLES
from srhx.report.records import Choices, Record
from srhx.tracking.reading import Store


class Outline:
    """The report that `options` ask for.

    The paper's tables are filled from `of_any_study`, the chosen runs before ``--study`` is applied, because
    one run may serve several of them. `alarms` are the tables of contradictions and failures that have rows.
    """

    def __init__(
        self,
        options: Options,
        comparison: Comparison,
        store: Store,
        of_any_study: list[Record],
        baseline: Choices | None,
    ) -> None:
        self._options = options
        self._comparison = comparison
        self._store = store
        self._of_any_study = of_any_study
        self._baseline = baseline
        self._conflicts = tables.conflicts(comparison)
        self.alarms = [table for table in (self._conflicts, tables.failures(comparison)) if table.rows]

    def document(self, experiment: str) -> Document:
        """The report on the runs of `experiment`."""
        title = self._title(experiment)
        if self._options.chosen_format == "csv":
            return Document(title, [], self._tables_for_csv())
        shown = self._main_tables()
        shown += self._paper_tables(may_be_empty=bool(shown))
        lead = [*overview.overview(self._comparison), *on_record.sentences(self._comparison)]
        lead += self._sentences_on_contradictions()
        # The alarms go where the reader looks first: the top of a page, and the end of a terminal's output.
        if self._options.chosen_format == "html":
            return Document(title, lead, self.alarms + shown)
        return Document(title, lead, shown + self.alarms)

    def _title(self, experiment: str) -> str:
        parts = [f"Experiment {experiment}"]
        records = self._comparison.records
        if self._options.study:
            parts.append(f"study {', '.join(dict.fromkeys(record.study for record in records))}")
        if self._options.sweep:
            parts.append(f"sweep {', '.join(dict.fromkeys(record.sweep for record in records))}")
        return "; ".join(parts + self._options.where)

    def _sentences_on_contradictions(self) -> Iterator[str]:
        with_record = sum(tables.ON_RECORD in row for row in self._conflicts.rows)
        with_run = len(self._conflicts.rows) - with_record
        if with_run:
            yield f"Contradicted by another: {counted(with_run, 'run')}."
        else:
            yield "No run contradicts another."
        if with_record:
            yield f"At odds with a value on record: {counted(with_record, 'run')}."

    def _tables_for_csv(self) -> list[Table]:
        """A CSV file holds one kind of table."""
        if self._options.tests is not None:
            return self._paired_tests(self._primal())
        if self._options.paper is not None:
            return self._paper_tables(may_be_empty=False)
        if self._options.runs:
            return [tables.each_run(self._comparison)]
        return [summary_csv.table(self._comparison, self._primal())]

    def _main_tables(self) -> list[Table]:
        """All the tables but the paper's and the alarms."""
        comparison = self._comparison
        if self._options.paper is not None:
            return self._paired_tests()
        if self._options.runs:
            return [tables.each_run(comparison), *self._paired_tests()]
        primal = self._primal()
        everything = [
            summaries.summary(comparison),
            summaries.heuristics(comparison, primal),
            *self._paired_tests(primal),
            on_record.table(comparison),
            tables.disputes(comparison),
            summaries.metrics(comparison),
            tables.files(comparison),
            tables.skips(comparison),
        ]
        return [table for table in everything if table.rows]

    def _primal(self) -> Primal:
        """This reads traces from the store, so it is made only for a table that needs it."""
        return Primal(self._comparison, self._store, everything=self._options.primal)

    def _paired_tests(self, primal: Primal | None = None) -> list[Table]:
        measures = self._options.tests
        if measures is None:
            return []
        return [significance.table(self._comparison, primal or self._primal(), measures, self._baseline)]

    def _paper_tables(self, *, may_be_empty: bool) -> list[Table]:
        """The tables that ``--paper`` asks for. Without that flag, those that the runs were made for."""
        asked = self._options.paper
        numbers = paper.studied(self._comparison.records) if asked is None else (asked or list(TABLES))
        found = []
        for number in dict.fromkeys(numbers):
            table = paper.paper_table(number, self._of_any_study, by_instance=self._options.runs)
            if table is not None:
                found.append(table)
            elif asked:
                raise _no_runs_for(f"table {number}", example=number)
        if asked is not None and not found and not may_be_empty:
            raise _no_runs_for("tables", example=1)
        return found


def _no_runs_for(which: str, example: int) -> ProblemError:
    return ProblemError(
        f"no run has the sizes and methods of the paper's {which};"
        f" run python -m srhx -m +experiment=table{example}"
    )
