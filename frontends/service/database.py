"""The tables of the data folder's SQLite file, and the steps that bring an older one up to date."""

import sqlite3
from pathlib import Path

from ...domain import InputError

_MIGRATIONS = (
    """
    CREATE TABLE instances (id TEXT NOT NULL UNIQUE, body TEXT NOT NULL);
    CREATE TABLE jobs (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        instance TEXT NOT NULL REFERENCES instances (id),
        state TEXT NOT NULL,
        body TEXT NOT NULL
    );
    CREATE INDEX jobs_by_state ON jobs (state);
    CREATE TABLE events (
        job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
        number INTEGER NOT NULL,
        kind TEXT NOT NULL,
        body TEXT NOT NULL,
        PRIMARY KEY (job, number)
    );
    """,
    """
    CREATE TABLE incidents (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        instance TEXT NOT NULL REFERENCES instances (id),
        body TEXT NOT NULL
    );
    ALTER TABLE jobs ADD COLUMN incident TEXT REFERENCES incidents (id);
    CREATE INDEX jobs_by_incident ON jobs (incident);
    CREATE TABLE receipts (key TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, subject TEXT NOT NULL);
    CREATE INDEX receipts_by_subject ON receipts (subject);
    """,
)
"""The first makes format 1 of an empty file, and each later one the next format."""
FORMAT = len(_MIGRATIONS)


def open_database(file: Path, shown: Path) -> sqlite3.Connection:
    """Open it for this process alone, in the present format. `shown` is its folder, for messages."""
    db = None
    try:
        db = sqlite3.connect(file, timeout=1)
        # Held until the process ends, however it ends, so two servers never share a folder.
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        (found,) = db.execute("PRAGMA user_version").fetchone()
        if found > FORMAT:
            db.close()
            raise InputError(
                f"{shown} has format {found}, and this recouple reads up to {FORMAT}; upgrade it"
            )
        db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;")
        steps = "".join(_MIGRATIONS[found:])
        db.executescript(f"BEGIN EXCLUSIVE; {steps} PRAGMA user_version = {FORMAT}; COMMIT;")
    except sqlite3.Error as error:
        if db:
            db.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(f"{shown} is in use by another `recouple serve`") from None
        raise InputError(f"{shown / file.name}: {error}") from None
    return db
