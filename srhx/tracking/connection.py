"""Talking to a store that may be down: wait out a brief outage, and say in one line what else went wrong."""

import logging
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

import tenacity

from srhx.errors import ProblemError
from srhx.tracking import database
from srhx.tracking.address import is_database, resolve_uri, shown
from srhx.tracking.environment import variables
from srhx.tracking.secrets import without_echoes

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Experiment, Run
    from mlflow.store.entities import PagedList

T = TypeVar("T")

PATIENCE = 60.0
"""Seconds to wait for a store that is known to exist."""
SHORT_PATIENCE = 6.0
"""The same for an address that has never answered, and may be wrong."""
PAGE = 1000
"""How many runs or experiments one request asks for: the most that some of MLflow's servers give."""

# Seconds for one request. A store that has not answered yet, or has stopped, gets less.
_TIMEOUT = 20
_SHORT_TIMEOUT = 5
_WAITS = tenacity.wait_exponential(multiplier=0.2, max=2) + tenacity.wait_random(0, 0.2)
"""Seconds between attempts. The random part keeps the jobs of a sweep from all trying at once."""
_QUIET_ATTEMPTS = 5  # some three seconds, after which the user is told why nothing happens
_LONGEST_CAUSE = 300  # characters: a server may answer with a whole page

_RETRIES = "MLFLOW_HTTP_REQUEST_MAX_RETRIES"
# MLflow often gives the cause of a failed request in words only.
_STATUS = re.compile(r"\b([45]\d\d) (?:!= 2|error responses|Server Error|Client Error)")
_BUSY = ("408", "429", "500", "502", "503", "504")
_BUSY_CODES = ("TEMPORARILY_UNAVAILABLE", "REQUEST_LIMIT_EXCEEDED", "INTERNAL_ERROR", "DEADLINE_EXCEEDED")
_UNREACHABLE = re.compile("Max retries exceeded|Connection aborted|Connection broken|timed out")
# The drivers raise one class for these and for a database that is down.
_PERMANENT = re.compile(
    r"(?i)authentication failed|no password|access denied|does not exist|unknown database|pg_hba"
    r"|not known|SSLError|readonly|unable to open|disk is full|no such (table|column)"
)

# The variables are the whole process's, so one thread at a time uses them.
_turn = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_turn.acquire, after_in_parent=_turn.release, after_in_child=_turn.release)


def never() -> bool:
    """The `stopped` of a caller that always waits."""
    return False


class Connection:
    """A store, opened by the first `call`. A missing one is created, unless `create` is false."""

    def __init__(self, uri: str, *, create: bool = True) -> None:
        self.uri = uri
        self._create = create
        self._client: MlflowClient | None = None
        self._is_down = False

    def call(
        self,
        action: str,
        function: Callable[["MlflowClient"], T],
        *,
        patience: float | None = None,
        stopped: Callable[[], bool] = never,
    ) -> T:
        """``function(client)``, which must be safe to repeat, or `ProblemError` "cannot `action` ...".

        A store that is away is tried again for `patience` seconds, by default `PATIENCE` or `SHORT_PATIENCE`,
        or until `stopped`. After one wait in vain there is no waiting until the store has answered again, so
        that a long outage does not hold up every job of a sweep.
        """

        def is_over(state: tenacity.RetryCallState) -> bool:
            assert state.outcome is not None and state.seconds_since_start is not None
            limit = self._patience(state.outcome.exception()) if patience is None else patience
            if self._is_down or stopped() or state.seconds_since_start >= limit:
                if patience is None:
                    self._is_down = True
                return True
            if state.attempt_number == _QUIET_ATTEMPTS:
                message = f"the MLflow store {shown(self.uri)} is not available; waiting up to {limit:.0f} s"
                warnings.warn(message, stacklevel=1)
            return False

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(_is_temporary),
            stop=is_over,
            wait=_WAITS,
            reraise=True,
        )
        try:
            return retrying(self._attempt, function)
        except ProblemError:
            raise
        except Exception as error:
            # Not chained: a traceback would show the address with its password.
            action = "open" if self._client is None else action
            raise ProblemError(
                f"cannot {action} the MLflow store {shown(self.uri)}: {cause(error)}"
            ) from None

    def experiments(self) -> list["Experiment"]:
        """All the experiments that are not deleted."""
        return self._all_pages(
            lambda client, token: client.search_experiments(max_results=PAGE, page_token=token)
        )

    def runs(self, experiments: list[str], query: str = "") -> list["Run"]:
        """The runs in the experiments with these ids that match MLflow's filter `query`, the latest first."""
        return self._all_pages(
            lambda client, token: client.search_runs(experiments, query, max_results=PAGE, page_token=token)
        )

    def _all_pages(self, search: Callable[["MlflowClient", str | None], "PagedList[T]"]) -> list[T]:
        found: list[T] = []
        token: str | None = None

        def next_page(client: "MlflowClient") -> "PagedList[T]":
            return search(client, token)

        while True:
            page = self.call("search", next_page)
            found += page
            token = page.token
            if not token:
                return found

    def _attempt(self, function: Callable[["MlflowClient"], T]) -> T:
        is_answering = self._client is not None and not self._is_down
        with _settings(_TIMEOUT if is_answering else _SHORT_TIMEOUT):
            self._client = self._client or self._open()
            answer = function(self._client)
        self._is_down = False
        return answer

    def _open(self) -> "MlflowClient":
        with database.checked(self.uri, self._create):
            from mlflow import MlflowClient
            from mlflow.tracking.registry import UnsupportedModelRegistryStoreURIException

            try:
                client = MlflowClient(self.uri)
                client.search_experiments(max_results=1)
            except UnsupportedModelRegistryStoreURIException:
                scheme = self.uri.partition(":")[0]
                hint = "install sagemaker-mlflow" if scheme == "arn" else "check it, or install its plugin"
                raise ProblemError(
                    f"MLflow does not know addresses that start with {scheme}:; {hint}"
                ) from None
        return client

    def _patience(self, error: BaseException | None) -> float:
        if _RETRIES in os.environ and not is_database(self.uri):
            return 0  # the user has told MLflow how to retry, and it has done so
        is_there = self._client is not None or any(map(_is_busy, _chain(error)))
        return PATIENCE if is_there else SHORT_PATIENCE


