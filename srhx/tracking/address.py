"""Which store and which experiment, from the options and from MLflow's environment variables."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

from srhx.errors import ProblemError
from srhx.tracking.secrets import without_secrets

if TYPE_CHECKING:
    from sqlalchemy import URL

DEFAULT_FILE = "mlflow.db"
DEFAULT_EXPERIMENT = "srhx"
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
_SQLITE = re.compile(r"sqlite(\+\w+)?:")


class Destination(NamedTuple):
    """An experiment in an MLflow store, as `destination` returns it. It prints without its password.

    Attributes
    ----------
    uri : str
        The store's address.
    experiment : str or None
        The experiment's name.
    number : str, optional
        The experiment's id. If there is a name too, both must be of one experiment.

    Examples
    --------
    >>> from srhx.tracking import Destination
    >>> Destination("postgresql://ada:secret@127.0.0.1/runs", "srhx")
    Destination('postgresql://ada:***@127.0.0.1/runs', 'srhx', None)
    """

    uri: str
    experiment: str | None
    number: str | None = None

    def __repr__(self) -> str:
        return f"Destination{without_secrets(tuple(self))!r}"


def destination(uri: str | None = None, experiment: str | None = None) -> Destination:
    """The store and the experiment in force. Nothing is contacted or created.

    Parameters
    ----------
    uri : str, optional
        The address of an MLflow server or database, or the name of a sqlite file. By default it is
        MLFLOW_TRACKING_URI, or else mlflow.db in the working folder.
    experiment : str, optional
        The experiment's name. By default MLFLOW_EXPERIMENT_NAME or MLFLOW_EXPERIMENT_ID gives the experiment,
        or else it is "srhx".

    Examples
    --------
    >>> from srhx.tracking import destination
    >>> destination("runs.db", "trial")
    Destination('sqlite:///.../runs.db', 'trial', None)
    """
    if experiment == "":
        raise ProblemError("tracking.experiment needs a name")
    if experiment is not None:
        return Destination(resolve_uri(uri), str(experiment))
    return Destination(resolve_uri(uri), *experiment_in_force())


def experiment_in_force() -> tuple[str | None, str | None]:
    """The name and the id that MLflow's variables give; without either, the default name."""
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or None
    number = os.environ.get("MLFLOW_EXPERIMENT_ID") or None
    if name is None and number is None:
        return DEFAULT_EXPERIMENT, None
    return name, number


def resolve_uri(uri: str | None) -> str:
    """The address in force, in a form that means the same from any folder."""
    uri = str(uri or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_FILE)
    if uri.endswith((".db", ".sqlite", ".sqlite3")) and not re.match(r"\w[\w+]+:/", uri):
        return sqlite_uri(Path(uri))
    if _SQLITE.match(uri):
        return _anchored(uri)
    if uri.startswith("file:") or not re.match(r"[\w+-]+://|databricks|arn:", uri):
        # Without a scheme, "user:password@host" would not be taken for a login.
        shown = without_secrets(f"any://{uri}").removeprefix("any://")
        raise ProblemError(
            f"{shown!r} is not an MLflow address; write sqlite:///{DEFAULT_FILE} or http://HOST:PORT"
        )
    if not _is_readable(uri):
        # The address is not repeated: which part of it is the password cannot be told.
        raise ProblemError(
            "the MLflow address has no valid host and port. In a password, write @ as %40, / as %2F, "
            "? as %3F and # as %23"
        )
    return uri


def _anchored(uri: str) -> str:
    """A sqlite address with an absolute path, and with its driver and its query as they were."""
    from sqlalchemy import make_url

    path = sqlite_path(uri)
    if path is None:
        raise ProblemError(f"the MLflow address {uri!r} names no file; write sqlite:///{DEFAULT_FILE}")
    url = make_url(uri)
    database = path.as_uri() if _is_file_address(url) else str(path)
    return url.set(database=database).render_as_string()


def _is_file_address(url: "URL") -> bool:
    """Whether this has sqlite's own form of address, as in ``sqlite:///file:runs.db?uri=true``."""
    return "uri" in url.query and (url.database or "").startswith("file:")


def _is_readable(uri: str) -> bool:
    """False if a library would take part of a password for the host or the port, and show it in an error."""
    try:
        if uri.startswith("http"):
            parts = urlsplit(uri)
            return bool(parts.hostname) and parts.port != 0 and "@" not in parts.path + parts.fragment
        if is_database(uri) and not uri.startswith("sqlite"):
            from sqlalchemy import make_url

            url = make_url(uri)
            return "@" not in f"{url.host}{url.database}"
    except Exception:
        return False
    return True


def is_database(uri: str) -> bool:
    """Whether MLflow reaches this store by SQL, with no server between."""
    return re.split("[+:]", uri)[0] in _DATABASES


def sqlite_path(uri: str) -> Path | None:
    """The file of a sqlite store; None for any other kind."""
    if not re.match(f"{_SQLITE.pattern}///", uri):
        return None
    from sqlalchemy import make_url

    url = make_url(uri)
    name = url.database
    if name and _is_file_address(url):
        name = url2pathname(urlsplit(name).path)
    return Path(name).expanduser().absolute() if name and name != ":memory:" else None


def sqlite_uri(path: Path) -> str:
    """The address of the sqlite store in the file `path`."""
    from sqlalchemy import URL

    return URL.create("sqlite", database=str(path.expanduser().absolute())).render_as_string()


def shown(uri: str) -> str:
    """The store, as a message names it."""
    return str(sqlite_path(uri) or without_secrets(uri))
