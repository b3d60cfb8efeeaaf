"""The notebooks in examples/ run in a real Jupyter kernel, and show their tables."""

import shutil
import tempfile
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[1] / "examples"
NOTEBOOKS = sorted(file.name for file in EXAMPLES.glob("*.ipynb"))

# What each notebook's text says that the reader will see, as words of its tables.
SHOWN = {
    "paper.ipynb": ["lin3", "custom_bb"],
    "product-line.ipynb": ["locking", "Runners-up", "How sure it is"],
    "sites.ipynb": ["Hill", "from_own"],
}


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def execute(notebook, folder):
    """Run it in `folder`. The kernel is reached through socket files, whose paths must be short."""
    with tempfile.TemporaryDirectory() as sockets:
        manager = AsyncKernelManager(kernel_name="python3", transport="ipc", ip=f"{sockets}/kernel")
        client = NotebookClient(notebook, km=manager, timeout=300, resources={"metadata": {"path": folder}})
        client.execute(cleanup_kc=True)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_is_stored_without_outputs(name):
    notebook = nbformat.read(EXAMPLES / name, as_version=4)
    nbformat.validate(notebook)
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(notebook))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_runs_and_shows_its_tables(name, tmp_path, monkeypatch):
    # Neither the user's own kernels nor their start-up files take part.
    for variable in ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples")
    notebook = nbformat.read(folder / name, as_version=4)

    execute(notebook, str(folder))

    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    displayed = [output.data for output in outputs if "data" in output]
    tables = "".join(data.get("text/html", "") for data in displayed)
    assert "<table" in tables
    assert [words for words in SHOWN[name] if words not in tables] == []
    stderr = "".join(output.text for output in outputs if output.get("name") == "stderr")
    assert "Warning" not in stderr
    has_widget = any("application/vnd.jupyter.widget-view+json" in data for data in displayed)
    assert has_widget or "optimal: 100%" in stderr
