import os

from srhx.native.compiled import entry_point

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)


def pytest_sessionstart():
    """Compile first, so that no test meets the wait or its message by chance."""
    entry_point()
