"""The data folder: instances, incidents, jobs and their events in SQLite, and files beside it.

Files are written before the row that names them and removed after it, so a kill leaves at worst a stray.
"""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec

from ...domain import InputError
from .database import open_database
from .incident_schemas import StoredIncident
from .refusal import Refusal
from .schemas import Job, JobState, Receipt, StoredInstance

_DATABASE = "recouple.sqlite"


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
        self._db = open_database(self.folder / _DATABASE, folder)
        self._tidy()

    def _tidy(self) -> None:
        for table in "instances", "jobs":
            (self.folder / table).mkdir(exist_ok=True)
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir()

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is stored in the block is kept, or none of it. Never await in it."""
        if self._db.in_transaction:
            yield
            return
        with self._db:
            self._db.execute("BEGIN")
            yield

    @property
    def scratch(self) -> Path:
        return self.folder / "scratch"

    def instance_folder(self, instance: StoredInstance) -> Path:
        return self.folder / "instances" / instance.id

    def instance_argument(self, instance_id: str) -> dict[str, str]:
        """An instance as a worker's tasks take it."""
        instance = self.instance(instance_id)
        return {"folder": str(self.instance_folder(instance)), "name": instance.name}

    def job_folder(self, job: Job) -> Path:
        return self.folder / "jobs" / job.id

    def add_instance(self, instance: StoredInstance, files: Path) -> None:
        shutil.rmtree(self.instance_folder(instance), ignore_errors=True)
        files.rename(self.instance_folder(instance))
        with self.transaction():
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
            with self.transaction():
                self._db.execute("DELETE FROM instances WHERE id = ?", (instance.id,))
        except sqlite3.IntegrityError:
            raise Refusal(
                409, f"instance {instance.id} still has jobs or incidents; delete those first"
            ) from None
        shutil.rmtree(self.instance_folder(instance), ignore_errors=True)

    def save_job(self, job: Job) -> None:
        """Store the job, and its new state as an event, in one step."""
        with self.transaction():
            self._db.execute(
                "INSERT INTO jobs (id, instance, incident, state, body) VALUES (?, ?, ?, ?, ?) "
                "ON CONFLICT (id) DO UPDATE SET state = excluded.state, body = excluded.body",
                (job.id, job.instance, job.incident, job.state, _text(job)),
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

    def jobs_ended_before(self, time: str) -> list[str]:
        """Their ids. Format 1 noted only when a job was made."""
        ended = "coalesce(json_extract(body, '$.ended'), json_extract(body, '$.created'))"
        return [job_id for (job_id,) in self._db.execute(f"SELECT id FROM jobs WHERE {ended} < ?", (time,))]

    def remove_job(self, job: Job) -> None:
        with self.transaction():
            self._delete("jobs", job.id)
        shutil.rmtree(self.job_folder(job), ignore_errors=True)

    def _delete(self, table: str, row_id: str) -> None:
        self._db.execute(f"DELETE FROM {table} WHERE id = ?", (row_id,))
        self._db.execute("DELETE FROM receipts WHERE subject = ?", (row_id,))

    def save_incident(self, incident: StoredIncident) -> None:
        with self.transaction():
            self._db.execute(
                "INSERT INTO incidents (id, instance, body) VALUES (?, ?, ?) "
                "ON CONFLICT (id) DO UPDATE SET body = excluded.body",
                (incident.id, incident.instance, _text(incident)),
            )

    def incident(self, incident_id: str) -> StoredIncident:
        if row := self._db.execute("SELECT body FROM incidents WHERE id = ?", (incident_id,)).fetchone():
            return msgspec.json.decode(row[0], type=StoredIncident)
        raise Refusal(404, f"there is no incident {incident_id!r}")

    def latest_incidents(self, limit: int, offset: int) -> list[StoredIncident]:
        query = "SELECT body FROM incidents ORDER BY number DESC LIMIT ? OFFSET ?"
        rows = self._db.execute(query, (limit, offset))
        return [msgspec.json.decode(body, type=StoredIncident) for (body,) in rows]

    def count_incidents(self) -> int:
        return self._db.execute("SELECT count(*) FROM incidents").fetchone()[0]

    def incidents_changed_before(self, time: str) -> list[str]:
        """Their ids."""
        query = "SELECT id FROM incidents WHERE json_extract(body, '$.changed') < ?"
        return [incident_id for (incident_id,) in self._db.execute(query, (time,))]

    def jobs_of(self, incident: StoredIncident, *, revision: int | None = None) -> list[Job]:
        """Oldest first: all of them, or those that were made for one revision."""
        rows = self._db.execute(
            "SELECT body FROM jobs WHERE incident = :id "
            "AND (:revision IS NULL OR json_extract(body, '$.revision') = :revision) ORDER BY number",
            {"id": incident.id, "revision": revision},
        )
        return [msgspec.json.decode(body, type=Job) for (body,) in rows]

    def remove_incident(self, incident: StoredIncident) -> None:
        """With its jobs."""
        jobs = self.jobs_of(incident)
        with self.transaction():
            for job in jobs:
                self._delete("jobs", job.id)
            self._delete("incidents", incident.id)
        for job in jobs:
            shutil.rmtree(self.job_folder(job), ignore_errors=True)

    def save_receipt(self, receipt: Receipt | None, subject: str) -> None:
        """`subject` is the id of the job or incident that the request made or changed."""
        if receipt:
            with self.transaction():
                self._db.execute("INSERT INTO receipts VALUES (?, ?, ?)", (*receipt, subject))

    def receipt(self, key: str) -> tuple[str, str] | None:
        """The fingerprint and the subject of the request that had this key."""
        return self._db.execute("SELECT fingerprint, subject FROM receipts WHERE key = ?", (key,)).fetchone()

    def add_event(self, job: Job, kind: str, body: Any) -> None:
        with self.transaction():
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
