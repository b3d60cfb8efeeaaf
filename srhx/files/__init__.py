"""Reading and writing problems, results and answers.

From a file to a `Problem`:

1. `source` loads the bytes, `detection` tells their format, and `formats.read` calls that format's reader.
2. A whole problem is read by `problem_json`, `npz` or, for the benchmark sets, `public`.
3. A table goes to `table_files`. There `delimited`, `workbook` or `parquet` turns it into `Sheet`s of rows
   and cells, and `layouts` finds the problem that these state.

The other way, `formats.write` picks a writer by the file's ending, and `atomic` saves its bytes. An answer
becomes JSON in `results`, rows or a workbook in `result_tables`, a web page in `page`, or a map in `geojson`.
The tables that these and `notebook` show are made once, in `answer_tables`.

The modules for tables and pages are imported on first use, which keeps ``import srhx`` quick.
"""

from srhx.base import display
from srhx.files.formats import check_suffix, read, read_result, write
from srhx.findings import Answer, Comparison
from srhx.problem import Problem
from srhx.result import Result

__all__ = ["check_suffix", "read", "read_result", "write"]


@display.as_html.register
def _in_a_notebook(shown: Problem | Result | Comparison | Answer) -> str:
    """Lets these classes, which are below this layer, show themselves."""
    from srhx.files import notebook

    return notebook.as_html(shown)