def open_client(uri: str | None = None) -> "MlflowClient":
    """MLflow's own client of the store in force."""
    return Connection(resolve_uri(uri)).call("open", lambda client: client)


def cause(error: BaseException) -> str:
    """One line on the deepest cause of an MLflow error."""
    deepest = list(_chain(error))[-1]
    if isinstance(deepest, ModuleNotFoundError):
        return f"it needs the Python package {deepest.name}, which is not installed"
    if status := _STATUS.search(str(deepest)):
        return f"the server answers with HTTP status {status[1]}"
    first_line = without_echoes(str(deepest).strip()).partition("\n")[0]
    return first_line[:_LONGEST_CAUSE] or type(deepest).__name__


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    """An error and its causes, outermost first."""
    while error is not None and not isinstance(error, ProblemError):
        yield error
        context = None if error.__suppress_context__ else error.__context__
        error = error.__cause__ or context


def _is_temporary(error: BaseException) -> bool:
    """Whether the store is unreachable or busy, rather than refusing."""
    if isinstance(error, ProblemError) or not isinstance(error, Exception):
        return False
    from sqlalchemy.exc import InterfaceError, OperationalError

    chain = list(_chain(error))
    if any(map(_is_busy, chain)):
        return True
    if _PERMANENT.search(repr(chain[-1])):
        return False
    unreachable = (ConnectionError, TimeoutError, OperationalError, InterfaceError)
    return any(isinstance(link, unreachable) or _UNREACHABLE.search(str(link)) for link in chain)


def _is_busy(error: BaseException) -> bool:
    from mlflow.exceptions import RestException

    if isinstance(error, RestException):
        return error.error_code in _BUSY_CODES
    return any(status in _BUSY for status in _STATUS.findall(str(error)))


@contextmanager
def _settings(timeout: int) -> Iterator[None]:
    """Make MLflow quiet, and leave the retrying to this module. A value that the user has set is kept."""
    defaults = {
        _RETRIES: "0",
        "MLFLOW_HTTP_REQUEST_TIMEOUT": str(timeout),
        "PGCONNECT_TIMEOUT": str(_SHORT_TIMEOUT),
        "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
        "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    }
    with _turn, variables({name: value for name, value in defaults.items() if name not in os.environ}):
        disabled = logging.root.manager.disable
        if "MLFLOW_LOGGING_LEVEL" not in os.environ:
            logging.disable(logging.ERROR)
        try:
            yield
        finally:
            logging.disable(disabled)
