"""A store that is a database: creating it safely, refusing to migrate it, and following a moved folder."""

import os
import re
import shlex
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from srhx.errors import ProblemError
from srhx.files.atomic import check_writable, write_atomically
from srhx.tracking.address import DEFAULT_FILE, is_database, shown, sqlite_path, sqlite_uri
from srhx.tracking.secrets import without_secrets

ARTIFACTS = "mlruns"
"""The folder beside a sqlite store that has its runs' files."""
SQLITE_TIMEOUT_SECONDS = 20
"""How long to wait for a sqlite store that another process is writing to."""
_LOCK_NUMBER = int.from_bytes(b"srhx")  # Postgres names an advisory lock by a number


@contextmanager
def checked(uri: str, create: bool) -> Iterator[None]:
    """A block in which MLflow may open `uri`.

    Left to itself, MLflow retries a dead database for two minutes and migrates an older one unasked.
    """
    if not is_database(uri):
        yield
        return
    path = sqlite_path(uri)
    if path is not None and not _exists(path):
        if not create:
            raise ProblemError(f"there is no MLflow store at {path}")
        _create(path)
    import sqlalchemy
    from alembic.runtime.migration import MigrationContext
    from mlflow.store.db.utils import create_sqlalchemy_engine

    engine = create_sqlalchemy_engine(uri)
    try:
        with engine.connect() as connection:
            if engine.dialect.name == "postgresql":
                # Processes that create the tables together crash. The lock ends with the connection.
                connection.execute(sqlalchemy.select(sqlalchemy.func.pg_advisory_lock(_LOCK_NUMBER)))
                connection.commit()
            if sqlalchemy.inspect(connection).has_table("experiments"):
                _check_revision(uri, MigrationContext.configure(connection).get_current_revision())
            elif not create:
                raise ProblemError(f"there is no MLflow store at {shown(uri)}")
            connection.rollback()
            yield
    finally:
        engine.dispose()


def beside(store: Path, location: str) -> Path | None:
    """Where the artifacts recorded at `location` are if they moved with the sqlite file `store`."""
    recorded = local(location)
    if recorded is None:
        return None
    found = re.fullmatch(rf".*/({ARTIFACTS}(?:/.*)?)", recorded.as_posix())
    return store.parent / found[1] if found else None


def follow_move(store: Path, experiment: str) -> Path | None:
    """Point an experiment and its runs at the artifacts beside `store`, if it was moved or copied here.

    MLflow records absolute paths, and has no call that changes them. Returns the old place, if any.
    """
    chosen = "WHERE experiment_id = ?"
    with closing(sqlite3.connect(store, timeout=SQLITE_TIMEOUT_SECONDS)) as db, db:
        location = db.execute(f"SELECT artifact_location FROM experiments {chosen}", [experiment]).fetchone()[
            0
        ]
        old = local(location)
        new = beside(store, location)
        if old is None or new is None or os.path.realpath(old) == os.path.realpath(new):
            return None
        moved_runs = []
        for run_id, recorded in db.execute(f"SELECT run_uuid, artifact_uri FROM runs {chosen}", [experiment]):
            folder = beside(store, recorded)
            if folder is not None and os.path.isdir(folder):
                moved_runs.append({"run": run_id, "folder": folder.as_uri()})
        if not moved_runs and os.path.isdir(old):
            return None  # the store has come without its artifacts, which are still where they were
        db.execute(f"UPDATE experiments SET artifact_location = ? {chosen}", [new.as_uri(), experiment])
        db.executemany("UPDATE runs SET artifact_uri = :folder WHERE run_uuid = :run", moved_runs)
    return old


def local(location: str | None) -> Path | None:
    """The folder at an address of artifacts; None if it is not on this machine."""
    if location and location.startswith("file:"):
        return Path(url2pathname(urlparse(location).path))
    return Path(location) if location and os.path.isabs(location) else None


def _check_revision(uri: str, revision: str | None) -> None:
    import mlflow.store.db_migrations
    from alembic.script import ScriptDirectory

    scripts = ScriptDirectory(mlflow.store.db_migrations.__path__[0])
    if revision == scripts.get_current_head():
        return
    store = f"the MLflow store {shown(uri)}"
    ours = f"the installed {mlflow.__version__}"
    if revision is not None and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise ProblemError(f"{store} is of a newer MLflow than {ours}. Upgrade MLflow, or use another store")
    raise ProblemError(
        f"{store} is of an older MLflow than {ours}, and was left as it is. Use another store, or back it up "
        f"and migrate it, after which the older MLflow cannot open it: "
        f"mlflow db upgrade {shlex.quote(without_secrets(uri))}"
    )


def _exists(path: Path) -> bool:
    return os.path.isfile(path) and path.stat().st_size > 0


def _create(path: Path) -> None:
    """Build the store elsewhere and move it into place, so that a kill leaves a whole store or none."""
    from filelock import FileLock
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    path.parent.mkdir(parents=True, exist_ok=True)
    check_writable(path)
    with FileLock(f"{path}.lock"), tempfile.TemporaryDirectory(prefix="srhx-") as folder:
        if not _exists(path):
            draft = Path(folder, DEFAULT_FILE)
            SqlAlchemyStore(sqlite_uri(draft), (path.parent / ARTIFACTS).as_uri()).engine.dispose()
            write_atomically(path, draft.read_bytes())
    # Once the store exists the lock guards nothing.
    with suppress(OSError):
        os.unlink(f"{path}.lock")
