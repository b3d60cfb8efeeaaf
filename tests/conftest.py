import signal

from srhx.native.units import compiled

# A background job starts with SIGINT ignored, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_sessionstart():
    """Compile first, so that no test meets the wait or its message by chance."""
    compiled()
