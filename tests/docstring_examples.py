"""A pytest plugin that runs each example of srhx's docstrings in an empty folder of its own.

pyproject.toml loads it, because tests/conftest.py does not apply to the files under srhx/.
"""

import os

import pytest

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)


def pytest_ignore_collect(collection_path):
    """Do not import the files that hold neither tests nor examples."""
    if collection_path.suffix != ".py" or collection_path.name.startswith("test_"):
        return None
    has_examples = ">>> " in collection_path.read_text(encoding="utf-8")
    return None if has_examples else True


@pytest.fixture(autouse=True)
def empty_folder_for_an_example(request):
    """What an example writes, MLflow's default store included, goes to a temporary folder."""
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
