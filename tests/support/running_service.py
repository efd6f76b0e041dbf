"""A real `recouple serve` on a free loopback port, and a client for it."""

import contextlib
import io
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import httpx
import psutil

from recouple.instances import load_result, write_example

BLOCKAGE = {"blockage": [{"between": ["MID", "EG"], "start": "07:40", "end": "08:40"}]}
PATIENCE_S = 120
QUEUE = 12
FRIEND = "https://ops.example"
"""The origin that the shared service allows."""


class RunningService:
    def __init__(self, data, *flags, token=None):
        self.data = Path(data)
        environment = {name: value for name, value in os.environ.items() if name != "RECOUPLE_TOKEN"}
        self._log = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-m", "recouple.frontends.cli", "serve", "--port", "0", "--data", data, *flags],
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            env=environment | ({"RECOUPLE_TOKEN": token} if token else {}),
        )
        found = re.search(r"http://127\.0\.0\.1:\d+", self.process.stdout.readline())
        assert found, self.log
        self.url = found[0]
        self.http = httpx.Client(base_url=self.url, timeout=PATIENCE_S, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        children = self.children if self.process.poll() is None else []
        self.http.close()
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE_S)
        assert have_ended(children)
        assert "Traceback" not in self.log, self.log
        self._log.close()

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read()

    @property
    def children(self):
        return psutil.Process(self.process.pid).children()

    def frozen_worker(self, job):
        """Suspend the process that has a job or had it last. Whoever calls this resumes or kills it."""
        pid = self.first(job, "started")["worker"]
        worker = next(child for child in self.children if child.pid == pid)
        worker.suspend()
        return worker

    def upload(self, content, name="upload"):
        return self.http.post("/instances", params={"name": name}, content=content)

    def post(self, instance="demo", disruption=BLOCKAGE, **request):
        return self.http.post(f"/instances/{instance}/jobs", json={"disruption": disruption, **request})

    def submit(self, *args, **request):
        response = self.post(*args, **request)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def events(self, job, headers=None):
        """(id, kind, data) of each event, as it comes."""
        with self.http.stream("GET", f"/jobs/{job}/events", headers=headers) as response:
            assert response.headers["content-type"].startswith("text/event-stream")
            fields = {}
            for line in response.iter_lines():
                name, _, value = line.partition(": ")
                fields[name] = value
                if name == "data":
                    yield int(fields["id"]), fields["event"], json.loads(value)

    def first(self, job, kind):
        with contextlib.closing(self.events(job)) as events:
            return next(data for _, found, data in events if found == kind)

    def ended(self, job):
        """The job, once it has ended."""
        return list(self.events(job))[-1][2]

    def open_incident(self, instance="demo", now="07:40", add=BLOCKAGE, **request):
        response = self.http.post(
            "/incidents", json={"instance": instance, "now": now, "add": add, **request}
        )
        assert response.status_code == 201, response.text
        return response.json()

    def step(self, incident, name, **body):
        """Post to `changes`, `accept` or the like, and give the incident as it then stands."""
        response = self.http.post(f"/incidents/{incident['id']}/{name}", json=body)
        assert response.is_success, response.text
        return response.json()

    def accept(self, incident):
        """Its first proposal, once that is solved."""
        return self.step(incident, "accept", proposal=self.ended(incident["proposals"][0]["id"])["id"])

    def result(self, job):
        return load_result(self.data / "jobs" / job / "result")


def have_ended(processes):
    def is_running(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    deadline = time.monotonic() + PATIENCE_S
    while any(map(is_running, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)
    return not any(map(is_running, processes))


def zipped(files):
    """A zip file of a folder, or of contents by name."""
    if isinstance(files, Path):
        files = {f.relative_to(files).as_posix(): f.read_bytes() for f in files.rglob("*") if f.is_file()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def renamed_demo(folder, **codes):
    """The demo, with other codes for stations that have no layout."""
    write_example("demo", folder)
    for file in [*folder.rglob("*.csv"), folder / "disruption.toml"]:
        text = file.read_text()
        for old, new in codes.items():
            text = re.sub(rf"(?<![\w-]){old}(?![\w-])", lambda _, new=new: new, text)
        file.write_text(text, encoding="utf-8")
    return folder
