"""The data folder: instances, jobs and their events in SQLite, and files beside it.

Files are written before the row that names them and removed after it, so a kill leaves at worst a stray.
"""

import shutil
import sqlite3
from pathlib import Path
from typing import Any

import msgspec

from ...domain import InputError
from .refusal import Refusal
from .schemas import Job, JobState, StoredInstance

FORMAT = 1
_DATABASE = "recouple.sqlite"
_TABLES = f"""
BEGIN;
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
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Store:
    """Only the server's event loop uses it. Every path is made from an id that the server chose."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        is_ours = (self.folder / _DATABASE).exists()
        if not is_ours and any(entry.name != "lost+found" for entry in self.folder.iterdir()):
            raise InputError(
                f"{folder} is neither empty nor a data folder of recouple; name another with --data"
            )
        self._db = _open(self.folder / _DATABASE, folder)
        self._tidy()

    def _tidy(self) -> None:
        for table in "instances", "jobs":
            (self.folder / table).mkdir(exist_ok=True)
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir()

    def close(self) -> None:
        self._db.close()

    @property
    def scratch(self) -> Path:
        return self.folder / "scratch"

    def instance_folder(self, instance: StoredInstance) -> Path:
        return self.folder / "instances" / instance.id

    def job_folder(self, job: Job) -> Path:
        return self.folder / "jobs" / job.id

    def add_instance(self, instance: StoredInstance, files: Path) -> None:
        shutil.rmtree(self.instance_folder(instance), ignore_errors=True)
        files.rename(self.instance_folder(instance))
        with self._db:
            self._db.execute("INSERT INTO instances VALUES (?, ?)", (instance.id, _text(instance)))

    def find_instance(self, instance_id: str) -> StoredInstance | None:
        row = self._db.execute("SELECT body FROM instances WHERE id = ?", (instance_id,)).fetchone()
        return msgspec.json.decode(row[0], type=StoredInstance) if row else None

    def instance(self, instance_id: str) -> StoredInstance:
        if found := self.find_instance(instance_id):
            return found
        raise Refusal(404, f"there is no instance {instance_id!r}")

    def instances(self) -> list[StoredInstance]:
        rows = self._db.execute("SELECT body FROM instances ORDER BY rowid DESC")
        return [msgspec.json.decode(body, type=StoredInstance) for (body,) in rows]

    def remove_instance(self, instance: StoredInstance) -> None:
        try:
            with self._db:
                self._db.execute("DELETE FROM instances WHERE id = ?", (instance.id,))
        except sqlite3.IntegrityError:
            raise Refusal(409, f"instance {instance.id} still has jobs; delete those first") from None
        shutil.rmtree(self.instance_folder(instance), ignore_errors=True)

    def save_job(self, job: Job) -> None:
        """Store the job, and its new state as an event, in one step."""
        with self._db:
            self._db.execute(
                "INSERT INTO jobs (id, instance, state, body) VALUES (?, ?, ?, ?) "
                "ON CONFLICT (id) DO UPDATE SET state = excluded.state, body = excluded.body",
                (job.id, job.instance, job.state, _text(job)),
            )
            self._insert_event(job, "state", job)

    def job(self, job_id: str) -> Job:
        if row := self._db.execute("SELECT body FROM jobs WHERE id = ?", (job_id,)).fetchone():
            return msgspec.json.decode(row[0], type=Job)
        raise Refusal(404, f"there is no job {job_id!r}")

    def jobs_in(self, state: JobState) -> list[Job]:
        """Oldest first."""
        rows = self._db.execute("SELECT body FROM jobs WHERE state = ? ORDER BY number", (state,))
        return [msgspec.json.decode(body, type=Job) for (body,) in rows]

    def latest_jobs(self, limit: int, offset: int) -> list[Job]:
        rows = self._db.execute(
            "SELECT body FROM jobs ORDER BY number DESC LIMIT ? OFFSET ?", (limit, offset)
        )
        return [msgspec.json.decode(body, type=Job) for (body,) in rows]

    def count(self, state: JobState) -> int:
        return self._db.execute("SELECT count(*) FROM jobs WHERE state = ?", (state,)).fetchone()[0]

    def remove_job(self, job: Job) -> None:
        with self._db:
            self._db.execute("DELETE FROM jobs WHERE id = ?", (job.id,))
        shutil.rmtree(self.job_folder(job), ignore_errors=True)

    def add_event(self, job: Job, kind: str, body: Any) -> None:
        with self._db:
            self._insert_event(job, kind, body)

    def _insert_event(self, job: Job, kind: str, body: Any) -> None:
        self._db.execute(
            "INSERT INTO events SELECT ?, coalesce(max(number), 0) + 1, ?, ? FROM events WHERE job = ?",
            (job.id, kind, _text(body), job.id),
        )

    def events(self, job: Job, after: int) -> list[tuple[int, str, str]]:
        """(number, kind, JSON) of each later event."""
        query = "SELECT number, kind, body FROM events WHERE job = ? AND number > ? ORDER BY number"
        return self._db.execute(query, (job.id, after)).fetchall()


def _text(value: Any) -> str:
    return msgspec.json.encode(value).decode()


def _open(file: Path, shown: Path) -> sqlite3.Connection:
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
        db.executescript("PRAGMA journal_mode = WAL; PRAGMA foreign_keys = ON; BEGIN EXCLUSIVE; COMMIT;")
        if not found:
            db.executescript(_TABLES)
    except sqlite3.Error as error:
        if db:
            db.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(f"{shown} is in use by another `recouple serve`") from None
        raise InputError(f"{shown / _DATABASE}: {error}") from None
    return db
